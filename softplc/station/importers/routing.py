"""The source's routes as movements, found on the station's own track by its own search."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from softplc.files.errors import FileError
from softplc.files.yaml_file import parse_yaml
from softplc.station.derive.chains import MAX_PARTS
from softplc.station.derive.courses import Course, Courses
from softplc.station.derive.lines import line_tracks
from softplc.station.derive.paths import (
    PathFinder,
    TooManyPathsError,
    agree,
    is_facing,
    lies_of,
    sections_of,
)
from softplc.station.importers import survey as source
from softplc.station.importers.sheet import Sheet, entry_line, item_line
from softplc.station.layout import Layout, Position, Way
from softplc.station.reading.assemble import assemble
from softplc.station.reading.spec import StationSpec
from softplc.station.table import Kind

# Of the ways to each signal, no more than these are followed further.
_MOST_CHAINS = 16

_Chain = tuple[Course, ...]


@dataclass
class Naming:
    """What the source's things are called in the station file."""

    spots: dict[str, str] = field(default_factory=dict)
    junctions: dict[str, tuple[str, source.Junction]] = field(default_factory=dict)
    sections: dict[str, str] = field(default_factory=dict)  # the other way round

    def lies(self, course: source.Course) -> dict[str, Position]:
        return {
            name + half: lie
            for id_, rail in course.rails.items()
            if id_ in self.junctions
            for name, junction in [self.junctions[id_]]
            if any(rail <= each for each in junction.rails)
            for half, lie in junction.lies(rail).items()
        }


def add_routes(sheet: Sheet, survey: source.Survey, naming: Naming) -> int:
    """Returns how many of them could not be kept."""
    if survey.routes is None:
        sheet.notes.assumed("the default movements, as the source has no routes")
        return 0
    try:
        router = _Router(sheet, naming)
        lost = sum(not router.add(route) for route in survey.routes)
    except (FileError, TooManyPathsError):
        sheet.notes.left_out("every route, as the track has faults or too many paths")
        sheet.lists = {"movements": []}
        return len(survey.routes) or 1
    router.write()
    sheet.notes.assumed(
        "flanks, and overlaps where the source names none, as the rules derive them"
    )
    return lost + _withdraw_refused(sheet)


