"""Which routes cannot be set together (rule R2).

Routes are indexed by what they hold, so the work grows with the conflicts and not with the pairs.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from softplc.station.table import Compound, Movement

MAX_CONFLICTS = 5_000_000

# A thing and the use made of it: a section held, a point's lie, a signal opened or kept at stop.
_Claim = tuple[str, str]
_AGAINST = {
    "held": "held",
    "normal": "reverse",
    "reverse": "normal",
    "open": "stop",
    "stop": "open",
}


class TooManyConflictsError(Exception):
    """The table would not fit in a sensible amount of memory."""


def conflicts(movements: Mapping[str, Movement]) -> dict[str, frozenset[str]]:
    routes: dict[_Claim, set[str]] = defaultdict(set)
    overlaps: dict[_Claim, set[str]] = defaultdict(set)
    starting: dict[str, set[str]] = defaultdict(set)
    ending: dict[str, set[str]] = defaultdict(set)
    for name, movement in movements.items():
        starting[movement.origin].add(name)
        ending[movement.destination].add(name)
        for claim in _route_claims(movement):
            routes[claim].add(name)
        for claim in _overlap_claims(movement):
            overlaps[claim].add(name)

    found, total = {}, 0
    for name, movement in movements.items():
        route, overlap = set(_route_claims(movement)), set(_overlap_claims(movement))
        # A movement takes over the overlap of one that ends at its signal (rule R11).
        ahead, behind = starting[movement.destination], ending[movement.origin]
        found[name] = frozenset(
            _against(route, routes)
            | (_against(route, overlaps) - behind)
            | (_against(overlap, routes) - ahead)
            | (_against(overlap, overlaps) - ahead - behind)
        ) - {name}
        if (total := total + len(found[name])) > MAX_CONFLICTS:
            raise TooManyConflictsError
    return found


def with_compounds(
    simple: Mapping[str, frozenset[str]], compounds: Mapping[str, Compound]
) -> dict[str, frozenset[str]]:
    """A compound route conflicts with its own parts, and with all that any of them does."""
    wholes: dict[str, set[str]] = defaultdict(set)
    for name, compound in compounds.items():
        for part in compound.parts:
            wholes[part].add(name)

    def refused_by(parts: Iterable[str]) -> frozenset[str]:
        met = frozenset(parts).union(*(simple[part] for part in parts))
        return met.union(*(wholes[each] for each in met & wholes.keys()))

    parts = {name: (name,) for name in simple} | {
        name: compound.parts for name, compound in compounds.items()
    }
    return {name: refused_by(each) - {name} for name, each in parts.items()}


def _against(claims: Iterable[_Claim], holders: Mapping[_Claim, set[str]]) -> set[str]:
    return set().union(*(holders.get((thing, _AGAINST[use]), ()) for thing, use in claims))


def _route_claims(movement: Movement) -> Iterator[_Claim]:
    for step in movement.steps:
        yield step.section, "held"
        yield from step.points.items()
        yield from step.flank.points.items()
        yield from ((signal, "stop") for signal in step.flank.signals)
        if step.signal:
            yield step.signal, "open"


def _overlap_claims(movement: Movement) -> Iterator[_Claim]:
    if movement.overlap:
        yield from ((section, "held") for section in movement.overlap.sections)
        yield from movement.overlap.points.items()
