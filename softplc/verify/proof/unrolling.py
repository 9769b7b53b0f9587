"""Consecutive scans of the model, in a SAT solver."""

from collections.abc import Callable, Iterable, Sequence
from typing import Self

from pysat.solvers import Solver

from softplc.plc import Bit
from softplc.verify.proof.gates import ONE, clauses_of
from softplc.verify.proof.model import Model


class Frame:
    """One scan. It turns the model's literals into the solver's."""

    def __init__(self, literals: list[int]) -> None:
        self._literals = literals

    def __getitem__(self, literal: int) -> int:
        return self._literals[literal] if literal > 0 else -self._literals[-literal]


class Unrolling:
    def __init__(self, model: Model, start: Callable[[Bit], bool] | None = None) -> None:
        """`start` gives the state before the first scan. Without it, that is any state at all."""
        self.model = model
        self.frames: list[Frame] = []
        self._start = start
        self._solver = Solver(name="cadical153", bootstrap_with=[[ONE]])
        self._size = ONE

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def variable(self) -> int:
        self._size += 1
        return self._size

    def scan(self) -> Frame:
        model = self.model
        literals = [0, ONE, *range(self._size + 1, self._size + model.gates.size)]
        self._size += model.gates.size - 1
        for bit, latch in model.latches.items():
            if self.frames:
                literals[latch] = self.frames[-1][model.now[bit]]
            elif self._start:
                literals[latch] = ONE if self._start(bit) else -ONE
        add = self._solver.add_clause
        for gate, inputs in model.gates.inputs_of.items():
            terms = [literals[each] if each > 0 else -literals[-each] for each in inputs]
            for clause in clauses_of(literals[gate], terms):
                add(clause)
        self.frames.append(Frame(literals))
        return self.frames[-1]

    def require(self, *one_of: int) -> None:
        self._solver.add_clause(one_of)

    def possible(self, assumptions: Iterable[int], conflicts: int | None = None) -> bool | None:
        """None if the solver gave up after so many conflicts."""
        if conflicts is None:
            return bool(self._solver.solve(list(assumptions)))
        self._solver.conf_budget(conflicts)
        answer: bool | None = self._solver.solve_limited(list(assumptions))
        return answer

    def solution(self) -> Callable[[int], bool]:
        """The values that made the last question possible."""
        values = self._solver.get_model()
        return lambda literal: (abs(literal) <= len(values) and values[abs(literal) - 1] > 0) == (
            literal > 0
        )

    def failing(self, goals: Sequence[int], conflicts: int) -> set[int]:
        """Which of these literals, by position, the solver cannot show to be true."""
        failing: set[int] = set()
        for index, goal in enumerate(goals):
            if index in failing:
                continue
            answer = self.possible([-goal], conflicts)
            if answer is False:
                self.require(goal)
                continue
            failing.add(index)
            if answer:
                holds = self.solution()
                failing.update(other for other, each in enumerate(goals) if not holds(each))
        return failing
