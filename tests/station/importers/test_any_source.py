"""Random railways always import to a sound station, and damaged files never to a crash."""

import json
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from softplc.files.errors import FileError
from softplc.interlocking import Interlocking
from softplc.station.generate import generate
from softplc.verify.proof import unproved
from tests.support.exchange_formats import Railway, as_railjson
from tests.support.sectors import YARD, imported, line, point, signal, write_sector

_PORTS = {
    "link": ["A", "B"],
    "point_switch": ["A", "B1", "B2"],
    "crossing": ["A1", "B1", "A2", "B2"],
    "single_slip_switch": ["A1", "B1", "A2", "B2"],
    "double_slip_switch": ["A1", "B1", "A2", "B2"],
}
_COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]


def tangle(chance):
    """Tracks of any length, joined anyhow, with things anywhere along them."""
    lengths = {f"t{n}": chance.choice([0, 2, 30, 400]) for n in range(chance.randint(1, 9))}
    ends = [{"track": name, "endpoint": end} for name in lengths for end in ("BEGIN", "END")]
    chance.shuffle(ends)
    switches = []
    while len(ends) >= len(_PORTS[kind := chance.choice(list(_PORTS))]) and chance.random() < 0.9:
        ports = {port: ends.pop() for port in _PORTS[kind]}
        switches.append({"id": f"p{len(switches)}", "switch_type": kind, "ports": ports})

    def spots(prefix, most):
        return [
            {
                "id": f"{prefix}{n}",
                "track": track,
                "position": lengths[track] * chance.choice([0, 1, chance.random()]),
                "direction": chance.choice(["START_TO_STOP", "STOP_TO_START"]),
            }
            for n, track in enumerate(chance.choices(list(lengths), k=chance.randint(0, most)))
        ]

    return {
        "version": "3.4.12",
        "track_sections": [{"id": name, "length": length} for name, length in lengths.items()],
        "switches": switches,
        "signals": spots("s", 8),
        "detectors": spots("d", 8),
        "buffer_stops": spots("b", 3),
        "level_crossings": [{"id": "x", "parts": spots("x", 2)}],
    }


def scribble(chance):
    """Cells of any kind on a small grid."""
    cells = signals = ""
    for x, y in ((x, y) for x in range(4) for y in range(3)):
        a, b, c, d = chance.sample(_COMPASS, 4)
        block = chance.choice(["", "bloque: 'uno'", "bloque: 'dos'"])
        crossing = f"linea1: {{puntas: [{a}, {b}]}}, linea2: {{puntas: [{c}, {d}], nivel: {x % 2}}}"
        cells += chance.choice(
            [
                line(x, y, f"{a}, {b}", block),
                point(x, y, a, f"{b}, {c}", block),
                point(x, y, a, f"{b}, {c}, {d}", block),
                f"{{x: {x}, y: {y}, tipo: PARAGOLPE, punta: {a}, {block}}},",
                f"{{x: {x}, y: {y}, tipo: CRUCE, {crossing}, {block}}},",
            ]
        )
        signals += signal(x, y, chance.choice([a, b]))
    return {"celdas": cells, "semaforos": signals}


@pytest.mark.parametrize("seed", range(4))
def test_any_tangle_of_track_becomes_a_sound_station(tmp_path, seed):
    chance = random.Random(seed)
    for _ in range(15):
        (tmp_path / "infra.json").write_text(json.dumps(infra := tangle(chance)))
        station, notes = imported(tmp_path / "infra.json")
        for each in infra["signals"]:
            assert each["id"] in station.layout.signals or re.search(
                rf"Left out.* {each['id']}\b", notes
            )


@pytest.mark.parametrize("seed", range(4))
def test_any_grid_of_cells_becomes_a_station_that_runs(tmp_path, seed):
    station, _ = imported(write_sector(tmp_path / "sector", **scribble(random.Random(seed))))
    assert len(Interlocking([station]).stations["ST"].layout.bends) > 0


def damaged(text, chance):
    """One word or number takes the place of another."""
    words = re.split(r"([\w.-]+)", text)
    places = range(1, len(words), 2)
    words[chance.choice(places)] = chance.choice([words[chance.choice(places)], "", "-1", "[]"])
    return "".join(words)


@pytest.mark.parametrize("kind", ["railml", "railjson", "sector"])
def test_a_damaged_source_is_imported_or_refused_in_words(tmp_path, kind, seed=0, rounds=30):
    chance, path, read = random.Random(seed), tmp_path / kind, 0
    sound = {
        "railml": Path(__file__).with_name("junction.railml").read_text(encoding="utf-8"),
        "railjson": as_railjson(Railway(generate(1, ["slip"]))),
    }
    for _ in range(rounds):
        if kind == "sector":
            module = chance.choice(list(YARD))
            write_sector(path, **YARD | {module: damaged(YARD[module], chance)})
        else:
            path.write_text(damaged(sound[kind], chance), encoding="utf-8")
        with suppress(FileError):
            read += bool(imported(path))
    assert 0 < read < rounds


@pytest.mark.parametrize("seed", [1, 12, 21, 23, 32])
def test_loops_that_close_within_a_section_or_on_a_flank_are_proved(tmp_path, seed):
    (tmp_path / "infra.json").write_text(json.dumps(tangle(random.Random(seed))))
    assert next(unproved(Interlocking([imported(tmp_path / "infra.json")[0]])), None) is None
