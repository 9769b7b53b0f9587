"""Equations to straight-line Python. Bits appear as indices, so no name ever becomes code."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import sha256
from itertools import groupby
from typing import Any

from softplc.plc.circuit import BuildError
from softplc.plc.expr import And, Bit, Constant, Expr, Last, Not, Or, Worded, all_of, leaves

# Python's compiler needs memory out of proportion for one huge function.
_EQUATIONS_PER_FUNCTION = 400


def in_scan_order(equations: Mapping[Bit, Expr]) -> list[Bit]:
    """The coils, each after all that it reads in the same scan."""
    ordered: dict[Bit, None] = {}
    for root in equations:
        trail = {root: leaves(equations[root])} if root not in ordered else {}
        while trail:
            coil = next(reversed(trail))
            needed = next(
                (
                    bit
                    for bit in trail[coil]
                    if isinstance(bit, Bit) and bit in equations and bit not in ordered
                ),
                None,
            )
            if needed is None:
                ordered[coil] = None
                del trail[coil]
            elif needed in trail:
                names = [bit.name for bit in trail]
                ring = " -> ".join([*names[names.index(needed.name) :], needed.name])
                raise BuildError(f"these coils read each other in one scan: {ring}")
            else:
                trail[needed] = leaves(equations[needed])
    return list(ordered)


def _source(expr: Expr) -> str:
    match expr:
        case Bit():
            return f"v[{expr.index}]"
        case Last():
            return f"p[{expr.bit.index}]"
        case Not():
            return f"not {_source(expr.term)}"
        case Worded():
            return _source(expr.term)
        case And():
            return f"({' and '.join(map(_source, expr.terms))})"
        case Or():
            return f"({' or '.join(map(_source, expr.terms))})"
        case Constant():
            return str(expr.value)
    raise TypeError(expr)


def _statements(assignments: Sequence[tuple[int, Expr]]) -> Iterable[str]:
    """Most coils are off most of the time, so each is only ever switched on, and neighbours that
    open with the same term are skipped together."""

    def split(assignment: tuple[int, Expr]) -> tuple[str, int, Expr]:
        index, expr = assignment
        first, *rest = expr.terms if isinstance(expr, And) else (expr,)
        return _source(first), index, all_of(rest)

    for opening, run in groupby(map(split, assignments), key=lambda parts: parts[0]):
        yield f" if {opening}:"
        for _, index, rest in run:
            yield f"  if {_source(rest)}: o[{index}] = True"


class Compiled:
    """Called with this scan's bits, the last scan's and a list of False, it sets the targets."""

    def __init__(self, assignments: Sequence[tuple[int, Expr]]) -> None:
        self._functions: list[Callable[..., None]] = []
        digest = sha256()
        for start in range(0, len(assignments), _EQUATIONS_PER_FUNCTION):
            part = assignments[start : start + _EQUATIONS_PER_FUNCTION]
            source = "\n".join(["def part(v, p, o):", *_statements(part)])
            digest.update(source.encode())
            scope: dict[str, Any] = {"__builtins__": {}}
            exec(compile(source, "<equations>", "exec"), scope)
            self._functions.append(scope["part"])
        self.digest = digest.hexdigest()

    def __call__(self, now: Sequence[bool], before: Sequence[bool], targets: list[bool]) -> None:
        for function in self._functions:
            function(now, before, targets)


class View:
    """Many expressions, read together from the bits of a scan."""

    def __init__(self, exprs: Iterable[Expr]) -> None:
        assignments = list(enumerate(exprs))
        self._size = len(assignments)
        self._compiled = Compiled(assignments)

    def __call__(self, now: Sequence[bool], before: Sequence[bool] = ()) -> list[bool]:
        values = [False] * self._size
        self._compiled(now, before, values)
        return values
