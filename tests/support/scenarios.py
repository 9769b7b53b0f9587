"""Run scenario text on shipped stations or on station text."""

from functools import cache

from softplc.verify.bench import Bench
from softplc.verify.scenario import parse_scenario
from tests.support.worlds import station


@cache
def _cold(stations, split, stand_ins):
    return Bench(map(station, stations), split=split, stand_ins=stand_ins)


def cold_bench(*stations, split=False, stand_ins=True):
    """A bench at a cold start; on Río Arlanzón unless stations are given."""
    stations = stations or ("rio_arlanzon",)
    if not isinstance(split, bool):
        split = tuple(map(tuple, split))
    if all(isinstance(each, str) for each in stations):
        return _cold(stations, split, stand_ins).fork()
    return Bench(map(station, stations), split=split, stand_ins=stand_ins)


def carry_on(bench, text):
    """Run more steps on a bench. Raises ScenarioFailure, or FileError for a misspelt step."""
    parse_scenario(text, "scenario", bench).run(bench)
    return bench


def play(text, *stations, split=False, stand_ins=True):
    """Run steps from a cold start, and return the bench."""
    return carry_on(cold_bench(*stations, split=split, stand_ins=stand_ins), text)
