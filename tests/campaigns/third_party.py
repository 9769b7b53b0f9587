"""Imports every railway in a folder, and holds each to all that a station must pass.

python -m tests.campaigns.third_party FOLDER [--keep DIR] [--whole]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from softplc.station.load import load_station
from tests.support.drawings import assert_legible, drawn
from tests.support.source_routes import missing_routes, source_routes

SUFFIXES = (".json", ".xml", ".railml")
# The campaign grows with the square of the movements. Past this many, it is cut to these families.
MOST_ROWS_IN_FULL = 100
CORE_FAMILIES = ("TS-04-01", "RT-PASSAGE", "RT-COMPOUND")


def sources(folder):
    sectors = [path.parent for path in folder.rglob("sector.js")]
    return sorted([*sectors, *(path for path in folder.rglob("*") if path.suffix in SUFFIXES)])


def softplc(*arguments):
    command = [sys.executable, "-m", "softplc", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, "\n".join((done.stdout + done.stderr).splitlines()[-25:])
    return done.stdout


def last_line(*arguments):
    return softplc(*arguments).splitlines()[-1]


def routes_are_kept(source, station):
    routes = [] if source.is_dir() else source_routes(source)
    missing = missing_routes(routes, json.loads(softplc("table", station, "--format", "json")))
    assert not missing, f"no movement has the ends and points of {', '.join(missing)}"
    return f"all {len(routes)} have their ends and point positions"


def is_legible(station):
    assert_legible(drawn(load_station(station)))
    return "nothing overlaps"


def campaign(station, whole):
    if whole or len(load_station(station).table.incompatible) <= MOST_ROWS_IN_FULL:
        return last_line("test", station)
    outcome = last_line("test", station, *(f"--only={family}" for family in CORE_FAMILIES))
    return f"{outcome} Only {', '.join(CORE_FAMILIES)}: --whole runs all."


def trials(source, station, whole):
    return {
        "import": lambda: last_line("import", source, "-o", station, "--force"),
        "check": lambda: softplc("check", station).splitlines()[0],
        "routes": lambda: routes_are_kept(source, station),
        "drawing": lambda: is_legible(station),
        "campaign": lambda: campaign(station, whole),
        "proof": lambda: last_line("prove", station),
    }


def failures(source, folder, whole):
    print(source.name, flush=True)
    failed = []
    for name, trial in trials(source, folder / f"{source.stem}.yaml", whole).items():
        started_s = time.monotonic()
        try:
            outcome = trial()
        except AssertionError as error:
            outcome = f"FAILED: {error}"
            failed.append(f"{source.name} ({name})")
        print(f"  {name:<8} {time.monotonic() - started_s:5.1f} s  {outcome}", flush=True)
        if failed and name in ("import", "check"):
            break
    return failed


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--keep", type=Path, help="a folder for the station files")
    parser.add_argument("--whole", action="store_true", help="never cut the campaign short")
    options = parser.parse_args(arguments)
    if not (found := sources(options.folder)):
        parser.error(f"there is nothing to import in {options.folder}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        failed = [each for source in found for each in failures(source, folder, options.whole)]
    print(f"failed: {', '.join(failed)}" if failed else f"all {len(found)} passed")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
