"""Station files with track that is hard to draw. They have no signals, and so no routes."""

import json
from collections import Counter
from itertools import count
from random import Random


def station_text(tracks, points=None, crossings=None, lines=(), **more):
    """Tracks are "a b" and points "toe normal reverse". A loose joint gets a buffer stop."""
    points, crossings = points or {}, crossings or {}
    uses = Counter(" ".join([*tracks.values(), *points.values(), *crossings.values()]).split())
    station = {
        "format": 1,
        "id": "TST",
        "name": "Test",
        "tracks": {name: {"ends": ends.split(), "length": 300} for name, ends in tracks.items()},
        "points": {
            name: dict(zip(("toe", "normal", "reverse"), ends.split(), strict=True))
            | {"section": f"CV{name}"}
            for name, ends in points.items()
        },
        "crossings": {
            name: {"paths": [ends.split()[:2], ends.split()[2:]], "section": f"CV{name}"}
            for name, ends in crossings.items()
        },
        "lines": {f"L{joint.upper()}": {"at": joint, "block": "none"} for joint in lines},
        "buffers": {
            f"B{j.upper()}": {"at": j} for j, n in uses.items() if n == 1 and j not in lines
        },
    }
    return json.dumps(station | more)


def ladder(roads):
    tracks = {"IN": "w a0", "OUT": "b0 e", f"V{roads}": f"a{roads} b{roads}"}
    points = {}
    for n in range(roads):
        tracks[f"V{n}"] = f"l{n} r{n}"
        points[f"P{n}"] = f"a{n} l{n} a{n + 1}"
        points[f"Q{n}"] = f"b{n} r{n} b{n + 1}"
    return station_text(tracks, points, lines=("w", "e"))


def yard(seed, points_wanted):
    """Grown from left to right on paper, so that a drawing with no crossed tracks exists."""
    random, joints = Random(seed), (f"j{n}" for n in count())
    tracks, points = {}, {}

    def onward(joint):
        tracks[f"V{len(tracks)}"] = f"{joint} {(end := next(joints))}"
        return end

    def point(toe, *legs):
        points[f"A{len(points)}"] = " ".join((toe, *legs))

    starts = [next(joints), next(joints)]
    roads = [onward(start) for start in starts]
    while len(points) < points_wanted:
        n, a, b, c = random.randrange(len(roads) - 1), next(joints), next(joints), next(joints)
        pair = roads[n : n + 2]
        step = random.choice(["split", "join", "crossover", "siding"])
        if step == "split" and len(roads) < 8:
            point(roads[n], *random.sample([a, b], 2))
            roads[n : n + 1] = onward(a), onward(b)
        elif step == "join" and len(roads) > 2:
            point(a, *random.sample(pair, 2))
            roads[n : n + 2] = [onward(a)]
        elif step == "siding":
            point(roads[n], a, b)
            onward(b)
            roads[n] = onward(a)
        else:
            first, second = random.sample([n, n + 1], 2)
            point(roads[first], a, c)
            point(b, roads[second], c)
            roads[first], roads[second] = onward(a), onward(b)
    return station_text(tracks, points, lines=(*starts, *roads))


SHAPES = {
    "ladder": ladder(7),
    "scissors": station_text(
        {"V1": "w1 a", "V2": "w2 b", "V3": "c e1", "V4": "d e2", "V5": "a1 c1", "V6": "b1 d1"},
        {"A": "a a1 a2", "B": "b b1 b2", "C": "c c1 c2", "D": "d d1 d2"},
        {"X": "a2 d2 b2 c2"},
        lines=("w1", "w2", "e1", "e2"),
    ),
    "diamond": station_text(
        {"V1": "w1 a", "V2": "w2 c", "V3": "b e1", "V4": "d e2"},
        crossings={"X": "a b c d"},
        lines=("w1", "w2", "e1", "e2"),
    ),
    "oval": station_text({"V1": "a b", "V2": "b c", "V3": "c a"}),
    "oval with a loop and a siding": station_text(
        {"V1": "a b", "V2": "c d", "V3": "e f", "V4": "g h", "V5": "i a", "V6": "k t"},
        {"A": "b c e", "B": "g d f", "C": "h i k"},
    ),
    "reversing loop": station_text({"V1": "w a", "V2": "b c"}, {"A": "a b c"}, lines=("w",)),
    "dog bone": station_text(
        {"V1": "a d", "V2": "b m", "V3": "m c", "V4": "e f"}, {"A": "a b c", "B": "d e f"}
    ),
    "triangle": station_text(
        {"V1": "w a", "V2": "b e", "V3": "s c", "V4": "a1 b1", "V5": "a2 c1", "V6": "c2 b2"},
        {"A": "a a1 a2", "B": "b b1 b2", "C": "c c1 c2"},
        lines=("w", "e", "s"),
    ),
    "line that comes back to cross itself": station_text(
        {"V1": "w a", "V2": "b m", "V3": "m c", "V4": "d t"},
        crossings={"X": "a b c d"},
        lines=("w",),
    ),
    "figure of eight": station_text({"V1": "b c", "V2": "d a"}, crossings={"X": "a b c d"}),
    "two unconnected lines": station_text({"V1": "a b", "V2": "c d"}, lines=("a", "b", "c")),
    "points leg to leg": station_text(
        {"V1": "w a", "V2": "d e"}, {"A": "a b c", "B": "d c b"}, lines=("w", "e")
    ),
}

# The outer lines are joined over the middle one, which is joined to both before and after.
FLYOVER = station_text(
    {"V1": "w1 a", "V2": "w2 b", "V3": "w3 c", "V4": "a1 d", "V5": "c1 f1", "V6": "d2 f2"}
    | {"V7": "b1 g", "V8": "d1 h1", "V9": "f i1", "V10": "h e1", "V11": "g1 k", "V12": "i e3"}
    | {"V13": "k1 e2", "V14": "m b2"},
    {"A": "a a1 x", "B": "m b x", "M": "b2 b1 y", "C": "c1 c y", "D": "d d1 d2", "F": "f f1 f2"}
    | {"G": "g g1 u", "H": "h h1 u", "K": "k k1 v", "I": "i i1 v"},
    lines=("w1", "w2", "w3", "e1", "e2", "e3"),
)


def tangle(seed):
    """Points, diamonds and tracks joined at random, with no thought of how they would lie."""
    random = Random(seed)
    sizes = {f"A{n}": 3 for n in range(random.randint(0, 8))}
    sizes |= {f"X{n}": 4 for n in range(random.randint(0, 2))} | {"V": 2}
    ends = [piece for piece, size in sizes.items() for _ in range(size)]
    random.shuffle(ends)
    joints, tracks, lines = {piece: [] for piece in sizes}, {}, []
    for n in count():
        if not ends:
            break
        one, start, end = ends.pop(), f"j{n}", f"k{n}"
        other = ends.pop() if ends and random.random() < 0.8 else None
        if other in (None, one) or random.random() < 0.5:
            tracks[f"V{n}"] = f"{start} {end}"
        else:
            end = start
        joints[one].append(start)
        if other:
            joints[other].append(end)
        elif random.random() < 0.5:
            lines.append(end)
    kinds = [{k: " ".join(v) for k, v in joints.items() if k[0] == letter} for letter in "VAX"]
    return station_text(tracks | kinds[0], kinds[1], kinds[2], lines)