class _Router:
    def __init__(self, sheet: Sheet, naming: Naming) -> None:
        self._sheet, self._notes, self._naming = sheet, sheet.notes, naming
        doc = parse_yaml(sheet.text(), sheet.origin)
        self._layout: Layout = assemble(doc, doc.validate(StationSpec))
        self._finder = PathFinder(self._layout)
        self._courses = Courses(
            self._layout, self._finder, line_tracks(doc, self._layout, self._finder)[1]
        )
        self._from: dict[tuple[Kind, str], list[Course]] = {}
        self._kept: dict[_Chain, str] = {}

    def add(self, route: source.Route) -> bool:
        origin, destination = map(self._naming.spots.get, (route.origin, route.destination))
        if origin not in self._layout.signals or origin is None or destination is None:
            self._notes.left_out("routes that start or end at nothing imported", route.name)
            return False
        lies = self._naming.lies(route.course)
        chains = self._chains(route.kind, origin, destination, lies)
        if not chains:
            what = "routes for which the track has no path"
            if self._chains(route.kind, origin, destination, {}):
                what = "routes whose point positions do not lead to their exit"
            self._notes.left_out(what, route.name)
            return False
        misfits = [self._misfit(chain, route.course, lies) for chain in chains]
        chain = chains[misfits.index(min(misfits))]
        if misfits.count(min(misfits)) > 1:
            self._notes.assumed("the path of routes that could take several", route.name)
        if lies.keys() - lies_of(self._layout, _ways(chain)).keys():
            self._notes.left_out("what routes ask of points off their path", route.name)
        if self._kept.setdefault(chain, route.name) != route.name:
            self._notes.left_out("routes that repeat another", route.name)
        elif route.overlap and route.kind is Kind.TRAIN:
            self._overlap(route, route.overlap, chain[-1])
        return True

    def _starting_at(self, kind: Kind, signal: str) -> list[Course]:
        if (kind, signal) not in self._from and signal in self._layout.signals:
            courses = self._courses.starting_at(kind, self._layout.signals[signal])
            self._from[kind, signal] = list(courses)
        return self._from.get((kind, signal), [])

    def _chains(
        self, kind: Kind, origin: str, destination: str, lies: dict[str, Position]
    ) -> list[_Chain]:
        """A route that passes signals is a chain of movements."""
        found: dict[str, list[_Chain]] = defaultdict(list)
        waiting: list[_Chain] = [()]
        for chain in waiting:
            used = set(sections_of(self._layout, _ways(chain)))
            for course in self._starting_at(kind, chain[-1].destination if chain else origin):
                fits = used.isdisjoint(sections_of(self._layout, course.path))
                fits = fits and agree(lies_of(self._layout, course.path), lies)
                if fits and len(found[course.destination]) < _MOST_CHAINS:
                    found[course.destination].append((*chain, course))
                    if course.destination != destination and len(chain) + 1 < MAX_PARTS:
                        waiting.append((*chain, course))
        return found[destination]

    def _misfit(
        self, chain: _Chain, course: source.Course, lies: dict[str, Position]
    ) -> tuple[int, int, int]:
        """Least for the chain that has the most of the source's points and sections."""
        ways = _ways(chain)
        sections = {self._naming.sections.get(each) for each in sections_of(self._layout, ways)}
        strange = (sections - {None}) ^ course.sections if course.sections else ()
        return len(lies.keys() - {way.piece for way in ways}), len(strange), len(chain)

    def _overlap(self, route: source.Route, overlap: source.Course, last: Course) -> None:
        layout, lies = self._layout, self._naming.lies(overlap)

        def named(way: Way) -> bool:
            return self._naming.sections.get(layout.section_of(way)) in overlap.sections

        def ends(way: Way) -> bool:
            return not any(map(named, layout.onward(way)))

        signal = layout.signals.get(last.destination)
        paths = self._finder.paths(signal.at, signal.into, ends) if signal else ()
        fitting = (path for path in paths if named(path[0]) and agree(lies_of(layout, path), lies))
        if (path := max(fitting, key=len, default=None)) is None:
            self._notes.left_out("overlaps that name no sections beyond the signal", route.name)
            return
        entry: dict[str, object] = {"overlap": sections_of(layout, path)}
        if facing := lies_of(layout, (way for way in path if is_facing(layout, way))):
            entry["overlap_points"] = facing
        self._sheet.tables["overrides"][last.name] = entry

    def write(self) -> None:
        parts = dict.fromkeys(course for chain in self._kept for course in chain)
        self._sheet.lists["movements"] = [course.name for course in parts]
        for chain, name in self._kept.items():
            if len(chain) > 1:
                first = chain[0].origin if chain[0].kind is Kind.TRAIN else f"M {chain[0].origin}"
                stops = [first, *(course.name.split(" ", 2)[2] for course in chain)]
                self._sheet.lists.setdefault("compound", []).append(stops)
                self._notes.changed("routes that pass signals, to compound routes", name)
        for name in sorted(self._layout.signals.keys() - {course.origin for course in parts}):
            self._notes.assumed("no movement from signals at which no route starts", name)


def _ways(chain: Iterable[Course]) -> list[Way]:
    return [way for course in chain for way in course.path]


def _withdraw_refused(sheet: Sheet) -> int:
    """The rules may forbid an overlap, or the setting of a chain at once. Its parts then stay."""
    lines = sheet.text().split("\n")
    refused = {lines[problem.line - 1]: problem.cause for problem in sheet.problems()}
    overrides, compounds = sheet.tables["overrides"], sheet.lists.get("compound", [])
    for name in [name for name, entry in overrides.items() if entry_line(name, entry) in refused]:
        cause = refused[entry_line(name, overrides.pop(name))]
        sheet.notes.left_out("overlaps that the rules refuse", cause)
    withdrawn = [stops for stops in compounds if item_line(stops) in refused]
    for stops in withdrawn:
        compounds.remove(stops)
        what = "compound routes that the rules refuse, though their parts are kept"
        sheet.notes.left_out(what, f"{stops[0]} to {stops[-1]} ({refused[item_line(stops)]})")
    return len(withdrawn)
