"""`softplc dispatch` as a real process, over OPC UA."""

import json

import pytest

from hmi_bridge.opcua import limits
from hmi_bridge.opcua.client import Client, Login
from tests.support.dispatching import written
from tests.support.opcua import Rig
from tests.support.processes import demo, softplc, softplc_process, wait_until
from tests.support.scenarios import play

# Two trains that cross at Río Arlanzón.
CROSSING = """
    1,MAD,,8:00
    1,RAR,8:01:30,8:02:30
    1,EST,8:04,
    2,EST,,8:00:20
    2,RAR,8:02,8:02:30
    2,MAD,8:04,
"""


@pytest.fixture(scope="module")
def _rig():
    with Rig(play("normalise"), simulated=True) as rig:
        yield rig


@pytest.fixture
def rig(_rig):
    _rig.reset()
    return _rig


@pytest.mark.slow
def test_the_dispatcher_crosses_two_trains_and_a_second_one_takes_over_half_way(rig, tmp_path):
    """The field moves only when the test lets time pass, so a slow machine changes nothing."""
    path = written(tmp_path, CROSSING)
    rig.play("health ctc_present true")
    command = ("dispatch", path, "--server", rig.url)

    def graph():
        return json.loads(softplc("get", "Dispatcher.graph", "--server", rig.url).stdout)

    with softplc_process(*command, "--at", "8:00", "--take-control") as first:
        wait_until(lambda: rig.bench.read("RAR.post") == "ctc")
        rig.play("train 1 from RAR.MAD\nwait 1s")
        first.wait_for("1 leaves MAD")
        rig.play("wait 55s")
        first.wait_for("I RAR E1 S1/1")
        rig.play("wait 1min")
        first.wait_for("1 is at RAR")
        wait_until(lambda: graph()["trains"][0]["section"] == "RAR.CV1")
    assert "I RAR S1/1 EST" not in first.output

    rig.play("train 2 from RAR.EST\nwait 1min")
    with softplc_process(*command, "--at", "8:20") as second:
        second.wait_for("taking up the trains")
        second.wait_for("I RAR E4 S2/3")
        rig.play("wait 2min")
        second.wait_for("I RAR S1/1 EST")
        second.wait_for("I RAR S2/3 MAD")
        rig.play("wait 30s")
        second.wait_for("2 leaves RAR")
        rig.play("wait 3min")
        assert second.popen.wait(90) == 0
    assert "the timetable is done: 2 arrived" in second.output
    assert not rig.bench.world.trains
    assert {request.order.post for request in rig.requests} == {"ctc"}
    assert [train["state"] for train in graph()["trains"]] == ["arrived", "arrived"]


@pytest.mark.slow
def test_the_demo_runs_the_miniature_railway_to_its_timetable():
    with demo("miniature", "--timetable", "miniature") as railway:
        railway.wait_for("101 leaves COC", timeout_s=180)
        railway.wait_for("I PIN E1 S1/1")
        assert softplc("get", "MOL.closed", "--server", railway.url).stdout == "true\n"


@pytest.mark.slow
def test_it_says_why_it_cannot_start(rig, tmp_path):
    path = written(tmp_path, CROSSING.replace("2,EST", "2,BUR"))
    for arguments, cause in [
        (["--user", "local"], "give --user the name of an operator at the post ctc"),
        (["--at", "8"], "--at: 8 is not a time of day"),
        ([], "timetable.csv:5: BUR is no station here"),
    ]:
        done = softplc("dispatch", path, "--server", rig.url, *arguments)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr
    assert rig.requests == []


async def test_only_the_ctc_may_publish_a_graph_and_not_a_huge_one(rig):
    async with Client(rig.url) as local, Client(rig.url, Login("ctc")) as ctc:
        assert await ctc.call("Dispatcher.Publish", "{}") == ("accepted", "")
        assert (await local.call("Dispatcher.Publish", "[1]"))[0] == "refused"
        huge = " " * (limits.GRAPH_CHARACTERS + 1)
        assert (await ctc.call("Dispatcher.Publish", huge))[0] == "refused"
        assert await local.read("Dispatcher.graph") == "{}"
        assert await local.read("Dispatcher.live") is True


@pytest.mark.slow
def test_each_of_two_interlockings_gets_its_own_orders_and_the_graph(rig, tmp_path):
    path = written(tmp_path, "1,EST,,8:00,2\n1,RAR,8:03,\n")
    with Rig(play("normalise\ntrain 1 on EST.CV2 even", "estepar")) as other:
        for each in (rig, other):
            each.play("health ctc_present true")
        servers = ("--server", rig.url, "--server", other.url)
        with softplc_process("dispatch", path, *servers, "--at", "8:00", "--take-control") as both:
            both.wait_for("I EST S2/2 RAR")
            for url in (rig.url, other.url):
                get = ("get", "Dispatcher.graph", "--server", url)
                wait_until(lambda get=get: '"section":"EST.CV2"' in softplc(*get).stdout)
    assert [each.order.text for each in other.requests] == ["C EST", "I EST S2/2 RAR"]
    assert rig.requests[0].order.text == "C RAR"
