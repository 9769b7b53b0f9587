"""Drawings made from the track alone."""

import json
import os
import subprocess
import sys

import pytest

from softplc.files.shipped import STATIONS
from softplc.station.drawing import layout_json
from softplc.station.generate import generate
from softplc.station.load import load_station, parse_station
from tests.support.drawings import (
    assert_legible,
    broken_joints,
    clashes,
    continued_joints,
    crossed_tracks,
    drawing_of,
    drawn,
)
from tests.support.track_shapes import FLYOVER, SHAPES, ladder, station_text, tangle, yard

SHIPPED = sorted(STATIONS.rglob("*.yaml"))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_shipped_stations_are_legible(path):
    assert_legible(drawn(load_station(path)))


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_track_is_legible(shape):
    assert_legible(drawing_of(SHAPES[shape]))


@pytest.mark.parametrize("shape", sorted(SHAPES.keys() - {"triangle"}))
def test_loops_are_closed_where_they_can_be(shape):
    assert broken_joints(drawing_of(SHAPES[shape])) == []


@pytest.mark.parametrize("seed", range(25))
def test_generated_stations_are_legible(seed):
    assert_legible(drawing_of(generate(seed)))


@pytest.mark.parametrize(("seed", "points"), [(0, 30), (1, 30), (2, 30), (0, 120), (1, 120)])
def test_yards_are_legible(seed, points):
    assert_legible(drawing_of(yard(seed, points)))


@pytest.mark.parametrize("seed", range(60))
def test_any_tangle_of_track_is_drawn_whole_with_room_for_its_names(seed):
    layout = drawing_of(tangle(seed))
    assert clashes(layout) == []
    assert set(broken_joints(layout)) <= continued_joints(layout)


def test_a_flyover_crosses_once_and_between_points():
    layout = drawing_of(FLYOVER)
    (crossing,) = crossed_tracks(layout)
    assert "track" in {layout["pieces"][name]["kind"] for name in crossing}
    assert clashes(layout) == []


def test_an_oval_with_a_line_out_of_each_side_is_continued_rather_than_crossed():
    tracks = {"V1": "a b", "V2": "c a", "V3": "w x", "V4": "y e"}
    layout = drawing_of(station_text(tracks, crossings={"X": "b c x y"}, lines=("w", "e")))
    assert_legible(layout)
    assert len(broken_joints(layout)) == 1
    assert [label["kind"] for label in layout["labels"]].count("continuation") == 2


def test_rio_arlanzon_is_drawn_as_its_sketch():
    #   T1 |--A3--CV3--A4--| T2
    #        /           \
    # MAD --A1----CV1-----A2-- EST
    layout = drawn(load_station(STATIONS / "rio_arlanzon.yaml"))
    at = {
        name: element["pose"]
        for kind in ("points", "buffers", "lines", "signals")
        for name, element in layout[kind].items()
    }
    for row in (["T1", "A3", "A4", "T2"], ["MAD", "A1", "A2", "EST"]):
        assert sorted(row, key=lambda name: at[name][0]) == row
        assert len({at[name][1] for name in row}) == 1
    assert at["A3"][1] < at["A1"][1]
    # A signal faces its trains' way, and stands on their right.
    assert (at["E1"][2], at["E4"][2]) == (0, 180)
    assert at["E4"][1] < at["A1"][1] < at["E1"][1]


def test_a_ladder_climbs_one_way():
    layout = drawing_of(ladder(7))
    heights = [layout["points"][f"P{n}"]["pose"][1] for n in range(7)]
    assert heights == sorted(set(heights), reverse=True)


def test_long_and_wide_names_get_room():
    tracks = {
        "UN_CIRCUITO_DE_VÍA_DE_NOMBRE_LARGO": "a b",
        "東京駅の一番線ホーム": "b c",
        "V": "c d",
    }
    assert_legible(drawing_of(station_text(tracks)))


def test_the_order_of_a_file_changes_nothing():
    spec = json.loads(yard(3, 20))
    backwards = {
        k: dict(reversed(v.items())) if isinstance(v, dict) else v for k, v in spec.items()
    }
    assert drawing_of(json.dumps(backwards)) == drawing_of(json.dumps(spec))


def test_the_hash_seed_changes_nothing():
    text = generate(16)
    program = (
        "import sys; from softplc.station.drawing import layout_json;"
        "from softplc.station.load import parse_station;"
        "print(layout_json(parse_station(sys.stdin.read(), 'test.yaml')))"
    )
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output(
            [sys.executable, "-c", program], input=text, env=environment, text=True
        )
        assert printed.strip() == layout_json(parse_station(text, "test.yaml"))


def test_the_measures_see_what_is_wrong():
    layout = drawn(load_station(STATIONS / "rio_arlanzon.yaml"))
    first, second, third, *_ = layout["labels"]
    first["box"] = second["box"]
    x, y = layout["pieces"]["CV1"]["arms"]["k1"][0]
    third["box"] = [x - 10, y - 5, x + 10, y + 5]
    assert {(first["text"], second["text"]), (third["text"], "CV1")} <= set(clashes(layout))
    layout["pieces"]["CV3"]["arms"]["k3"].append([x, y + 40])
    assert ("CV1", "CV3") in crossed_tracks(layout)
    assert broken_joints(layout) == ["k3"]
