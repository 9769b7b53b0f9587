"""The test specifications TS-01 to TS-06 of the thesis that describes the shipped line."""

from pathlib import Path

import pytest

from softplc.verify.scenario import read_scenario
from tests.support.scenarios import cold_bench
from tests.support.worlds import THE_LINE

FOLDER = Path(__file__).parent / "thesis"
RULES = {
    "ts-01-01": "G4 G5",
    "ts-01-02": "P6",
    "ts-01-03": "S5",
    "ts-02-01": "P2",
    "ts-02-02": "P4",
    "ts-02-03": "P7 A1",
    "ts-02-04": "P8",
    "ts-02-05": "P3",
    "ts-03-01": "T4",
    "ts-04-01": "R7 R8",
    "ts-04-02": "S5",
    "ts-04-03": "T6",
    "ts-04-04": "P5",
    "ts-05-01": "B4 B5",
    "ts-05-02": "B2 B3",
    "ts-05-03": "B7",
    "ts-05-04": "B4 B7",
    "ts-06-01": "R5",
    "ts-06-02": "S5",
    "ts-06-03": "S4",
}


def specifications(prefix):
    paths = sorted(FOLDER.glob(f"{prefix}*.scenario"))
    return [
        pytest.param(path, id=path.stem, marks=pytest.mark.rule(*RULES[path.stem].split()))
        for path in paths
    ]


def test_every_specification_has_its_file():
    assert sorted(path.stem for path in FOLDER.iterdir()) == sorted(RULES)


@pytest.mark.parametrize("path", specifications("ts-"))
def test_in_one_interlocking(path):
    bench = cold_bench(*THE_LINE)
    read_scenario(path, bench).run(bench)


@pytest.mark.parametrize("path", specifications("ts-05"))
def test_with_burgos_in_an_interlocking_of_its_own(path):
    bench = cold_bench(*THE_LINE, split=[["RAR", "EST"], ["BUR"]])
    read_scenario(path, bench).run(bench)
