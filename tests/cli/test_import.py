import os
import subprocess
import sys
from pathlib import Path

import pytest

from softplc.station.generate import generate
from softplc.station.load import load_station
from tests.campaigns import third_party
from tests.support.exchange_formats import Railway, as_railml
from tests.support.sectors import A1, A2, ALIKE, CROSSOVER, S1, rule, write_sector
from tests.support.source_routes import SourceRoute, missing_routes

JUNCTION = Path(__file__).parents[1] / "station" / "importers" / "junction.railml"


def import_(*arguments, env=None):
    command = [sys.executable, "-m", "softplc", "import", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=env)


def test_the_station_is_written_with_its_notes_and_an_edited_one_is_not_replaced(tmp_path):
    output = tmp_path / "can.yaml"
    result = import_(JUNCTION, "-o", output)
    assert result.returncode == 0, result.stderr
    assert load_station(output).id == "CAN"
    note = "Left out: signs and boards: board."
    assert note in result.stdout
    assert f"# - {note}" in (text := output.read_text(encoding="utf-8"))

    output.write_text("mine")
    result = import_(JUNCTION, "-o", output)
    assert (result.returncode, output.read_text()) == (2, "mine")
    assert "--force" in result.stderr
    assert import_(JUNCTION, "-o", output, "--force").returncode == 0
    assert output.read_text(encoding="utf-8") == text


def test_a_station_that_check_refuses_is_written_with_the_reason(tmp_path):
    unlike = "alts: [{cuando: NORMAL, posicion: DESVIADO}, {cuando: DESVIADO, posicion: NORMAL}]"
    rules = rule(A2, f"{A1}, {ALIKE}") + rule(A1, f"{A2}, {unlike}")
    sector = write_sector(tmp_path / "sector", **CROSSOVER, automatizaciones=rules)
    result = import_(sector, "-o", tmp_path / "s.yaml")
    assert result.returncode == 1
    assert "throw A1_0, A2_1 to and fro" in result.stderr
    assert "automatisms:" in (tmp_path / "s.yaml").read_text(encoding="utf-8")


def test_every_process_writes_the_same_file(tmp_path):
    source = tmp_path / "source.xml"
    source.write_text(as_railml(Railway(generate(1, ["slip", "diamond", "three_way"]))))
    for seed in "123":  # without --force, a file that differs is refused
        result = import_(
            source, "-o", tmp_path / "s.yaml", env=os.environ | {"PYTHONHASHSEED": seed}
        )
        assert result.returncode == 0, result.stderr
    assert "slips:" in (tmp_path / "s.yaml").read_text(encoding="utf-8")


def test_a_folder_that_is_no_sector_writes_nothing(tmp_path):
    result = import_(tmp_path, "-o", tmp_path / "s.yaml")
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "this folder has no sector.js" in result.stderr


def test_a_route_is_missed_if_an_end_or_a_point_differs():
    table = {"movements": [{"name": "I sig_1 B via T", "points": {"A": "normal"}}]}
    routes = [
        SourceRoute("kept", "sig.1", "B", {"A": "normal"}),
        SourceRoute("point", "sig.1", "B", {"A": "reverse"}),
        SourceRoute("end", "sig.1", "C", {}),
    ]
    assert missing_routes(routes, table) == ["point", "end"]


@pytest.mark.slow
def test_an_imported_station_passes_all_that_third_party_files_must(tmp_path, capsys):
    (tmp_path / JUNCTION.name).write_bytes(JUNCTION.read_bytes())
    assert third_party.main([str(tmp_path)]) == 0
    assert "all 3 have their ends and point positions" in capsys.readouterr().out


def test_check_notes_what_a_wired_signal_does_not_depend_on(tmp_path):
    rules = rule(
        S1, "tipo: BLOQUE, bloque: 'agujas'", f"{A1}, alts: [{{cuando: NORMAL, der: ALTO}}]"
    )
    sector = write_sector(tmp_path / "sector", **CROSSOVER, automatizaciones=rules)
    assert import_(sector, "-o", tmp_path / "s.yaml").returncode == 0
    notes = third_party.softplc("check", tmp_path / "s.yaml")
    assert "note: S1_0W opens without regard to A2_1, norte, sur\n" in notes
