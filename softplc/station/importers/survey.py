"""A railway as railML and RailJSON both see it: tracks, their junctions, and spots along them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from softplc.files.errors import FileError, Problem
from softplc.station.importers.sheet import Notes
from softplc.station.layout import Position, SignalKind
from softplc.station.table import Kind

MAX_TRACKS = 2_000
MAX_SPOTS = 10_000
MAX_ROUTES = 5_000
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


class End(NamedTuple):
    track: str
    far: bool  # at its full length, not at its beginning


Rail = frozenset[End]  # two ends between which a train can pass


class Shape(Enum):
    """The value is the key of the station file."""

    LINK = "links"
    POINT = "points"
    THREE_WAY = "three_way_points"
    CROSSING = "crossings"
    SLIP = "slips"


@dataclass(frozen=True)
class Junction:
    """`ends` are in the order in which a station file names the joints of its shape."""

    id: str
    name: str
    shape: Shape
    ends: tuple[End, ...]
    rails: tuple[Rail, ...]

    def lies(self, rail: Rail) -> dict[str, Position]:
        """How its points lie for a rail, by the letter that each has after the name."""
        places = sorted(map(self.ends.index, rail))
        second = places[-1]
        if self.shape is Shape.POINT:
            return {"": Position.NORMAL if second == 1 else Position.REVERSE}
        if self.shape is Shape.THREE_WAY:
            if second == 1:
                return {"a": Position.REVERSE}
            return {"a": Position.NORMAL, "b": Position.NORMAL if second == 2 else Position.REVERSE}
        if self.shape is Shape.SLIP:
            return {"ab"[at % 2]: Position.NORMAL if at < 2 else Position.REVERSE for at in places}
        return {}


def junction(id_: str, name: str, rails: Sequence[Rail], first: End | None) -> Junction | None:
    """What the rails make, if it is anything that a station can have.

    The straight rails come first. Of a slip, the end `first` is on the side of its point `a`.
    """
    rails = list(dict.fromkeys(rails))
    uses = Counter(end for rail in rails for end in sorted(rail))
    if any(len(rail) != 2 for rail in rails) or not 2 <= len(uses) <= 4:
        return None
    hub, most = uses.most_common(1)[0]
    if most == len(rails):
        legs = [min(rail - {hub}) for rail in rails]
        shape = (Shape.LINK, Shape.POINT, Shape.THREE_WAY)[most - 1]
        if shape is Shape.THREE_WAY:
            legs = [legs[1], legs[0], legs[2]]
        return Junction(id_, name, shape, (hub, *legs), tuple(rails))
    for one in rails:
        for other in rails:
            for (a, b), (c, d) in (
                (sorted(one, key=lambda end: (end != first, end)), pair)
                for pair in _both_ways(other)
            ):
                curves = {frozenset((a, d)), frozenset((c, b))}
                if one.isdisjoint(other) and curves >= set(rails) - {one, other}:
                    shape = Shape.CROSSING if len(rails) == 2 else Shape.SLIP
                    return Junction(id_, name, shape, (a, b, c, d), tuple(rails))
    return None


def _both_ways(rail: Rail) -> tuple[list[End], list[End]]:
    return sorted(rail), sorted(rail, reverse=True)


class Role(Enum):
    SIGNAL = auto()
    DETECTOR = auto()
    BUFFER = auto()
    BORDER = auto()
    DERAILER = auto()
    DIAMOND = auto()  # one of the two places at which it lies
    LEVEL_CROSSING = auto()


@dataclass(frozen=True)
class Spot:
    id: str
    name: str
    role: Role
    track: str
    at_m: float
    onward: bool = True  # a signal is for trains that run towards the track's far end
    kind: SignalKind | None = None
    supplied: bool = False  # a signal that a route needs, unless the source has one there


@dataclass(frozen=True)
class Course:
    """What the source says of the way that a route or an overlap takes."""

    # By junction. Of a slip it may say no more than one end.
    rails: Mapping[str, Rail] = field(default_factory=dict)
    sections: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Route:
    name: str
    kind: Kind
    origin: str  # the id of a spot, as is the destination
    destination: str
    course: Course
    overlap: Course | None = None


@dataclass
class Survey:
    source: str
    format: str
    title: str
    # How far a signal may stand before the detector that it protects.
    reach_m: float
    notes: Notes = field(default_factory=Notes)
    lengths_m: dict[str, float] = field(default_factory=dict)
    track_names: dict[str, str] = field(default_factory=dict)
    junctions: list[Junction] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)
    sections: dict[str, frozenset[str]] = field(default_factory=dict)  # the spots that bound each
    routes: list[Route] | None = None  # None if the source has none at all

    def require_at_most(self, count: int, limit: int, things: str) -> None:
        if count > limit:
            cause = f"it has {count:,} {things}, and the limit is {limit:,}"
            raise FileError([Problem(self.source, 0, cause, "cut one station out of it")])

    def connect(
        self, id_: str, name: str, rails: Sequence[Rail], first: End | None = None
    ) -> Junction | None:
        found = junction(id_, name, rails, first)
        if found:
            self.junctions.append(found)
        else:
            what = "junctions that are no link, point, diamond or slip, so that their tracks end"
            self.notes.left_out(what, name)
        return found
