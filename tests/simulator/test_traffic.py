import pytest

from softplc.simulator.journeys import Leg, can_all_finish
from softplc.simulator.traffic import Traffic
from tests.support.scenarios import carry_on, play
from tests.support.worlds import THE_LINE


def leg(stop):
    return Leg("", "", frozenset({stop}), stop, None, None, leaves=False, diverging=False)


def run(bench, traffic, duration_ms, every_ms=3_000):
    """Returns the sections that trains were seen on."""
    sections = set()
    for _ in range(duration_ms // every_ms):
        for order in traffic.orders():
            bench.order(order)
        bench.wait(every_ms)
        sections.update(*(train.sections for train in bench.world.trains.values()))
    return sections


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
    traffic = Traffic(bench.world)
    sections = run(bench, traffic, minutes * 60_000)
    assert traffic.finished >= 4
    assert visited <= sections
    assert bench.world.view()["faults"] == []


def test_a_train_waits_while_the_point_beyond_its_signal_moves():
    bench = play("normalise")
    traffic = Traffic(bench.world)
    run(bench, traffic, 6 * 60_000, every_ms=500)
    events = [event["text"] for event in bench.world.view()["events"]]
    assert sum("left by" in text for text in events) == traffic.finished >= 2
    assert not any("removed" in text for text in events)


def test_it_frees_a_route_that_stale_inputs_have_left_locked():
    bench = play("normalise")
    traffic = Traffic(bench.world, would_accept=lambda text: not bench.objections(text))
    while "RAR.CVE4" not in run(bench, traffic, 1_000, every_ms=1_000):
        assert bench.now_ms < 300_000
    carry_on(bench, "stale RAR\nwait 15s\nfresh RAR\nwait 2min")
    assert bench.read("RAR.A2.locked")
    run(bench, traffic, 20 * 60_000)
    assert traffic.finished >= 4


def test_it_frees_an_exit_route_that_keeps_the_next_train_off_the_line():
    bench = play("normalise")
    traffic = Traffic(bench.world, trains=1, would_accept=lambda text: not bench.objections(text))
    while "RAR.CVE4" not in run(bench, traffic, 1_000, every_ms=1_000):
        assert bench.now_ms < 300_000
    carry_on(bench, "stale RAR\nwait 2min\nfresh RAR")
    assert (bench.read("RAR.S1/1.route"), bench.world.trains) == ("in_use", {})
    run(bench, traffic, 15 * 60_000)
    assert traffic.finished >= 3
