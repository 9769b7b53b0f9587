import csv
import json

import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

from softplc.cli.main import application
from softplc.files.errors import UserError
from softplc.files.shipped import STATIONS
from softplc.station.export.reader import read_rows
from softplc.station.export.rows import rows_of
from softplc.station.load import load_station
from tests.support.layouts import RIO_ARLANZON, edited, sketch

RIO = STATIONS / "rio_arlanzon.yaml"


def table(*arguments):
    command = ["table", *map(str, arguments)]
    result = CliRunner().invoke(application("table"), command, catch_exceptions=False)
    assert result.exit_code == 0
    return result


@pytest.fixture
def awkward(tmp_path):
    text = edited(("name: Río Arlanzón", "name: <script>x</script>"))
    text = text.replace("CVA1", "=SUM(A1)").replace("section: CVA2", "section: <b>")
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    return tmp_path / "s.yaml"


def test_json():
    document = json.loads(table(RIO, "--format", "json").stdout)
    assert (document["station"], len(document["movements"])) == ("RAR", 26)
    rows = {row["name"]: row for row in document["movements"]}
    expected = {
        "sections": ["CVE1", "CVA1", "CV1"],
        "points": {"A1": "normal"},
        "flank": {"A3": "reverse"},
        "overlap": ["CVA2"],
    }
    assert {key: rows["I E1 S1/1"][key] for key in expected} == expected
    assert {"I E1 S1/1", "I S1/1 EST"} <= set(rows["I E1 EST"]["incompatible"])


def test_text():
    lines = [line.split() for line in table(RIO).stdout.splitlines()]
    assert lines[3] == ["1", "I", "E1", "S1/1", "CVE1", "CVA1", "CV1", "A1+", "A3-", "CVA2", "A2+"]
    assert sum(line.count("X") + line.count("O") for line in lines[:-2]) == 2 * 198


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
def test_what_is_written_reads_back(tmp_path, awkward, form):
    for path in (awkward, STATIONS / "example.yaml"):
        table(path, "-o", tmp_path / f"t.{form}")
        station = load_station(path)
        assert read_rows(tmp_path / f"t.{form}", station) == rows_of(station)


def test_names_stay_text(tmp_path, awkward):
    page = table(awkward, "--format", "html").stdout
    assert "&lt;script&gt;" in page and "&lt;b&gt;" in page
    assert "<script>" not in page and "<b>" not in page

    cells = [
        cell
        for row in csv.reader(table(awkward, "--format", "csv").stdout.splitlines())
        for cell in row
    ]
    assert "'=SUM(A1) CVE1" in cells
    assert not any(cell.startswith("=") for cell in cells)

    (tmp_path / "t.xlsx").write_bytes(table(awkward, "--format", "xlsx").stdout_bytes)
    cells = [cell for row in load_workbook(tmp_path / "t.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=SUM(A1) CVE1"} == {"s"}


@pytest.mark.parametrize(
    ("form", "sign"),
    [("json", '"movements": [\n\n]'), ("text", "0 movements"), ("html", "no movements")],
)
def test_a_station_with_no_routes_has_an_empty_table(tmp_path, form, sign):
    (tmp_path / "s.yaml").write_text(sketch("T a b", buffers="A a; B b"))
    assert sign in table(tmp_path / "s.yaml", "--format", form).stdout


def test_the_station_file_is_never_overwritten(tmp_path):
    (tmp_path / "s.yaml").write_text(RIO_ARLANZON, encoding="utf-8")
    with pytest.raises(UserError, match="this is the station file"):
        table(tmp_path / "s.yaml", "-o", tmp_path / "s.yaml")
    with pytest.raises(UserError, match="cannot be written"):
        table(RIO, "-o", tmp_path / "absent" / "t.csv")
