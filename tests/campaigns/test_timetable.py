from random import Random

import pytest

from hmi_bridge.dispatch.deadlock import Safety
from tests.campaigns.timetable import SETTINGS, run_day, run_seed
from tests.support.dispatching import TIMETABLES

pytestmark = pytest.mark.slow

CROWDED_LINE, CROWDED_GARDEN = 3, 4


def test_the_shipped_day_on_the_line_with_random_delays_brings_every_train_in():
    day = run_day(SETTINGS[0], TIMETABLES / "whole_line.csv", Random(0))
    trains = day.graph()["trains"]
    assert len(trains) == 16
    assert max(train["delay_s"] for train in trains) > 300


@pytest.mark.parametrize("seed", [CROWDED_LINE, CROWDED_GARDEN])
def test_a_timetable_with_no_thought_for_crossings_runs_without_deadlock(tmp_path, seed):
    assert len(run_seed(seed, tmp_path, pairs=4).graph()["trains"]) == 8


def test_without_the_search_for_deadlocks_there_is_one(tmp_path, monkeypatch):
    monkeypatch.setattr(Safety, "safe", lambda *_: True)
    with pytest.raises(AssertionError, match="a deadlock"):
        run_seed(CROWDED_LINE, tmp_path)
