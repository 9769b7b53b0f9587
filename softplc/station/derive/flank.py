"""Flank protection (rule R12)."""

from collections.abc import Iterable, Iterator, Mapping

from softplc.station.derive.paths import Lies, Path, PathFinder, agree, sections_of, with_partners
from softplc.station.layout import Layout, Position, Way
from softplc.station.table import Flank


class FlankSearch:
    """The searches from the unused legs of one route.

    They are made in route order. What one finds is a need that later ones must respect: a point
    that is already needed towards the route protects nothing, and the search goes on past it.
    """

    def __init__(
        self, layout: Layout, finder: PathFinder, ends: Mapping[str, str], path: Path, needs: Lies
    ) -> None:
        self._layout = layout
        self._finder = finder
        self._ends = ends  # the buffer stop or line at each joint that has one
        self._needs = dict(needs)
        self._joints = {path[0].start, *(way.end for way in path)}
        before = layout.across(path[0].start, path[0].piece)
        zone_1 = [layout.pieces[before].section] if before else []
        self._exempt = {*sections_of(layout, path), *zone_1}

    def protect(self, way: Way) -> Flank:
        """What protects the side of one piece of the route."""
        others = self._layout.pieces[way.piece].ways
        legs = sorted({other.end for other in others} - {way.start, way.end})
        return merged(found for leg in legs for found in self._search(way.piece, leg))

    def _search(self, start: str, leg: str) -> Iterator[Flank]:
        layout = self._layout
        seen: set[Way] = set()
        waiting: list[tuple[str, str, Path]] = [(start, leg, ())]
        while waiting:
            piece, joint, passed = waiting.pop()
            self._finder.spend(1 + len(passed))
            beyond = layout.across(joint, piece)
            if signal := layout.signal_at(joint, piece):
                yield from (Flank(signals=(signal.name,)), self._clear(passed))
            elif beyond is None:
                yield from (Flank(unprotected=(self._ends[joint],)), self._clear(passed))
            elif points := self._turn_away(ways := layout.ways_from(joint, beyond)):
                self._needs.update(points)
                yield from (Flank(points), self._clear(passed, layout.points[beyond].section))
            else:
                for way in reversed(ways):
                    # A loop has come back to the route, or to where the search has been.
                    if way in seen or way.end in self._joints:
                        yield self._clear(passed)
                    else:
                        seen.add(way)
                        waiting.append((beyond, way.end, (*passed, way)))

    def _turn_away(self, ways: tuple[Way, ...]) -> Lies:
        """How a point that is met at a leg, or a derailer, can lie so that nothing comes by it."""
        if len(ways) != 1 or ways[0].position is None:
            return {}
        point, away = self._layout.points[ways[0].piece], ways[0].position.other
        lies = with_partners(self._layout, {point.name: away})
        return lies if point.spring in (None, away) and agree(lies, self._needs) else {}

    def _clear(self, passed: Path, but: str | None = None) -> Flank:
        layout = self._layout
        ways = [
            way
            for way in passed
            if (section := layout.section_of(way)) != but and section not in self._exempt
        ]
        diamonds = tuple(way for way in ways if layout.pieces[way.piece].kind == "crossing")
        return Flank(clear=sections_of(layout, ways), diamonds=diamonds)


def merged(flanks: Iterable[Flank]) -> Flank:
    found = list(flanks)
    points: dict[str, Position] = {}
    for flank in found:
        points.update(flank.points)
    return Flank(
        dict(sorted(points.items())),
        tuple(sorted({name for flank in found for name in flank.signals})),
        tuple(sorted({name for flank in found for name in flank.clear})),
        tuple(dict.fromkeys(way for flank in found for way in flank.diamonds)),
        tuple(sorted({name for flank in found for name in flank.unprotected})),
    )
