"""Mutual induction: the largest set of goals that hold in the first scan and keep each other."""

from softplc.verify.proof.model import Model
from softplc.verify.proof.unrolling import Unrolling

# A limit in conflicts, unlike one in seconds, gives the same verdict on every machine.
_CONFLICTS_PER_GOAL = 500_000


def not_inductive(model: Model, *, all_of_them: bool = True) -> set[int]:
    """The positions of the goals that are not proved, or at least one of them if there is any."""
    with Unrolling(model, start=lambda bit: bit.initial) as base:
        first = base.scan()
        failed = base.failing([first[goal] for goal in model.goals], _CONFLICTS_PER_GOAL)

    # Whatever leant on a goal that fell must stand again without it.
    while all_of_them or not failed:
        standing = [index for index in range(len(model.goals)) if index not in failed]
        with Unrolling(model) as step:
            before, after = step.scan(), step.scan()
            for index in standing:
                step.require(before[model.goals[index]])
            fallen = step.failing([after[model.goals[i]] for i in standing], _CONFLICTS_PER_GOAL)
        if not fallen:
            break
        failed.update(standing[position] for position in fallen)
    return failed
