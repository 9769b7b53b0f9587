import csv
import json
import signal
from io import StringIO

import openpyxl
import pytest
from typer.testing import CliRunner

from softplc.cli.main import application
from softplc.fieldio.generate import on_loopback
from softplc.fieldio.load import load_map
from softplc.files.errors import UserError
from softplc.files.shipped import IO_MAPS, STATIONS
from softplc.interlocking import Interlocking
from softplc.station.load import load_station
from tests.support.devices import serving
from tests.support.field import eventually, scanning
from tests.support.processes import softplc_process

STATION, MAP = STATIONS / "rio_arlanzon.yaml", IO_MAPS / "rio_arlanzon.yaml"
ONE_DEVICE = "format: 1\ndevices:\n  rack: {protocol: modbus-tcp, host: 127.0.0.1}\ntags: %s\n"


def io(command, *arguments):
    arguments = ["io", command, *map(str, (STATION, *arguments))]
    return CliRunner().invoke(application("io"), arguments, catch_exceptions=False)


@pytest.fixture(scope="module")
def shipped():
    return load_map(MAP, Interlocking([load_station(STATION)]).tags)


@pytest.fixture
def local(shipped, tmp_path):
    io_map = on_loopback(shipped)
    (tmp_path / "map.yaml").write_text(io_map.as_yaml())
    return io_map, tmp_path / "map.yaml"


def test_a_filled_in_template_is_a_tag_table_as_csv_and_as_a_workbook(tmp_path):
    text = io("template").stdout
    assert text.startswith("tag,direction,required,device,address,invert,comment\n")
    assert "\nRAR.CV1.clear,input,true,,,," in text
    rows = list(csv.reader(StringIO(text)))
    io("template", "-o", tmp_path / "tags.xlsx")
    book = openpyxl.load_workbook(tmp_path / "tags.xlsx")
    assert [[cell or "" for cell in row] for row in book.active.values] == rows
    wanted = {}
    for line, row in enumerate(rows, 1):
        if row[2] == "true":
            wanted[row[0]] = row[4] = f"{'coil' if row[1] == 'output' else 'discrete'}:{line}"
            book.active.cell(line, 5, row[4])
    book.save(tmp_path / "tags.xlsx")
    with (tmp_path / "tags.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    for table in ("tags.csv", "tags.xlsx"):
        (tmp_path / "map.yaml").write_text(ONE_DEVICE % table)
        listed = json.loads(io("list", "--io", tmp_path / "map.yaml", "--format", "json").stdout)
        assert [(row["tag"], row["address"]) for row in listed] == sorted(wanted.items())


def test_a_template_never_replaces_a_file(tmp_path):
    (tmp_path / "tags.xlsx").write_text("a week's work")
    with pytest.raises(UserError, match="exists already"):
        io("template", "-o", tmp_path / "tags.xlsx")
    assert (tmp_path / "tags.xlsx").read_text() == "a week's work"


def test_list_and_diff(tmp_path):
    lines = [line.split() for line in io("list", "--io", MAP).stdout.splitlines()]
    assert ["RAR.A2.detected_normal", "input", "east", "DB1.DBX0.2"] in lines
    table = io("list", "--io", MAP, "--format", "csv").stdout
    (tmp_path / "rio_arlanzon.csv").write_text(table)
    (tmp_path / "new.yaml").write_bytes(MAP.read_bytes())
    assert io("diff", "--io", MAP, "--new", tmp_path / "new.yaml").stdout == "nothing changes\n"
    (tmp_path / "rio_arlanzon.csv").write_text(table.replace("discrete:4,false", "discrete:4,x"))
    assert io("diff", "--io", MAP, "--new", tmp_path / "new.yaml").stdout == (
        "~ RAR.CV1.clear: west discrete:4 -> west discrete:4 inverted\n"
    )


def test_watch_reads_inputs_and_outputs_and_writes_nothing(local):
    io_map, path = local
    with serving(io_map) as rack:
        rack.set("RAR.CV1.clear", 1)
        result = io("watch", "--io", path, "--once", "--tag", "rar.cv1.*", "--tag", "RAR.E4.red")
        assert rack.writes("west") == rack.writes("east") == []
    assert result.exit_code == 0
    assert [line.split()[0::3] for line in result.stdout.splitlines()[3:]] == [
        ["RAR.CV1.clear", "1"],
        ["RAR.E4.red", "1"],
    ]


@pytest.mark.slow
def test_watch_tells_each_change_and_each_device_that_is_down(local):
    io_map, path = local
    result = io("watch", "--io", path, "--once")
    assert (result.exit_code, result.stdout.count("Connection refused")) == (1, 2)
    with serving(io_map) as rack, softplc_process("io", "watch", STATION, "--io", path) as watch:
        watch.wait_for("RAR.S2/3.red")
        rack.set("RAR.CV1.clear", 1)
        watch.wait_for("  RAR.CV1.clear  1\n")
        rack.inject("west", "hang")
        watch.wait_for("  RAR.CV1.clear  stale: it was 1")
        assert watch.stop(signal.SIGINT) == 0


def test_pulse_works_one_output_and_leaves_it_safe(local):
    io_map, path = local
    with serving(io_map) as rack:
        result = io("pulse", "--io", path, "--tag", "rar.e4.green", "--seconds", 0.2)
        safe, *later = [write.outputs for write in rack.writes("east")]
        assert rack.writes("west") == []
    assert result.exit_code == 0
    assert {tag for each in later for tag in safe if each[tag] != safe[tag]} == {"RAR.E4.green"}
    assert (later[-1], safe["RAR.E4.green"], safe["RAR.E4.red"]) == (safe, False, True)


def test_pulse_is_refused_while_an_interlocking_runs_here_or_elsewhere(local):
    io_map, path = local
    with serving(io_map) as rack, scanning(io_map, outputs={}) as scan:
        result = io("pulse", "--io", path, "--tag", "RAR.E1.green", "--yes")
        assert (result.exit_code, "on this machine" in result.stderr) == (1, True)
        for presence in scan.field._presences:
            presence.withdraw()
        result = io("pulse", "--io", path, "--tag", "RAR.E1.green", "--yes")
        assert (result.exit_code, "watchdog of device west moves" in result.stderr) == (1, True)
        assert not any(write.outputs["RAR.E1.green"] for write in rack.writes("west"))


def test_pulse_wants_an_output_and_a_word_if_there_is_no_watchdog(local):
    _, path = local
    with pytest.raises(
        UserError, match=r"no output RAR\.E1\.green_ok; did you mean RAR\.E1\.green"
    ):
        io("pulse", "--io", path, "--tag", "RAR.E1.green_ok")
    path.write_text(path.read_text().replace(', "watchdog": "holding:0"', ""))
    result = io("pulse", "--io", path, "--tag", "RAR.E1.green")
    assert (result.exit_code, "add --yes" in result.stderr) == (1, True)


@pytest.mark.slow
def test_a_pulse_that_is_cut_short_still_ends_safe(local):
    io_map, path = local
    command = "io", "pulse", STATION, "--io", path, "--tag", "RAR.A1.drive_reverse", "--seconds", 60
    with serving(io_map) as rack, softplc_process(*command) as pulse:
        eventually(lambda: rack.get("RAR.A1.drive_reverse"), timeout_s=60)
        assert pulse.stop() != 0
        assert not rack.get("RAR.A1.drive_reverse")
        assert "Traceback" not in pulse.output
