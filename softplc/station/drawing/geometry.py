"""Places, lines and boxes, in the pixels of a panel at its natural size. y grows downward."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import dist, hypot
from typing import NamedTuple


class XY(NamedTuple):
    x: float
    y: float

    def moved(self, heading: "XY", by: float = 1) -> "XY":
        return XY(self.x + heading.x * by, self.y + heading.y * by)

    def heading_to(self, other: "XY") -> "XY":
        """A vector of length 1; to the right where the two places are one."""
        length = hypot(other.x - self.x, other.y - self.y)
        return XY((other.x - self.x) / length, (other.y - self.y) / length) if length else XY(1, 0)

    @property
    def reversed(self) -> "XY":
        return XY(-self.x, -self.y)

    @property
    def right(self) -> "XY":
        """The right-hand side of someone who has this heading."""
        return XY(-self.y, self.x)


Path = tuple[XY, ...]
Segment = tuple[XY, XY]

# A piece is drawn as arms, each from its centre to one of its joints: piece -> joint -> arm.
Plan = dict[str, dict[str, Path]]


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @staticmethod
    def around(places: Iterable[XY]) -> "Box":
        xs, ys = zip(*places, strict=True)
        return Box(min(xs), min(ys), max(xs), max(ys))

    @staticmethod
    def centred(at: XY, width: float, height: float) -> "Box":
        return Box(at.x - width / 2, at.y - height / 2, at.x + width / 2, at.y + height / 2)

    @property
    def centre(self) -> XY:
        return XY((self.left + self.right) / 2, (self.top + self.bottom) / 2)

    @property
    def corners(self) -> Path:
        left, top, right, bottom = self
        return XY(left, top), XY(right, top), XY(right, bottom), XY(left, bottom)

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def overlaps(self, other: "Box") -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.top < other.bottom
            and other.top < self.bottom
        )

    def is_cut_by(self, segment: Segment) -> bool:
        if not self.overlaps(Box.around(segment)):
            return False
        turns = [_turn(*segment, corner) for corner in self.corners]
        return min(turns) < 0 < max(turns)


def _turn(a: XY, b: XY, c: XY) -> float:
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)


def meet(one: Segment, other: Segment) -> bool:
    """Whether two segments cross, touch or run along each other."""
    return (
        Box.around(one).grown(0.01).overlaps(Box.around(other).grown(0.01))
        and _turn(*one, other[0]) * _turn(*one, other[1]) <= 0
        and _turn(*other, one[0]) * _turn(*other, one[1]) <= 0
    )


def length(path: Path) -> float:
    return sum(dist(a, b) for a, b in pairwise(path))


def along(path: Path, distance: float) -> tuple[XY, XY]:
    """The place at a distance along a path, and the heading there."""
    for a, b in pairwise(path):
        if distance <= dist(a, b):
            return a.moved(a.heading_to(b), distance), a.heading_to(b)
        distance -= dist(a, b)
    return path[-1], path[-2].heading_to(path[-1])


def part(path: Path, start: float, end: float) -> Path:
    """What lies between two distances along a path."""
    corners = []
    reached = 0.0
    for a, b in pairwise(path):
        reached += dist(a, b)
        if start + 0.01 < reached < end - 0.01:
            corners.append(b)
    return (along(path, start)[0], *corners, along(path, end)[0])


def halves(path: Path, start: str, end: str) -> dict[str, Path]:
    """The two arms of a plain piece that runs along a path between two joints."""
    whole = length(path)
    return {start: part(path, 0, whole / 2)[::-1], end: part(path, whole / 2, whole)}


def segments(plan: Plan) -> Iterator[Segment]:
    for arms in plan.values():
        for arm in arms.values():
            yield from pairwise(arm)


def extent(plan: Plan) -> Box:
    return Box.around(place for segment in segments(plan) for place in segment)
