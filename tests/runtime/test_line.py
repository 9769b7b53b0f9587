"""Two interlockings as real processes, joined by the signed and encrypted link."""

from contextlib import ExitStack

import pytest

from hmi_bridge.opcua.certificates import Credentials
from hmi_bridge.opcua.client import Login
from hmi_bridge.opcua.trust import TrustList
from softplc.runtime.journal.entries import Filter, Kind, read_entries
from softplc.runtime.journal.replay import replay_journal
from tests.support.opcua import PASSWORD, write_users
from tests.support.processes import Interlock, free_port, wait_until
from tests.support.signal_room import Operator, Room, Tap, quick_station

NEIGHBOUR = {"RAR": "EST", "EST": "RAR"}


def introduce(folder):
    """Each interlocking trusts the other as its neighbour, and they and the desk each other."""
    own = {name: Credentials.load(folder / name / "pki", []) for name in (*NEIGHBOUR, "desk")}
    for station, neighbour in NEIGHBOUR.items():
        TrustList(folder / station / "pki").accept(own[neighbour].certificate, neighbour)
        TrustList(folder / station / "pki").accept(own["desk"].certificate, None)
        TrustList(folder / "desk/pki").accept(own[station].certificate, None)
    write_users(folder / "users.yaml")


@pytest.mark.slow
@pytest.mark.rule("B8")
def test_a_cut_link_closes_the_exit_signal_and_the_block_recovers(tmp_path):
    files = {
        "RAR": quick_station(tmp_path, "rio_arlanzon", ["MAD"]),
        "EST": quick_station(tmp_path, "estepar", ["BUR"]),
    }
    ports = {station: free_port() for station in files}
    introduce(tmp_path)
    with Room(tmp_path, *files.values()) as room, ExitStack() as stack:
        taps = {station: room.enter(Tap(port)) for station, port in ports.items()}
        processes = {}
        for station, neighbour in NEIGHBOUR.items():
            options = ["--io", room.write_map(station), "--state", tmp_path / station]
            options += ["--users", tmp_path / "users.yaml"]
            options += ["--link", f"{neighbour}=opc.tcp://127.0.0.1:{taps[neighbour].port}"]
            process = Interlock(
                "run", files[station], *options, opcua=f"127.0.0.1:{ports[station]}"
            )
            processes[station] = stack.enter_context(process)
        login = Login("ana", PASSWORD, tmp_path / "desk/pki")
        rar, est = (
            Operator(room, each.wait_until_serving().url, login=login)
            for each in processes.values()
        )
        for operator, station in ((rar, "RAR"), (est, "EST")):
            operator.reset(station)
            wait_until(lambda station=station: processes[station].metric("link_up"))
        for operator, line in ((rar, "RAR EST"), (est, "EST RAR")):
            operator.do(f"AB {line}", f"APB {line}")
        rar.until("RAR.EST.neighbour_prohibits", False)
        rar.until("RAR.EST.runaway", False)
        rar.do("I RAR S1/1 EST")
        wait_until(lambda: room.outputs()["RAR.S1/1.green"])
        assert est.read("EST.RAR.block") == "incoming"
        assert processes["RAR"].metric("certificate_expiry_timestamp_seconds")

        taps["RAR"].cut = taps["EST"].cut = True
        rar.until("RAR.EST.block", "no_data")
        est.until("EST.RAR.block", "no_data")
        wait_until(lambda: room.outputs()["RAR.S1/1.red"])
        assert processes["RAR"].metric("link_up", line="RAR.EST") == 0
        rar.do("I RAR E1 S1/1")
        wait_until(lambda: room.outputs()["RAR.E1.yellow"])

        taps["RAR"].cut = taps["EST"].cut = False
        rar.until("RAR.EST.block", "outgoing")
        est.until("EST.RAR.block", "incoming")
        assert rar.read("RAR.S1/1.aspect") == "stop"
        rar.do("I RAR S1/1 EST")
        wait_until(lambda: room.outputs()["RAR.S1/1.green"])

    entries = list(read_entries(tmp_path / "RAR", Filter()))
    lost = [each for each in entries if (each.kind, each.value) == (Kind.TELEGRAM, "no_data")][-1]
    assert ("RAR.S1/1.red", 1) in [(e.name, e.value) for e in entries if e.scan == lost.scan]
    assert {entry.user for entry in entries if entry.kind is Kind.COMMAND} == {"ana"}
    for station in files:
        assert not any(verdict.mismatch for verdict in replay_journal(tmp_path / station))
