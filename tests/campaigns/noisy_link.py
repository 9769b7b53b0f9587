"""Two interlockings over a link that loses, delays, repeats and reorders their telegrams.

    python -m tests.campaigns.noisy_link [--seeds 200]

Both ends keep asking for the block and sending trains, and either may restart at any moment. They
must never both be outgoing; the safety monitor sees to it that no two trains meet.
"""

import argparse
from collections import Counter
from contextlib import suppress
from random import Random

from softplc.files.errors import UserError
from softplc.interlocking.exchange import Order
from softplc.verify.bench import Bench
from softplc.verify.monitor import Violation
from softplc.verify.normalise import next_order, normalise
from softplc.verify.wires import Wires
from tests.support.worlds import station

CYCLE_MS = 250

# T |--CV1--S>--CVE--<E--CVL--<D-- the other
END = """
    format: 1
    id: {own}
    times: {{d0: 1s, d1: 3s, d2: 3s, emergency: 12s, destination: 1s, confirm_after: 250ms}}
    tracks:
      CV1: {{ends: [t, s], length: 40}}
      CVE: {{ends: [s, e], length: 30}}
      CVL: {{ends: [e, line], length: 60}}
    signals:
      S: {{kind: exit, at: s, into: CVE}}
      E: {{kind: entry, at: e, into: CVE}}
      D: {{kind: distant, at: line, into: CVL}}
    buffers: {{T: {{at: t}}}}
    lines: {{{other}: {{at: line}}}}
"""
OTHER = {"A": "B", "B": "A"}


class NoisyWires(Wires):
    def __init__(self, cabinets, random):
        super().__init__(cabinets)
        self.random, self.in_flight = random, []
        self.change_weather()

    def change_weather(self):
        self.loss = self.random.choice((0, 0, 0.3, 0.8, 0.95))
        self.delay_ms = self.random.choice((0, 300, 300, 900, 2_500))

    def carry(self, telegram, receiver, now_ms):
        while self.random.random() >= self.loss:
            late_ms = self.delay_ms if self.random.random() < 0.98 else 30_000
            self.in_flight.append((now_ms + self.random.randint(0, late_ms), telegram))
            if self.random.random() < 0.8:
                break

    def exchange(self, cabinets, now_ms):
        super().exchange(cabinets, now_ms)
        due = [telegram for due_ms, telegram in self.in_flight if due_ms <= now_ms]
        self.in_flight = [each for each in self.in_flight if each[0] > now_ms]
        self.random.shuffle(due)
        for end in (end for cabinet in cabinets for end in cabinet.ends.values()):
            for telegram in due:  # each end also gets what was meant for the other
                end.receive(telegram, now_ms)

    def catch_up(self, cabinets, then_ms, now_ms):
        """Nothing is made up for here."""

    def in_touch(self, cabinets, now_ms):
        return False

    def next_event_ms(self, cabinets, now_ms):
        return CYCLE_MS


class NoisyBench(Bench):
    def __init__(self, seed, **options):
        self.tally = Counter()
        self.blocks = ()
        ends = (station(END.format(own=own, other=other)) for own, other in OTHER.items())
        super().__init__(ends, split=True, **options)
        normalise(self)
        self.random = Random(seed)
        self.wires = NoisyWires(self.cabinets, self.random)

    def cycle(self, orders):
        answers = super().cycle(orders)
        blocks = tuple(self.read(f"{own}.{other}.block") for own, other in OTHER.items())
        if blocks == ("outgoing", "outgoing"):
            raise Violation(f"both ends are outgoing at {self.now_ms} ms")
        if blocks != self.blocks:
            self.tally.update(f"{own} {block}" for own, block in zip(OTHER, blocks, strict=True))
        self.blocks = blocks
        return answers

    def run(self, moves):
        odds = {self.ask: 4, self.ask_at_once: 4, self.cancel: 6, self.work_trains: 4}
        odds |= {self.put_right: 4, self.restart_one: 0.3, self.wires.change_weather: 1}
        for move in self.random.choices(list(odds), list(odds.values()), k=moves):
            move()
            self.wait(self.random.choice((0, 1, CYCLE_MS, 1_000)))
        return self.tally

    def request(self, own):
        return Order(self.random.choice(("B {} {}", "I {} S {}")).format(own, OTHER[own]))

    def either(self):
        return self.random.choice(list(OTHER))

    def ask(self):
        self.orders([self.request(self.either())])

    def ask_at_once(self):
        answers = self.orders([self.request(own) for own in OTHER])
        self.tally["ties"] += all(answer.result == "accepted" for answer in answers)

    def cancel(self):
        own = self.either()
        self.order(f"DAI {own} S")
        self.order(f"AB {own} {OTHER[own]}")
        if self.read(f"{own}.S.route") == "in_use" and self.random.random() < 0.2:
            self.do(f"DEI {own} {OTHER[own]}")

    def work_trains(self):
        """Take in a train that has come, or else have one ready to leave."""
        own = self.either()
        heads = {number: train.rails[-1] for number, train in self.world.trains.items()}
        coming = any(head.section == f"{own}.CVL" and not head.outward for head in heads.values())
        for number, head in heads.items():
            if head.section == f"{own}.CV1" and (coming or not head.onward):
                self.field(f"remove {number}")
                self.tally["arrivals"] += not head.onward
        if coming:
            self.order(f"I {own} E T")
        elif self.read(f"{own}.E.route") == "free":
            with suppress(UserError):  # one is there already
                self.field(f"train {self.scans} on {own}.CV1 odd locomotive")

    def put_right(self):
        for cabinet in self.cabinets:
            if text := next_order(cabinet.logic, cabinet.state):
                self.do(text)

    def restart_one(self):
        self.restart(self.either())
        self.tally["restarts"] += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200)
    tally = Counter()
    for seed in range(parser.parse_args().seeds):
        try:
            tally += NoisyBench(seed).run(moves=300)
        except Violation as violation:
            raise SystemExit(f"seed {seed}: {violation}") from None
    print("no violation; " + ", ".join(f"{what}: {tally[what]}" for what in sorted(tally)))


if __name__ == "__main__":
    main()
