"""Movements that follow one another: compound routes, and the path of a closed station."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

from softplc.files.yaml_file import Document, Place
from softplc.station.derive.courses import route_name
from softplc.station.reading.names import hint
from softplc.station.table import Compound, Kind, LineTrack, Movement, ThroughPath

MAX_PARTS = 64

_Chain = tuple[Movement, ...]


class Chains:
    def __init__(
        self,
        doc: Document,
        movements: Mapping[str, Movement],
        incompatible: Mapping[str, frozenset[str]],
    ) -> None:
        self._doc = doc
        self._movements = movements
        self._incompatible = incompatible
        self._by_ends: dict[str, list[str]] = defaultdict(list)
        for name, movement in movements.items():
            self._by_ends[_ends((movement,))].append(name)

    def movement(self, place: Place, name: str) -> Movement | None:
        """The movement of a name. If there is none, that is reported."""
        if name not in self._movements:
            paths = " or ".join(self._by_ends.get(name.partition(" via ")[0], ())[:8])
            mend = f"write {paths}" if paths else hint(self._doc, name, self._movements)
            self._doc.report(place, f"there is no movement {name}", mend or "see `softplc table`")
        return self._movements.get(name)

    def compounds(self, written: Sequence[Sequence[str]]) -> dict[str, Compound]:
        groups: dict[str, dict[tuple[str, ...], _Chain]] = defaultdict(dict)
        for index, stops in enumerate(written):
            if chain := self._chain(["compound", index], stops):
                parts = tuple(part.name for part in chain)
                if parts in groups[_ends(chain)]:
                    self._doc.report(["compound", index], "this route is repeated", "remove one")
                groups[_ends(chain)][parts] = chain
        compounds = {}
        for ends, group in groups.items():
            for parts, chain in group.items():
                rivals = [other for other in group.values() if other is not chain]
                via = _via(chain, rivals) if rivals or ends in self._by_ends else None
                key = chain[0].kind, chain[0].origin, chain[-1].destination, via
                compounds[route_name(*key)] = Compound(route_name(*key), *key, parts)
        return dict(sorted(compounds.items()))

    def through(
        self, written: Sequence[Sequence[str]], lines: Mapping[str, LineTrack]
    ) -> tuple[ThroughPath, ...]:
        entries = {signal: name for name, line in lines.items() for signal in line.inward_signals}
        paths = []
        for index, stops in enumerate(written):
            if not (chain := self._chain(["through", index], stops)):
                return ()
            first, last = chain[0], chain[-1]
            line_in = entries.get(first.origin, last.destination)
            if first.kind is not Kind.TRAIN or last.destination not in lines.keys() - {line_in}:
                cause = "this is not a train's path from one line to another"
                self._doc.report(["through", index], cause, "run from an entry signal to a line")
                return ()
            paths.append(ThroughPath(line_in, last.destination, tuple(m.name for m in chain)))
        ends = [(path.line_in, path.line_out) for path in paths]
        if ends and ends[1:] != [ends[0][::-1]]:
            cause = "the through path must be given twice, once for each direction"
            self._doc.report(["through"], cause, "list two paths between the same two lines")
        return tuple(sorted(paths, key=lambda path: path.line_in))

    def _chain(self, place: Place, stops: Sequence[str]) -> _Chain:
        """The movements from stop to stop. The first may have a kind, and the others a via."""
        if len(stops) > MAX_PARTS + 1:
            self._doc.report(place, f"this has more than {MAX_PARTS} parts", "divide it")
            return ()
        kind, _, origin = stops[0].rpartition(" ")
        found = [
            self.movement(place, f"{kind.upper() or Kind.TRAIN} {start.partition(' ')[0]} {end}")
            for start, end in pairwise([origin, *stops[1:]])
        ]
        chain = tuple(part for part in found if part)
        for one, other in combinations(chain, 2):
            if one is other or other.name in self._incompatible[one.name]:
                cause = f"{one.name} and {other.name} cannot be set together"
                self._doc.report(place, cause, "end the route sooner")
                return ()
        return chain if len(chain) == len(found) else ()


def _ends(chain: _Chain) -> str:
    return route_name(chain[0].kind, chain[0].origin, chain[-1].destination, None)


def _via(chain: _Chain, rivals: Sequence[_Chain]) -> str:
    """A signal or path that tells a compound route from others with its ends, or all of them."""

    def marks(parts: _Chain) -> list[str]:
        return [part.origin for part in parts[1:]] + [part.via for part in parts if part.via]

    shared = {mark for rival in rivals for mark in marks(rival)}
    return next((mark for mark in marks(chain) if mark not in shared), "+".join(marks(chain)))
