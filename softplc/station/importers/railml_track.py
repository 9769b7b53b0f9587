"""The topology of a railML 3 file: its microscopic elements, and how they meet."""

from collections import defaultdict
from itertools import pairwise
from math import dist

from softplc.station.importers.groups import groups_of
from softplc.station.importers.markup import Node
from softplc.station.importers.survey import MAX_TRACKS, UUID, End, Rail, Shape, Survey

_ASSUMED_LENGTH_M = 500
# Anything shorter between two coordinates is in degrees or kilometres.
_SHORTEST_LENGTH_M = 10
_SIDES = {"left": "right", "right": "left"}
# The last two are those of the interlocking's elements in later versions.
_NAME_TAGS = ("name", "assetName", "objectName")
_COORDINATES = ("associatedPositioningSystem", "intrinsicCoordinate")


def name_of(node: Node) -> str:
    """Its name or else its id, unless a machine made that up and a register has an entry."""
    names = [each.get("name") for each in node.children if each.tag in _NAME_TAGS]
    if UUID.search(node.get("id")):
        names += [each.get("entry") for each in node.all("designator")]
    return next(filter(None, names), node.get("id"))


class Topology:
    def __init__(self, infrastructure: Node, survey: Survey) -> None:
        self._survey = survey
        self._equipment = infrastructure.all("functionalInfrastructure", "*", "*")
        self.elements = self._micro_elements(infrastructure)
        self.rails: dict[str, Rail] = {}  # by relation, whether or not trains can pass it
        self.junction_of: dict[str, str] = {}  # by switch or crossing
        self._read_lengths()
        self._read_junctions(infrastructure)

    def _micro_elements(self, infrastructure: Node) -> dict[str, Node]:
        levels = infrastructure.all("topology", "networks", "network", "level")
        listed: dict[bool, set[str]] = defaultdict(set)
        for level in levels:
            listed[level.get("descriptionLevel") == "Micro"].update(level.refs("networkResource"))
        elements: dict[str, Node] = {}
        for each in infrastructure.all("topology", "netElements", "netElement"):
            id_ = each.get("id")
            gathers = any(child.tag.startswith("elementCollection") for child in each.children)
            if id_ in elements:
                each.refuse("another element has this id")
            if id_ in listed[True] or not (gathers or id_ in listed[False]):
                elements[id_] = each
            else:
                self._survey.notes.left_out("elements above the microscopic level", id_)
        if not elements:
            infrastructure.refuse("it has no microscopic netElement", "export it track by track")
        self._survey.require_at_most(len(elements), MAX_TRACKS, "microscopic elements")
        return elements

    def _read_lengths(self) -> None:
        whole_tracks = {
            parts[0].get("netElementRef"): length.number("value")
            for track in self._equipment
            if track.tag == "track"
            and len(parts := track.all("linearLocation", "associatedNetElement")) == 1
            and not (parts[0].get("posEnd") or parts[0].get("intrinsicCoordEnd"))
            for length in track.all("length")
        }
        for id_, element in self.elements.items():
            length_m = element.number("length") or whole_tracks.get(id_) or _measured_m(element)
            if not length_m:
                what = f"a length of {_ASSUMED_LENGTH_M} m where the source gives none"
                self._survey.notes.assumed(what, id_)
            elif length_m < 0:
                element.refuse("its length is negative")
            self._survey.lengths_m[id_] = length_m or _ASSUMED_LENGTH_M
            self._survey.track_names[id_] = name_of(element)

    def place(self, location: Node) -> tuple[str, float] | None:
        """A spotLocation as an element and metres along it, if it is on a microscopic one."""
        id_ = location.get("netElementRef")
        if id_ not in self.elements:
            return None
        length_m, share = self._survey.lengths_m[id_], location.number("intrinsicCoord")
        at_m = location.number("pos")
        if at_m is None or (share is not None and not self.elements[id_].get("length")):
            share = _share(self.elements[id_], location) if share is None else share
            at_m = None if share is None else share * length_m
        if at_m is not None and not -1 < at_m < length_m + 1:
            what = "places beyond an element, to its end"
            self._survey.notes.changed(what, location.get("id") or f"line {location.line}")
        return None if at_m is None else (id_, min(max(at_m, 0), length_m))

    def _read_junctions(self, infrastructure: Node) -> None:
        passable: dict[End, list[Rail]] = defaultdict(list)
        for relation in infrastructure.all("topology", "netRelations", "netRelation"):
            ends = [(relation.ref(f"element{s}"), relation.number(f"positionOn{s}")) for s in "AB"]
            if not all(id_ in self.elements for id_, _ in ends):
                continue
            if any(position not in (0, 1) for _, position in ends):
                relation.refuse("positionOnA and positionOnB must each be 0 or 1")
            rail = frozenset(End(id_, position == 1) for id_, position in ends)
            self.rails[relation.get("id")] = rail
            navigability = relation.get("navigability").lower()
            if navigability != "none":
                passable[min(rail)].append(rail)
            if navigability in ("ab", "ba"):
                self._survey.notes.changed("one-way relations, to both ways", relation.get("id"))

        apparatus = [each for each in self._equipment if each.tag in ("switchIS", "crossing")]
        claimed = {each: self._ends_of(each) for each in apparatus}
        ends_met = sorted({end for rail in self.rails.values() for end in rail})
        branches = [[e for rail in self._branches(each) for e in rail] for each in apparatus]
        for group in groups_of(ends_met, [*self.rails.values(), *branches]):
            if rails := [rail for end in group for rail in passable[end]]:
                self._connect(rails, [each for each in apparatus if claimed[each] & set(group)])

    def _branches(self, apparatus: Node, tag: str = "*") -> list[Rail]:
        # Some editors give a crossing no branches, and name its relations in `external`.
        relations = (each.get("netRelationRef") or each.get("ref") for each in apparatus.all(tag))
        return [self.rails[each] for each in relations if each in self.rails]

    def branch(self, switch: Node, side: str) -> Rail | None:
        """Half of a slip chooses between two ends, whichever track the train has at the other."""
        rail = next(iter(self._branches(switch, f"{side}Branch")), None)
        if rail and side in _SIDES and switch.get("type") == "switchCrossingPart":
            return rail.difference(*self._branches(switch, f"{_SIDES[side]}Branch"))
        return rail

    def _ends_of(self, apparatus: Node) -> set[End]:
        """The ends that its branches name or, if it has none, the one at which it is placed."""
        if ends := {end for rail in self._branches(apparatus) for end in rail}:
            return ends
        for track, at_m in filter(None, map(self.place, apparatus.all("spotLocation"))):
            length_m = self._survey.lengths_m[track]
            if min(at_m, length_m - at_m) < 1:
                ends.add(End(track, at_m > length_m / 2))
        return ends

    def _connect(self, rails: list[Rail], apparatus: list[Node]) -> None:
        """A slip is often described both whole and as two parts. The whole gives the name."""
        apparatus = sorted(apparatus, key=lambda each: bool(each.get("belongsToParent")))
        straight = [
            rail
            for each in apparatus
            for tag in ("straightBranch", f"{_straight_side(each)}Branch")
            for rail in self._branches(each, tag)
        ]
        ordered = [*(rail for rail in straight if rail in rails), *rails]
        id_ = apparatus[0].get("id") if apparatus else "A_" + min(rails[0]).track
        name = name_of(apparatus[0]) if apparatus else id_
        found = self._survey.connect(f"{id_} {min(rails[0])}", name, ordered)
        if found is None or found.shape is Shape.LINK:
            return
        self.junction_of |= {each.get("id"): found.id for each in apparatus}
        if not apparatus:
            self._survey.notes.assumed("points or diamonds where only relations show them", name)
        elif found.shape is Shape.POINT and (side := _straight_side(apparatus[0])) != apparatus[
            0
        ].get("continueCourse"):
            what = "the normal leg, where continueCourse is missing or the radii contradict it"
            self._survey.notes.assumed(what, f"{name} {side}")


