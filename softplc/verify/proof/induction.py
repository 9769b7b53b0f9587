"""Mutual induction: the largest set of goals that hold in the first scan and keep each other.

A railway is local: what keeps one goal true is the goals around it. So the step is shown one
neighbourhood at a time, each in a small solver that assumes only the goals nearby. Assuming less
is sound, and it makes the time grow about as the station does. The goals on alarms are the
exception: RA for the whole station ties them together, and their time grows as the square.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from softplc.plc import Bit
from softplc.verify.proof.model import Model
from softplc.verify.proof.unrolling import Frame, Unrolling

_CONFLICTS_PER_GOAL = 300_000
# A bit that more goals than this speak of, such as the wait for RM, makes none of them neighbours.
_MOST_READERS = 250


def not_inductive(model: Model) -> Iterator[int]:
    """The position of each goal that is not proved, as soon as that is known."""
    standing = dict.fromkeys(range(len(model.goals)))
    with Unrolling(model) as base:
        first = base.scan_from(lambda bit: bit.initial)
        literals = [first[goal] for goal in model.goals]
        fallen = [
            i for i in standing if base.possible([-literals[i]], _CONFLICTS_PER_GOAL) is not False
        ]
    yield from fallen
    # Whatever leant on a goal that fell must stand again without it.
    while True:
        for index in fallen:
            del standing[index]
        fallen = []
        for index in _Step(model, standing).failures():
            fallen.append(index)
            yield index
        if not fallen:
            return


class _Step:
    def __init__(self, model: Model, goals: Collection[int]) -> None:
        self._model = model
        self._goals = goals
        self._readers: dict[Bit, list[int]] = defaultdict(list)
        for index in goals:
            for bit in model.read_by[index]:
                self._readers[bit].append(index)

    def _near(self, frame: Frame) -> list[int]:
        """The goals that speak of what a scan has had to remember."""
        groups = (self._readers[bit] for bit in frame.remembered)
        return sorted({index for group in groups if len(group) <= _MOST_READERS for index in group})

    def failures(self) -> Iterator[int]:
        goals, done = self._model.goals, set[int]()
        for seed in self._goals:
            if seed in done:
                continue
            with Unrolling(self._model) as solver:
                before = solver.scan_from_anywhere()
                after = solver.scan_after(before)
                after[goals[seed]]
                batch = {i: after[goals[i]] for i in sorted({seed, *self._near(after)} - done)}
                done.update(batch)
                yield from self._failures_in(batch, solver, before, self._near(after))

    def _failures_in(
        self, batch: dict[int, int], solver: Unrolling, before: Frame, nearby: Iterable[int]
    ) -> Iterator[int]:
        def shown(literal: int) -> bool:
            return solver.possible([-literal], _CONFLICTS_PER_GOAL) is False

        def assume(indices: Iterable[int]) -> None:
            for index in indices:
                solver.require(before[self._model.goals[index]])

        assume(nearby)
        all_assumed = False
        for index, literal in batch.items():
            holds = shown(literal)
            if not holds and not all_assumed:
                assume(self._goals)
                all_assumed, holds = True, shown(literal)
            if holds:
                solver.require(literal)
            else:
                yield index
