"""Keeping a neighbour's train out while there would be no way to get it past the others.

The neighbour takes the block when it likes, and PB is the only way to say no. The dispatcher lifts
a PB only if it gave it.
"""

from collections.abc import Iterator

from hmi_bridge.dispatch.deadlock import Safety, Standing, State, state_of
from hmi_bridge.dispatch.describer import Describer, Run
from hmi_bridge.dispatch.hindrances import unattended
from hmi_bridge.dispatch.network import Place
from hmi_bridge.dispatch.railway import Railway, Values, station_of
from softplc.interlocking.exchange import CTC


class Gates:
    def __init__(self, railway: Railway, describer: Describer) -> None:
        self._describer = describer
        self._ways_in = {
            leg.signal: leg
            for leg in railway.legs
            if not leg.order and railway.lines[leg.signal]["block"] != "none"
        }
        self.lines = frozenset(self._ways_in)
        self.shut: set[str] = set()
        self._lifting: set[str] = set()

    def announced(self, values: Values, now_s: float) -> Iterator[Standing]:
        """The trains that have the block, and have not been seen yet."""
        for line, leg in self._ways_in.items():
            empty = not any(values[f"{way.section}.occupied"] for way in leg.ways)
            due = self._describer.due_at(line, now_s)
            if due and empty and values[f"{line}.block"] == "incoming":
                yield Standing(Place(leg.end, 1), due.index)

    def to_shut(self, state: State, safety: Safety, values: Values, now_s: float) -> list[str]:
        """The open gates by which a train must not come in this state."""
        lines = []
        for line, due in self._due(state, now_s):
            if not values[f"{line}.prohibited"]:
                if safety.safe(after := self._with(state, line, due)):
                    state = after
                else:
                    lines.append(line)
        return lines

    def orders(self, state: State, safety: Safety, values: Values, now_s: float) -> Iterator[str]:
        self.shut = {line for line in self.shut if values[f"{line}.prohibited"]}
        for line in self.to_shut(state, safety, values, now_s):
            if not any(unattended(station_of(line), values)):
                yield command("PB", line)
        for line in sorted(self.shut):
            station = station_of(line)
            if self.to_shut(state, safety, {**values, f"{line}.prohibited": False}, now_s):
                continue
            waiting = (values[f"{station}.pending"], values[f"{station}.pending_post"])
            if line in self._lifting and waiting == (command("APB", line), CTC):
                if values[f"{station}.confirmable"]:
                    yield f"ME {station}"
            elif not any(unattended(station, values)):
                yield command("APB", line)

    def accepted(self, order: str) -> None:
        for line in self._ways_in:
            if order == command("PB", line):
                self.shut.add(line)
                self._lifting.discard(line)
            elif order == command("APB", line):
                self._lifting.add(line)

    def _due(self, state: State, now_s: float) -> Iterator[tuple[str, Run]]:
        inside = {train.duty for train in state}
        for line in self._ways_in:
            if (due := self._describer.due_at(line, now_s)) and due.index not in inside:
                yield line, due

    def _with(self, state: State, line: str, due: Run) -> State:
        return state_of([*state, Standing(Place(self._ways_in[line].end, 1), due.index)])


def command(code: str, line: str) -> str:
    return f"{code} {line.replace('.', ' ')}"
