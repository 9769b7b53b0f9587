"""Equations to Python functions. Bits appear as indices, so no name ever becomes code."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from sys import intern
from typing import NamedTuple

from softplc.plc.circuit import BuildError
from softplc.plc.expr import And, Bit, Bits, Constant, Expr, Last, Not, Or, Worded, leaves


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


class Compiled(NamedTuple):
    """`function(now, before, indices)` is the value of an expression."""

    function: Callable[[Bits, Bits, tuple[int, ...]], int]
    indices: tuple[int, ...]
    source: str


def compiled(expr: Expr) -> Compiled:
    """Instances of a block differ only in their indices, so they share their code."""
    indices: list[int] = []
    source = intern(_source(expr, indices))
    return Compiled(_function(source), tuple(indices), source)


@lru_cache(maxsize=8192)
def _function(source: str) -> Callable[[Bits, Bits, tuple[int, ...]], int]:
    function: Callable[..., int] = eval(f"lambda now, before, at: {source}", {"__builtins__": {}})
    return function


def _source(expr: Expr, indices: list[int]) -> str:
    match expr:
        case Bit():
            indices.append(expr.index)
            return f"now[at[{len(indices) - 1}]]"
        case Last():
            indices.append(expr.bit.index)
            return f"before[at[{len(indices) - 1}]]"
        case Not():
            return f"not {_source(expr.term, indices)}"
        case Worded():
            return _source(expr.term, indices)
        case And() | Or():
            operator = " and " if isinstance(expr, And) else " or "
            return f"({operator.join([_source(term, indices) for term in expr.terms])})"
        case Constant():
            return str(expr.value)
    raise TypeError(expr)


class View:
    """Many expressions, read together from the bits of a scan."""

    def __init__(self, exprs: Iterable[Expr]) -> None:
        self._compiled = [(each.function, each.indices) for each in map(compiled, exprs)]

    def __call__(self, now: Bits, before: Bits = b"") -> list[bool]:
        return [function(now, before, indices) == 1 for function, indices in self._compiled]
