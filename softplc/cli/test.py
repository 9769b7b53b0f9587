"""`softplc test`."""

from pathlib import Path
from typing import Annotated

import typer

from softplc.files.errors import FileError, Problem, UserError
from softplc.station.load import load_stations
from softplc.verify.bench import Bench
from softplc.verify.scenario import Scenario, ScenarioFailure, read_scenario


def test(
    stations: Annotated[list[Path], typer.Argument(metavar="STATION...", help="Station files.")],
    scenario: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A scenario to run; may be repeated.")
    ] = None,
    split: Annotated[
        bool, typer.Option("--split", help="Give each station an interlocking of its own.")
    ] = False,
) -> None:
    """Run scenarios on virtual time, under the safety monitor."""
    if not scenario:
        raise UserError("there is nothing to run; name a scenario with --scenario FILE")
    bench = Bench(load_stations(stations), split=split)
    passed = [_run(each, bench.fork()) for each in _read(scenario, bench)]
    print(f"{sum(passed)} passed, {passed.count(False)} failed")
    if not all(passed):
        raise typer.Exit(1)


def _read(paths: list[Path], bench: Bench) -> list[Scenario]:
    """Every scenario, or the faults of them all."""
    scenarios = []
    problems: list[Problem] = []
    for path in paths:
        try:
            scenarios.append(read_scenario(path, bench))
        except FileError as error:
            problems += error.problems
    if problems:
        raise FileError(problems)
    return scenarios


def _run(scenario: Scenario, bench: Bench) -> bool:
    try:
        scenario.run(bench)
    except ScenarioFailure as failure:
        print(f"FAILED {failure}")
        return False
    print(f"passed {scenario.source}: {len(scenario.lines)} steps, {bench.now_ms / 1000:g} s")
    return True
