"""The end of routes: blocking it (S5), and the emergency release of what ends there (R8)."""

from typing import TYPE_CHECKING

from softplc.blocks.face import Face, RailwayBlock
from softplc.plc import any_of, guard

if TYPE_CHECKING:
    from softplc.blocks.route import Route


class Destination(RailwayBlock):
    """Routes to one destination share their last section, so one at a time holds any lock."""

    def __init__(self, face: Face, routes: list["Route"]) -> None:
        super().__init__(face, f"{face.path}.destination")
        name = self.name
        self.routes = routes
        self.blocked = self.coil(
            "blocked", retained=True, true=f"{name} is blocked as a destination (BD)"
        )
        self.emergency = self.coil("emergency", true=f"the route to {name} is being released (DEI)")
        self.releases = self.coil("releases")
        self.wait = self.timer("emergency", self.times.emergency_ms)
        self.may_be_routed = ~self.blocked.last & ~self.emergency.last

    def logic(self) -> None:
        face, name = self.face, self.name
        face.switches(self.blocked, on="BD", off="ABD", what="blocked as a destination (BD)")

        locked = any_of(route.active for route in self.routes)
        signals_closed = guard(
            *(
                (~(route.set & route.origin.open).last, f"{route.movement.origin} is open")
                for route in self.routes
            )
        )
        given = face.accepts(
            "DEI", (locked.last, f"no route ends at {name}"), ~self.emergency.last, signals_closed
        )
        newly_occupied = self.let(
            "newly_occupied",
            self.emergency.last
            & any_of(
                holds.last & section.arrives
                for route in self.routes
                for section, holds in zip(route.sections, route.holds, strict=True)
            ),
        )
        self.releases.equals(self.wait.expired & ~newly_occupied)
        self.emergency.equals((given | self.emergency.last) & locked)
        self.wait.runs(self.emergency, restart=newly_occupied)

        face.shows("destination_blocked", self.blocked, "Blocked as a destination (BD)")
        face.shows("destination_locked", locked, "A route ends here")
        face.shows("emergency_release", self.emergency, "DEI is running on the route to here")
        face.shows_countdown(
            "emergency_timer_s", {self.wait: self.emergency}, "Seconds left of DEI"
        )
