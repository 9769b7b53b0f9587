"""Closes the ovals and reversing loops that were cut to be laid out from left to right."""

from collections.abc import Iterator
from itertools import pairwise
from math import dist, inf

from softplc.station.drawing.geometry import XY, Box, Path, Plan, extent, length, meet, segments
from softplc.station.layout import Layout

_REACH = 56
_CHAMFER = 22
_LINE_SYMBOL = 200


def join_up(layout: Layout, plan: Plan, cuts: set[str]) -> None:
    """A cut whose return would cross other track stays open, to be marked as continued."""
    waiting = [joint for joint in sorted(cuts) if layout.pieces_at[joint][0] in plan]
    while waiting:
        obstacles = list(segments(plan)) + list(_line_symbols(layout, plan))
        options = []
        for joint in waiting:
            # The return becomes part of a plain track if there is one at the joint.
            owner, other = sorted(
                layout.pieces_at[joint], key=lambda name: layout.pieces[name].kind != "track"
            )
            for path in _returns(plan[owner][joint], plan[other][joint], plan):
                # The ends are left out, as they touch the track that they continue.
                inner = (_nudged(path[0], path[1]), *path[1:-1], _nudged(path[-1], path[-2]))
                if not any(meet(a, b) for a in pairwise(inner) for b in obstacles):
                    options.append((round(length(path)), -path[3].y, joint, owner, path))
        if not options:
            return
        _, _, joint, owner, path = min(options)
        plan[owner][joint] += path[1:]
        waiting.remove(joint)


def _nudged(place: XY, towards: XY) -> XY:
    return place.moved(place.heading_to(towards))


def _line_symbols(layout: Layout, plan: Plan) -> Iterator[tuple[XY, XY]]:
    for line in layout.lines.values():
        if arms := plan.get(layout.pieces_at[line.at][0]):
            before, end = arms[line.at][-2:]
            yield end, end.moved(before.heading_to(end), _LINE_SYMBOL)


def _returns(one: Path, other: Path, plan: Plan) -> Iterator[Path]:
    """Close round what lies between the two ends, or else round the whole drawing."""
    a, b = one[-1], other[-1]
    left, right = sorted((a.x, b.x))
    strip = Box(left - 2 * _REACH, -inf, right + 2 * _REACH, inf)
    between = Box.around(
        at for each in segments(plan) if strip.overlaps(Box.around(each)) for at in each
    )
    for box in (between._replace(left=left, right=right), extent(plan)):
        a_x, b_x = (
            box.right + _REACH if arm[-1].x > arm[-2].x else box.left - _REACH
            for arm in (one, other)
        )
        if a_x == b_x:
            yield _chamfered((a, XY(a_x, a.y), XY(b_x, b.y), b))
            continue
        for y in (box.bottom + 1.5 * _REACH, box.top - 1.5 * _REACH):
            yield _chamfered((a, XY(a_x, a.y), XY(a_x, y), XY(b_x, y), XY(b_x, b.y), b))


def _chamfered(path: Path) -> Path:
    corners = [
        corner.moved(corner.heading_to(next_to), min(_CHAMFER, dist(corner, next_to) / 2))
        for before, corner, after in zip(path, path[1:], path[2:], strict=False)
        for next_to in (before, after)
    ]
    return (path[0], *corners, path[-1])
