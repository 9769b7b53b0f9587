"""Automatisms that feed back on themselves and never settle."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import reduce
from operator import and_
from random import Random
from typing import NamedTuple, TypeVar

from softplc.files.yaml_file import Document, Place
from softplc.station.aspects import Aspect
from softplc.station.derive.paths import agree, with_partners
from softplc.station.layout import Layout, Position
from softplc.station.reading.rules import Placed
from softplc.station.rules import Condition, Follow, Limit, Lying, Occupied, Rules, Showing

_T = TypeVar("_T", bound=Hashable)

# Signals are tried in many situations at once: each is one bit of every integer below.
_BAND = 2**12
_BANDS = 4
_ALL = (1 << _BAND * _BANDS) - 1
_MOST_NAMED = 8


def check_feedback(doc: Document, layout: Layout, rules: Rules, placed: Placed) -> None:
    _check_points(doc, layout, [(rule, at) for rule, at in placed if isinstance(rule, Follow)])
    for ring in _rings(rules.signals_read):
        if restless := _Trial(layout, rules, ring).restless():
            cause = f"the automatisms of {_listed(restless)} feed back and never settle"
            mend = "no signal may close, directly or through others, because it is open"
            doc.report(["automatisms", restless[0]], cause, mend)


def _check_points(doc: Document, layout: Layout, placed: list[tuple[Follow, Place]]) -> None:
    """A throw sets off those that follow it. In a ring that holds both throws of a point, they
    can set each other off for ever."""
    throws = [with_partners(layout, rule.then.points) for rule, _ in placed]
    watching: dict[str, list[int]] = defaultdict(list)
    ordered: dict[str, dict[str, Position]] = defaultdict(dict)
    for index, (rule, place) in enumerate(placed):
        for point in rule.when.points:
            watching[point].append(index)
        if not agree(throws[index], ordered[rule.when.text]):
            cause = f"{rule.when.text} would throw a point both ways, one being {rule.then.text}"
            doc.report(place, cause, "remove one of the two automatisms")
        ordered[rule.when.text] |= throws[index]
    sets_off = {
        index: [
            other
            for point in thrown
            for other in watching[point]
            if agree(placed[other][0].when.points, thrown)
        ]
        for index, thrown in enumerate(throws)
    }
    for ring in _rings(sets_off):
        lies = {lie for index in ring for lie in throws[index].items()}
        if restless := sorted({point for point, lie in lies if (point, lie.other) in lies}):
            cause = f"the automatisms throw {_listed(restless)} to and fro, and never settle"
            doc.report(placed[ring[0]][1], cause, "remove a rule that undoes the throw before it")


def _rings(graph: Mapping[_T, Collection[_T]]) -> list[list[_T]]:
    """The largest groups in which each member leads round to every other, and to itself."""
    reach = {node: _reached(graph, node) for node in graph}
    rings: list[list[_T]] = []
    taken: set[_T] = set()
    for node in graph:
        if node in reach[node] and node not in taken:
            rings.append([each for each in graph if each in reach[node] and node in reach[each]])
            taken.update(rings[-1])
    return rings


def _reached(graph: Mapping[_T, Collection[_T]], start: _T) -> set[_T]:
    found: set[_T] = set()
    fresh = set(graph[start])
    while fresh:
        found |= fresh
        fresh = {other for node in fresh for other in graph.get(node, ())} - found
    return found


class _Shown(NamedTuple):
    open: int
    clear: int

    def being(self, aspect: Aspect) -> int:
        if aspect is Aspect.STOP:
            return _ALL ^ self.open
        return self.clear if aspect is Aspect.CLEAR else self.open ^ self.clear


class _Trial:
    """Runs a ring of signals as the scan does, from random aspects and with all else standing."""

    def __init__(self, layout: Layout, rules: Rules, ring: Iterable[str]) -> None:
        self._layout = layout
        self._ring = sorted(ring, key=rules.turns.__getitem__)
        self._limits = {
            name: [limit for limit in rules.limits if limit.signal == name] for name in self._ring
        }
        self._random = Random(0)
        self._shown: dict[str, _Shown] = defaultdict(self._any_aspect)
        self._reversed: dict[str, int] = defaultdict(self._often)
        self._closed: dict[str, int] = defaultdict(self._seldom)  # occupied, or held at stop

    def _often(self) -> int:
        return self._random.getrandbits(_BAND * _BANDS)

    def _seldom(self) -> int:
        """Rarer from band to band, since a long ring runs only with little in its way."""
        return sum(
            reduce(and_, (self._random.getrandbits(_BAND) for _ in range(4**band))) << band * _BAND
            for band in range(_BANDS - 1)
        )

    def _any_aspect(self) -> _Shown:
        open_ = self._often()
        return _Shown(open_, open_ & self._often())

    def restless(self) -> list[str]:
        changed: list[str] = []
        for _ in range(2 * len(self._ring) + 4):
            before = {name: self._shown[name] for name in self._ring}
            for name in self._ring:
                self._decide(name)
            changed = sorted(name for name in self._ring if self._shown[name] != before[name])
            if not changed:
                break
        return changed

    def _decide(self, name: str) -> None:
        open_ = clear = 0
        for head in self._layout.signals[name].heads or (None,):
            limits = [limit for limit in self._limits[name] if limit.head in (None, head)]
            stops = self._closed[name] | self._any(limits, Aspect.STOP)
            open_ |= _ALL & ~stops
            clear |= _ALL & ~stops & ~self._any(limits, Aspect.CAUTION)
        self._shown[name] = _Shown(open_, clear)

    def _any(self, limits: Iterable[Limit], aspect: Aspect) -> int:
        found = 0
        for limit in limits:
            found |= self._holds(limit.when) if limit.aspect is aspect else 0
        return found

    def _holds(self, condition: Condition | None) -> int:
        match condition:
            case Lying(_, points):
                lies = (
                    self._reversed[name] ^ (_ALL if lie is Position.NORMAL else 0)
                    for name, lie in points.items()
                )
                return reduce(and_, lies)
            case Occupied(section):
                return self._closed[section]
            case Showing(signal, aspect):
                return self._shown[signal].being(aspect)
        return _ALL


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
