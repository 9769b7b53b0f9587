"""Keeping a neighbour's train out while there would be no way to get it past the others.

The neighbour takes the block when it likes, and PB is the only way to say no. That must come in
time: a neighbour that has the block can route a second train as soon as the first has left. So
when trains are due close together, they are let in one to a block.

The dispatcher lifts a PB only if it gave it.
"""

from collections.abc import Iterator

from hmi_bridge.dispatch.deadlock import Safety, Standing, State, state_of
from hmi_bridge.dispatch.describer import Describer
from hmi_bridge.dispatch.hindrances import unattended
from hmi_bridge.dispatch.network import Place
from hmi_bridge.dispatch.railway import Railway, Values, station_of
from softplc.interlocking.exchange import CTC

# Time for the route that a gate was shut for to be ordered.
_KEPT_SHUT_S = 15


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
        self._needed_s: dict[str, float] = {}
        self._values: Values = {}
        self._now_s = 0.0

    def observe(self, values: Values, now_s: float) -> None:
        self._values, self._now_s = values, now_s
        self.shut = {line for line in self.shut if values[f"{line}.prohibited"]}

    def announced(self) -> Iterator[Standing]:
        """The trains that have the block, and have not been seen yet."""
        for line, leg in self._ways_in.items():
            empty = not any(self._values[f"{way.section}.occupied"] for way in leg.ways)
            if empty and self._is_incoming(line):
                yield from self._due(line)[:1]

    def shutting(self, state: State, safety: Safety) -> Iterator[str]:
        """The commands that must come before the trains are let into this state."""
        followed = [line for line in self._ways_in if self._is_incoming(line)]
        followed = [line for line in followed if self._next(line, state)]
        for line in dict.fromkeys([*followed, *self._unwelcome(state, safety)]):
            self._needed_s[line] = self._now_s
            # Under local control, keeping trains out is for the local operator.
            ours = self._values[f"{station_of(line)}.post"] == CTC
            if ours and not self._values[f"{line}.prohibited"]:
                yield _command("PB", line)

    def opening(self) -> Iterator[str]:
        for line in sorted(self.shut):
            needed = self._now_s < self._needed_s.get(line, -_KEPT_SHUT_S) + _KEPT_SHUT_S
            if needed or self._is_incoming(line):
                continue
            station = station_of(line)
            waiting = self._values[f"{station}.pending"], self._values[f"{station}.pending_post"]
            if line in self._lifting and waiting == (_command("APB", line), CTC):
                if self._values[f"{station}.confirmable"]:
                    yield f"ME {station}"
            elif not any(unattended(station, self._values)):
                yield _command("APB", line)

    def accepted(self, order: str) -> None:
        for line in self._ways_in:
            if order == _command("PB", line):
                self.shut.add(line)
                self._lifting.discard(line)
            elif order == _command("APB", line):
                self._lifting.add(line)

    def _is_incoming(self, line: str) -> bool:
        return self._values[f"{line}.block"] == "incoming"

    def _due(self, line: str) -> list[Standing]:
        place = Place(self._ways_in[line].end, 1)
        return [Standing(place, run.index) for run in self._describer.due_at(line, self._now_s)]

    def _next(self, line: str, state: State) -> Standing | None:
        inside = {train.duty for train in state}
        return next((train for train in self._due(line) if train.duty not in inside), None)

    def _unwelcome(self, state: State, safety: Safety) -> Iterator[str]:
        for line in self._ways_in:
            if train := self._next(line, state):
                if safety.safe(after := state_of([*state, train])):
                    state = after
                else:
                    yield line


def _command(code: str, line: str) -> str:
    return f"{code} {line.replace('.', ' ')}"
