"""A signal that has no routes, and shows whatever its automatisms allow. Rules W1 and W3."""

from softplc.blocks.signal import Signal
from softplc.plc import FALSE
from softplc.station.aspects import Aspect


class WiredSignal(Signal):
    def logic(self) -> None:
        super().logic()
        face, name = self.face, self.name
        held = self.coil("held", retained=True, true=f"{name} is held at stop (CS)")
        face.switches(held, on="CS", off="NPS", what="held at stop")
        face.shows("held", held, "Held at stop by CS, until NPS")
        closed = ~self.plant.area.started | held | self.held_at_stop
        self.lamps.show([(closed, Aspect.STOP)])
        for never in (self.closed_by_command, self.diverging, self.blocked):
            never.equals(FALSE)
        self._show_route([], [], {})
