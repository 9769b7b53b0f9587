"""Measures a `layout` document as an eye would, with geometry of its own."""

import json
from itertools import combinations, pairwise
from math import dist

from softplc.station.drawing import layout_json
from softplc.station.load import parse_station


def drawn(station):
    return json.loads(layout_json(station))


def _strokes(layout):
    return [
        (name, complex(*a), complex(*b))
        for name, piece in layout["pieces"].items()
        for arm in piece["arms"].values()
        for a, b in pairwise(arm)
        if a != b
    ]


def _distance(place, a, b):
    share = min(1, max(0, ((place - a) / (b - a)).real))
    return abs(a + share * (b - a) - place)


def _gap(a, b, c, d):
    def side(start, end, place):
        return ((place - start) / (end - start)).imag

    if side(a, b, c) * side(a, b, d) < -1e-9 and side(c, d, a) * side(c, d, b) < -1e-9:
        return 0
    return min(_distance(a, c, d), _distance(b, c, d), _distance(c, a, b), _distance(d, a, b))


def crossed_tracks(layout):
    """Pairs of pieces that touch anywhere but at a joint of theirs."""
    joints = {}
    for ends in layout["joints"].values():
        joints.setdefault(frozenset(ends), []).extend(complex(*pose[:2]) for pose in ends.values())
    found = set()
    for (one, a, b), (other, c, d) in combinations(_strokes(layout), 2):
        if one != other and abs(a - c) < abs(a - b) + abs(c - d) + 8 and _gap(a, b, c, d) < 8:
            shared = joints.get(frozenset((one, other)), [])
            if not any(_distance(at, a, b) < 9 and _distance(at, c, d) < 9 for at in shared):
                found.add((one, other))
    return sorted(found)


def clashes(layout):
    """Labels and signals that lie on each other, on a track, or off the sheet."""
    boxes = [(label["text"], label["box"]) for label in layout["labels"]]
    for name, signal in layout["signals"].items():
        x, y, degrees = signal["pose"]
        across, down = (18, 8) if degrees % 180 == 0 else (8, 8)
        boxes.append((f"signal {name}", [x - across, y - down, x + across, y + down]))
    found = [
        (one, other)
        for (one, a), (other, b) in combinations(boxes, 2)
        if min(a[2], b[2]) > max(a[0], b[0]) and min(a[3], b[3]) > max(a[1], b[1])
    ]
    strokes, sheet = _strokes(layout), layout["bounds"]
    for name, (left, top, right, bottom) in boxes:
        if left < sheet[0] or top < sheet[1] or right > sheet[2] or bottom > sheet[3]:
            found.append((name, "the edge"))
        corner, far = complex(left, top), complex(right, bottom)
        diagonals = (corner, far), (complex(left, bottom), complex(right, top))
        found += [
            (name, piece)
            for piece, a, b in strokes
            if _distance(corner, a, b) < abs(far - corner) + 4
            and min(_gap(a, b, *diagonal) for diagonal in diagonals) < 4
        ]
    return found


def broken_joints(layout):
    """Joints whose two pieces do not meet."""
    return sorted(
        joint
        for joint, ends in layout["joints"].items()
        if any(
            dist(*(layout["pieces"][piece]["arms"][joint][-1] for piece in pair)) > 0.2
            for pair in combinations(ends, 2)
        )
    )


def drawing_of(text):
    return drawn(parse_station(text, "test.yaml"))


def continued_joints(layout):
    pairs = {frozenset((each["piece"], each["continues_in"])) for each in layout["continuations"]}
    return {joint for joint, ends in layout["joints"].items() if frozenset(ends) in pairs}


def assert_legible(layout):
    assert not (found := crossed_tracks(layout)), found
    assert not (found := clashes(layout)), found
    assert set(broken_joints(layout)) <= continued_joints(layout)
    named = {label["element"] for label in layout["labels"]}
    for kind in ("sections", "points", "signals", "buffers", "lines", "level_crossings"):
        assert layout[kind].keys() <= named
