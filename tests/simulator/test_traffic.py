import pytest

from softplc.simulator.journeys import Leg, can_all_finish
from softplc.simulator.traffic import Traffic
from tests.support.scenarios import play
from tests.support.worlds import THE_LINE


def leg(stop):
    return Leg("", "", frozenset({stop}), stop, None, None, leaves=False, diverging=False)


def test_opposing_trains_can_finish_only_by_way_of_a_loop():
    east = ("west line", (leg("track 1"), leg("east line")))
    assert not can_all_finish([east, ("east line", (leg("track 1"), leg("west line")))])
    assert can_all_finish([east, ("east line", (leg("track 2"), leg("west line")))])


@pytest.mark.parametrize(
    ("stations", "minutes", "visited"),
    [
        (["rio_arlanzon"], 20, {"RAR.CV1", "RAR.CV3"}),
        (["example"], 20, {"EJE.CVL1", "EJE.CVL2", "EJE.CVL4"}),
        pytest.param(THE_LINE, 60, {"RAR.CV3", "EST.CV2", "BUR.CV4"}, marks=pytest.mark.slow),
    ],
)
def test_trains_keep_running_and_cross_at_loops(stations, minutes, visited):
    bench = play("normalise", *stations)
    traffic, sections = Traffic(bench.world), set()
    for _ in range(minutes * 20):
        for order in traffic.orders():
            bench.order(order)
        bench.wait(3_000)
        sections.update(*(train.sections for train in bench.world.trains.values()))
    assert traffic.finished >= 4
    assert visited <= sections
    assert bench.world.view()["faults"] == []
