"""Río Arlanzón and Estépar as two real processes, with a cable between them that can be cut."""

import pytest

from tests.support.processes import free_port, run, wait_until
from tests.support.signal_room import Operator, Room, Tap, quick_station


@pytest.mark.slow
@pytest.mark.rule("B8")
def test_a_cut_link_closes_the_exit_and_the_block_comes_back_as_both_remember_it(tmp_path):
    files = (
        quick_station(tmp_path, "rio_arlanzon", ["MAD"]),
        quick_station(tmp_path, "estepar", ["BUR"]),
    )
    ports = {"RAR": free_port(), "EST": free_port()}
    with Room(tmp_path, *files) as room:
        cables = {station: room.enter(Tap(port)) for station, port in ports.items()}

        def interlocking(file, own, other):
            link = f"{other}=opc.tcp://127.0.0.1:{cables[other].port}"
            return run([file], room.write_map(own), "--link", link, opcua=f"127.0.0.1:{ports[own]}")

        with (
            interlocking(files[0], "RAR", "EST") as west,
            interlocking(files[1], "EST", "RAR") as east,
        ):
            rar, est = Operator(room, west.url), Operator(room, east.url)
            for operator, own, other in ((rar, "RAR", "EST"), (est, "EST", "RAR")):
                operator.reset(own)
                operator.until(f"{own}.{other}.block", "none")
                operator.do(f"AB {own} {other}", f"APB {own} {other}")
            wait_until(lambda: rar.ask("I RAR S1/1 EST").result == "accepted")
            rar.until("RAR.S1/1.aspect", "clear")
            assert (rar.read("RAR.EST.block"), est.read("EST.RAR.block")) == (
                "outgoing",
                "incoming",
            )

            for cable in cables.values():
                cable.cut = True
            rar.until("RAR.EST.block", "no_data")
            assert rar.read("RAR.S1/1.aspect") == "stop"
            wait_until(lambda: not room.outputs()["RAR.S1/1.green"])
            est.until("EST.RAR.block", "no_data")
            rar.do("M RAR M1 S1/3")
            rar.until("RAR.M1.aspect", "shunt")

            for cable in cables.values():
                cable.cut = False
            rar.until("RAR.EST.block", "outgoing")
            est.until("EST.RAR.block", "incoming")
            assert rar.read("RAR.S1/1.aspect") == "stop"
            rar.do("I RAR S1/1 EST")
            rar.until("RAR.S1/1.aspect", "clear")
