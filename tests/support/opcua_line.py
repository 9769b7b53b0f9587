"""Río Arlanzón and Estépar as two real processes, with a cable between them that can be cut."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from tests.support.processes import free_port, run, wait_until
from tests.support.signal_room import Operator, Room, Tap, quick_station


@dataclass
class Line:
    room: Room
    rar: Operator
    est: Operator
    taps: list[Tap]

    def set_cut(self, cut):
        for tap in self.taps:
            tap.cut = cut

    def open_the_exit(self):
        wait_until(lambda: self.rar.ask("I RAR S1/1 EST").result == "accepted")
        self.rar.until("RAR.S1/1.aspect", "clear")


@contextmanager
def two_interlockings(folder):
    """Both are run with --insecure and a --link, and are ready for traffic."""
    files = {
        "RAR": quick_station(folder, "rio_arlanzon", ["MAD"]),
        "EST": quick_station(folder, "estepar", ["BUR"]),
    }
    ports = {station: free_port() for station in files}
    ends = (("RAR", "EST"), ("EST", "RAR"))
    with ExitStack() as stack:
        room = stack.enter_context(Room(folder, *files.values()))
        taps = {station: room.enter(Tap(port)) for station, port in ports.items()}
        operators = []
        for own, other in ends:
            link, address = f"{other}=127.0.0.1:{taps[other].port}", f"127.0.0.1:{ports[own]}"
            stack.enter_context(
                run([files[own]], room.write_map(own), "--link", link, opcua=address)
            )
            operators.append(Operator(room, address))
        for operator, (own, other) in zip(operators, ends, strict=True):
            operator.reset(own)
            operator.until(f"{own}.{other}.block", "none")
            operator.do(f"AB {own} {other}", f"APB {own} {other}")
        yield Line(room, *operators, list(taps.values()))