def _straight_side(switch: Node) -> str:
    """Some editors write one continueCourse for every switch, so a radius of 0 counts for more."""
    radii = {side: b.number("radius") for side in _SIDES for b in switch.all(f"{side}Branch")}
    for side, other in _SIDES.items():
        if radii.get(side) == 0 and radii.get(other):
            return side
    return switch.get("continueCourse") or _SIDES.get(switch.get("branchCourse"), "right")


def _measures(element: Node, system: str | None = None) -> list[tuple[float, float]]:
    """Intrinsic coordinates, each with its measure in one linear positioning system."""
    found: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for coordinate in element.all(*_COORDINATES):
        for linear in coordinate.all("linearCoordinate"):
            share, measure = coordinate.number("intrinsicCoord"), linear.number("measure")
            if share is not None and measure is not None:
                found[linear.get("positioningSystemRef")].append((share, measure))
    if system is None:
        system = max(found, key=lambda each: len(found[each]), default="")
    return sorted(found[system])


def _measured_m(element: Node) -> float | None:
    measures = [measure for _, measure in _measures(element)]
    places = [
        (each.number("x") or 0, each.number("y") or 0)
        for each in element.all(*_COORDINATES, "geometricCoordinate")
    ]
    lengths_m = (
        sum(abs(a - b) for a, b in pairwise(measures)),
        sum(dist(a, b) for a, b in pairwise(places)),
    )
    return next((each for each in lengths_m if each >= _SHORTEST_LENGTH_M), None)


def _share(element: Node, location: Node) -> float | None:
    """How far along an element a place is that has only a kilometre."""
    for linear in location.all("linearCoordinate"):
        measure = linear.number("measure")
        for (start, a), (end, b) in pairwise(
            _measures(element, linear.get("positioningSystemRef"))
        ):
            if measure is not None and a != b and min(a, b) <= measure <= max(a, b):
                return start + (end - start) * (measure - a) / (b - a)
    return None
