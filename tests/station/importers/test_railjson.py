import json

import pytest

from softplc.files.errors import FileError
from tests.support.sectors import imported


def port(track, endpoint):
    return {"track": track, "endpoint": endpoint}


def spot(id_, track, position, **more):
    return {"id": id_, "track": track, "position": position, **more}


def route(entry, exit_, direction="START_TO_STOP", **groups):
    def waypoint(id_):
        return {"type": "BufferStop" if id_.startswith("stop") else "Detector", "id": id_}

    return {
        "id": f"{entry}->{exit_}",
        "entry_point": waypoint(entry),
        "entry_point_direction": direction,
        "exit_point": waypoint(exit_),
        "switches_directions": groups,
    }


def fork():
    """`main` divides into `up` and `down`, and `down` is laid towards the point."""
    ports = {"A": port("main", "END"), "B1": port("up", "BEGIN"), "B2": port("down", "END")}
    return {
        "version": "3.4.12",
        "track_sections": [{"id": name, "length": 1000} for name in ("main", "up", "down")],
        "switches": [{"id": "P", "switch_type": "point_switch", "ports": ports}],
        "detectors": [
            spot("d1", "main", 900),
            spot("d2", "up", 100),
            spot("d3", "down", 900),
            spot("d4", "up", 500),
        ],
        "buffer_stops": [
            spot("stop.w", "main", 0),
            spot("stop.u", "up", 950),
            spot("stop.d", "down", 0),
        ],
        "signals": [
            spot("sig.1", "main", 880, direction="START_TO_STOP"),
            spot("block", "up", 480, direction="START_TO_STOP"),
        ],
        "routes": [
            route("stop.w", "d1"),
            route("d1", "stop.u", P="A_B1"),
            route("d1", "stop.d", P="A_B2"),
            route("d3", "d1", P="A_B2"),
        ],
        "speed_sections": [{}, {}],
    }


@pytest.fixture
def read(tmp_path):
    def read(infra, encoding="utf-8"):
        text = infra if isinstance(infra, str) else json.dumps(infra)
        (tmp_path / "infra.json").write_text(text, encoding=encoding)
        return imported(tmp_path / "infra.json")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_route_starts_at_the_signal_that_protects_it_or_at_one_supplied(read, encoding):
    station, notes = read(fork(), encoding)
    assert {name: each.points for name, each in station.table.movements.items()} == {
        "I S_stop_w sig_1": {},
        "I sig_1 block": {"P": "normal"},
        "I block stop_u": {},
        "I sig_1 stop_d": {"P": "reverse"},
        "I S_d3 S_d1": {"P": "reverse"},
    }
    assert station.table.compounds["I sig_1 stop_u"].parts == ("I sig_1 block", "I block stop_u")
    assert "a route starts or ends with none: S_stop_w, S_d1, S_d3." in notes
    assert "sig.1 by 20 m" in notes
    assert "2 speed_sections" in notes


def test_track_is_cut_at_detectors_and_runs_one_way_through_the_point(read):
    layout = read(fork())[0].layout
    lengths_m = {name: piece.length_m for name, piece in layout.pieces.items()}
    assert lengths_m == {"main": 900, "P": 200, "up-1": 400, "up-2": 450, "down": 900}
    assert layout.ways_from("d3", "down")[0].direction == "odd"


def test_without_detectors_or_routes_sections_and_movements_are_supplied(read):
    station, notes = read(fork() | {"detectors": [], "routes": []})
    assert station.layout.sections["CVP"].pieces == ("P",)
    assert {"I sig_1 block", "M sig_1 stop_d"} <= station.table.movements.keys()
    assert "sections with an end where the source has no detector" in notes
    assert "the default movements" in notes


@pytest.mark.parametrize("signals", [[], [spot("S", "ring", 70, direction="STOP_TO_START")]])
def test_a_track_linked_to_itself_is_a_ring(read, signals):
    link = {"id": "l", "src": port("ring", "END"), "dst": port("ring", "BEGIN")}
    tracks = [{"id": "ring", "length": 200}]
    infra = {"version": "3.2.0", "track_sections": tracks, "track_section_links": [link]}
    layout = read(infra | {"signals": signals})[0].layout
    assert sum(piece.length_m for piece in layout.pieces.values()) == 200
    assert (len(layout.lines), len(layout.signals)) == (0, len(signals))


def test_a_reversing_loop_is_not_left_as_one_section_with_its_point(read):
    infra = fork() | {"routes": [], "signals": [], "detectors": [spot("d1", "main", 900)]}
    link = {"A": port("up", "END"), "B": port("down", "BEGIN")}
    infra["switches"].append({"id": "link", "switch_type": "link", "ports": link})
    layout = read(infra)[0].layout
    assert layout.sections["CVP"].pieces == ("P",)
    assert len(layout.sections) == 3


def test_a_double_slip_has_its_point_a_at_the_ports_a(read):
    ports = {
        name: port(track, "BEGIN")
        for name, track in zip(["A1", "B1", "A2", "B2"], "zyxw", strict=True)
    }
    infra = {
        "version": "3.5.0",
        "track_sections": [{"id": name, "length": 500} for name in "wxyz"],
        "switches": [{"id": "D", "switch_type": "double_slip_switch", "ports": ports}],
        "buffer_stops": [spot(f"stop_{name}", name, 500) for name in "wxyz"],
        "routes": [route("stop_z", "stop_w", "STOP_TO_START", D="A1_B2")],
        "level_crossings": [{"id": "PN", "parts": [{"track": "w", "position": 300}]}],
    }
    station, _ = read(infra)
    (movement,) = station.table.movements.values()
    assert movement.points == {"Da": "normal", "Db": "reverse"}
    assert movement.steps[-1].level_crossings == ("PN",)


def test_routes_that_the_source_gets_wrong_are_named_and_left_out(read):
    infra = fork()
    infra["routes"] = [route("d1", "stop.u", P="A_B2"), route("d1", "stop.d"), route("d9", "d1")]
    station, notes = read(infra)
    assert not station.table.movements
    assert "do not lead to their exit: d1->stop.u, d1->stop.d." in notes
    assert "does not exist: d9->d1." in notes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": "4.0.0"}, "this is RailJSON 4.0.0; only version 3 can be read"),
        ({"track_sections": []}, "it has no track_sections"),
        (
            {"track_sections": [{"id": "a", "length": "long"}]},
            "a of track_sections: length must be",
        ),
        ({"track_sections": [{"id": "a", "length": float("nan")}]}, "length is out of range"),
        ({"track_sections": [{}] * 2_001}, "2,001 tracks, and the limit is 2,000"),
        ({"detectors": [spot("d", "side", 0)]}, "d of detectors: there is no track side"),
        ({"detectors": [spot("d", "up", 1500)]}, "the position 1500 is not on up"),
        ({"signals": [spot("s", "up", 5, direction="UP")]}, "direction cannot be UP"),
        ({"switches": fork()["switches"] * 2}, "P is at the same end of down"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_are_refused_with_their_place(read, change, cause):
    with pytest.raises(FileError) as caught:
        read(fork() | change)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"version": }', "infra.json:2: this is not JSON"),
        ('{"a":' * 100_000, "nested too deeply"),
        ("[]", "neither XML nor a JSON object"),
        ("", "neither XML nor a JSON object"),
    ],
    ids=["broken", "deep", "list", "empty"],
)
def test_what_is_not_json_is_refused(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text)
