"""A seeded random run under the safety monitor, and then back to normal by commands alone.

    python -m tests.campaigns.random_run [--scans 1000000] [--seed 0] [--railway NAME]

Each seed is one episode from a cold start. A failure prints a short scenario that repeats it.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, count, islice
from random import Random

from softplc.files.errors import UserError
from softplc.files.shipped import STATIONS
from softplc.station.generate import generate
from softplc.verify.monitor import Violation
from softplc.verify.scenario.steps import Desk, Language, StepFailed
from tests.campaigns.random_steps import RandomSteps
from tests.campaigns.recovery import Recovery
from tests.support.scenarios import cold_bench
from tests.support.worlds import THE_LINE

STEPS = 1_000
OPTIONS = ("following_on_sight", "quick_cancel", "prenormalise_half", "prenormalise_always")
MINIATURE = [f"miniature/{path.stem}" for path in sorted(STATIONS.glob("miniature/*.yaml"))]
SHIPPED = {
    "rio_arlanzon": (["rio_arlanzon"], False),
    "example": (["example"], False),
    "burgos": (["burgos"], False),
    "free_wired": (["free_wired"], False),
    "miniature": (MINIATURE, False),
    "line": (THE_LINE, False),
    "line_split": (THE_LINE, True),
}
OVERLAPS_BY_HAND = {"miniature"}
RAILWAYS = (*SHIPPED, "generated")
# Most episodes are on a layout that no earlier one has seen.
ROTATION = tuple(chain.from_iterable((name, *["generated"] * 3) for name in SHIPPED))


def generated(seed):
    """A station file's text. Some have the options that are off by default."""
    random = Random(seed)
    options = ", ".join(f"{option}: true" for option in OPTIONS if random.random() < 0.2)
    return f"{generate(seed)}\noptions: {{{options}}}\n"


@dataclass
class Episode:
    railway: str
    seed: int
    steps: list = field(default_factory=list)
    mischief: int = 0  # how many of the steps came before the recovery
    failure: Exception | None = None
    tally: Counter = field(default_factory=Counter)

    def cold_bench(self):
        stations, split = SHIPPED.get(self.railway) or ([generated(self.seed)], False)
        return cold_bench(*stations, split=split)

    def run(self, steps=STEPS, bench=None):
        bench = bench or self.cold_bench()
        chance = RandomSteps(bench, self.seed)
        recovery = Recovery(bench, chance.offers)
        first = [] if self.railway in OVERLAPS_BY_HAND else ["watch margins"]
        self.play(bench, chain(first, islice(chance, steps)), recovery)
        self.tally.update(scans=bench.scans, steps=len(self.steps), episodes=1)
        self.tally["hours"] += bench.now_ms / 3_600_000
        return self

    def play(self, bench, steps, recovery):
        language, desk = Language(bench), Desk(bench)
        self.take(steps, language, desk)
        self.mischief = len(self.steps)
        if recovery and not self.failure:
            self.take(recovery.steps(bench), language, desk)
        self.tally["train events"] += sum(e["number"] for e in bench.world.view()["events"][-1:])

    def take(self, steps, language, desk):
        world = desk.bench.world
        for text in steps:
            step, before = language.parse(text), dict(world.equipment.aspects)
            if text == f"as {desk.post}":
                continue
            self.steps.append(text.strip())
            try:
                step(desk)
            except UserError:  # a train that does not fit, or has left
                self.steps.pop()
            except (Violation, StepFailed) as failure:
                self.failure = failure
                return
            self.tally["changes of aspect"] += len(world.equipment.aspects.items() - before.items())

    def shortened(self, cold=None):
        """Fewer steps that still fail in the same way, found by leaving out ever smaller runs."""
        cold, stuck = cold or self.cold_bench(), isinstance(self.failure, StepFailed)
        recovery = Recovery(cold, RandomSteps(cold, self.seed).offers) if stuck else None
        steps = self.steps[: self.mischief] if stuck else self.steps

        def retry(fewer):
            again = Episode(self.railway, self.seed)
            again.play(cold.fork(), fewer, recovery)
            return again if type(again.failure) is type(self.failure) else None

        best, size = self, len(steps) // 2
        while size:
            start = 0
            while start < len(steps):
                if again := retry(fewer := steps[:start] + steps[start + size :]):
                    best, steps = again, fewer
                else:
                    start += size
            size //= 2
        return best

    def scenario(self):
        """Text for `softplc test --scenario`."""
        stations, split = SHIPPED.get(self.railway) or ([], False)
        files = " ".join(f"stations/{name}.yaml" for name in stations) + " --split" * split
        where = files or f"tests.campaigns.random_run.generated({self.seed})"
        heading = [f"# seed {self.seed}, on {where}", *(f"# {why}" for why in self.failure.args)]
        return "\n".join(heading + self.steps)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scans", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--railway", choices=RAILWAYS, help="only this one")
    options = parser.parse_args()
    tally = Counter()
    for seed in count(options.seed):
        episode = Episode(options.railway or ROTATION[seed % len(ROTATION)], seed).run(2 * STEPS)
        if episode.failure:
            sys.exit(episode.shortened().scenario())
        tally.update(episode.tally)
        print(f"seed {seed} on {episode.railway}: {tally['scans']:,} scans so far", flush=True)
        if tally["scans"] >= options.scans:
            break
    print("no violation in " + ", ".join(f"{total:,.0f} {what}" for what, total in tally.items()))


if __name__ == "__main__":
    main()
