"""Two interlockings over a link that loses, delays, repeats, reorders and misdirects telegrams.

    python -m tests.campaigns.lossy_link [--seeds 200] [--cycles 5000]

Either end restarts at any moment, sometimes with its retained state lost, and both operators keep
asking for the line. A train leaves whenever its exit signal lets it.
"""

import argparse
from collections import Counter
from dataclasses import replace
from functools import cache
from random import Random

from softplc.interlocking import Interlocking
from softplc.interlocking.exchange import Order, Stimulus
from softplc.interlocking.link import LinkEnd
from softplc.station.load import parse_station
from tests.support.traces import healthy_inputs

CYCLE_MS = 100

#           S>      <E
#  T |--CV1---CVE------L-- the other station, which is its mirror image
HALT = """
format: 1
id: {id}
name: Halt
times: {{confirm_after: 100ms, clear: 300ms, d0: 1s, d1: 1s, d2: 1s, emergency: 1s}}
tracks:
  CV1: {{ends: [t, s]}}
  CVE: {{ends: [s, e]}}
  L: {{ends: [e, far]}}
signals:
  S: {{kind: exit, at: s, into: CVE, lamps: [red, green, yellow, white]}}
  E: {{kind: entry, at: e, into: CVE}}
buffers: {{T: {{at: t}}}}
lines: {{{other}: {{at: far}}}}
"""


@cache
def halt(id_, other):
    return Interlocking([parse_station(HALT.format(id=id_, other=other))])


class End:
    def __init__(self, id_, other, link_end):
        self.id, self.other, self._link_end = id_, other, link_end
        self.logic = halt(id_, other)
        self.healthy = healthy_inputs(self.logic)
        self.state, self.starts = self.logic.start(), 0
        self.restart(forgets=True)

    def restart(self, forgets):
        kept = self.logic.retained(self.logic.start() if forgets else self.state)
        self.state, _ = self.logic.restart(kept)
        self.starts += 1
        self.link = self._link_end(self.logic.links[0], f"{self.id}{self.starts}")

    def read(self, name):
        return self.logic.read(self.state, f"{self.id}.{name}")

    def order(self, random, asks):
        here, line = self.id, f"{self.id} {self.other}"
        if self.read("pending") != "none":
            return Order(f"ME {here}")
        if self.read("awaiting_reset"):
            return Order(f"RM {here}")
        if asks:
            return Order(random.choice([f"B {line}", f"I {here} S {self.other}"]))
        choices = [f"{code} {line}" for code in ("AB", "AB", "APB", "NB", "DEI")]
        choices += [f"DAI {here} S", f"DAB {here} S"]
        return Order(random.choice(choices)) if random.random() < 0.5 else None

    def scan(self, now_ms, occupied, order):
        inputs = self.healthy | {f"{name}.clear": 0 for name in occupied}
        line, heard = self.link.link.line, self.link.heard(now_ms)
        stimulus = Stimulus(CYCLE_MS, inputs, order, {line: heard} if heard else {})
        self.state, _ = self.logic.scan(self.state, stimulus)
        return self.link.send(self.logic.says(self.state)[line], now_ms)


class Train:
    """It covers two sections for a while at each joint, and runs right into the far station."""

    def __init__(self, start, end):
        self.start, self.cycles = start, 0
        self.path = [f"{start}.CVE", f"{start}.L", f"{end}.L", f"{end}.CVE"]

    @property
    def sections(self):
        return {name for n, name in enumerate(self.path) if 0 <= self.cycles - 8 * n < 12}


def run(seed, cycles, link_end=LinkEnd):
    """Returns what happened, by kind. Raises AssertionError if the ends ever oppose."""
    random, seen = Random(seed), Counter()
    ends = [End("AA", "BB", link_end), End("BB", "AA", link_end)]
    in_flight, trains, loss, most_delay = [], [], 0, 0
    for cycle in range(cycles):
        now_ms = cycle * CYCLE_MS
        if cycle % 100 == 0:
            loss, most_delay = random.choice([0, 0.2, 0.5, 0.9]), random.choice([1, 3, 8, 40])
        arrived = [each for each in in_flight if each[0] <= cycle]
        in_flight = [each for each in in_flight if each[0] > cycle]
        for _, receiver, telegram in random.sample(arrived, len(arrived)):
            receiver.link.receive(telegram, now_ms)

        both_ask = random.random() < 0.05
        occupied = {name for train in trains for name in train.sections}
        for end, other in (ends, ends[::-1]):
            if random.random() < 0.002:
                end.restart(forgets=random.random() < 0.3)
                seen["restarts"] += 1
            order = end.order(random, asks=both_ask or random.random() < 0.03)
            telegram = end.scan(now_ms, occupied, order)
            copies = [(random.randint(1, most_delay), other, telegram)] * (random.random() >= loss)
            if random.random() < 0.1:
                stray = replace(telegram, receiver="CC.AA", words=frozenset({"incoming"}))
                copies += [(random.randint(1, 300), other, telegram), (1, end, telegram)]
                copies.append((1, other, replace(stray, sequence=stray.sequence + 1)))
            in_flight += [(cycle + delay, *rest) for delay, *rest in copies]

        where = f"seed {seed}, cycle {cycle}"
        outgoing = [f"{e.id}.{e.other}.outgoing" in e.logic.retained(e.state)["on"] for e in ends]
        assert not all(outgoing), f"both ends are outgoing: {where}"
        seen.update(f"{end.id} outgoing" for end, on in zip(ends, outgoing, strict=True) if on)
        for end in ends:
            if end.read("S.aspect") not in ("stop", "dark"):
                assert all(t.start == end.id for t in trains), f"trains against each other: {where}"
                if f"{end.id}.CVE" not in occupied and random.random() < 0.3:
                    trains.append(Train(end.id, end.other))
                    seen[f"trains from {end.id}"] += 1
        for train in trains:
            train.cycles += 1
        trains = [train for train in trains if train.sections]
    return seen


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--cycles", type=int, default=5_000)
    options = parser.parse_args()
    total = sum((run(seed, options.cycles) for seed in range(options.seeds)), Counter())
    print(
        f"No violation in {options.seeds * options.cycles:,} cycles: {dict(sorted(total.items()))}"
    )
