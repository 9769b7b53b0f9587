"""The locks of a train that has entered a route, and their release behind it. Rule R6."""

from functools import cached_property
from typing import TYPE_CHECKING

from softplc.blocks.face import RailwayBlock
from softplc.plc import FALSE, TRUE, Expr, Timer, all_of, any_of, when

if TYPE_CHECKING:
    from softplc.blocks.route import Route


class Transit(RailwayBlock):
    def __init__(self, route: "Route") -> None:
        super().__init__(route.face, route.path)
        self.route = route
        names = route.movement.sections
        self.held = [self.coil(f"held.{name}", retained=True) for name in names]
        self.reached = [self.coil(f"reached.{name}") for name in names]
        self.released = [self.coil(f"released.{name}") for name in names]
        # After a restart nobody knows how far a train has come, so only DEI releases it (G6).
        self.out_of_order = self.coil("out_of_order", initial=True)
        self.starts = self.coil("starts")
        self.standing = None if route.line else self.timer("standing", self.times.destination_ms)

    def logic(self) -> None:
        route, origin = self.route, self.route.origin
        self.starts.equals(route.set.last & origin.enters)
        under_way = self.let("under_way", self.held[-1].last | self.starts)
        goes_on = ~self.starts
        # What looked like a flicker may be a vehicle that is badly detected. So a signal that opens
        # again by itself leaves its locks, and only an operator's repeat takes them away.
        dissolved = origin.renewed & route.ordered | route.destination.releases

        for index, reached in enumerate(self.reached):
            reached.equals(under_way & (self._advances_to(index) | reached.last & goes_on))
        strays = any_of(
            section.arrives & ~reached & ~self.train_ahead_moves_to(index)
            for index, (section, reached) in enumerate(
                zip(route.sections, self.reached, strict=True)
            )
            if route.needs_clear(index)
        )
        self.out_of_order.equals(under_way & (strays | self.out_of_order.last & goes_on))

        in_order = goes_on & ~self.out_of_order
        for index, (held, released) in enumerate(zip(self.held, self.released, strict=True)):
            behind = ~self.held[index - 1] if index else TRUE
            released.equals(held.last & in_order & behind & self._is_left(index))
            held.equals(self.starts | held.last & ~released & ~dissolved)

    @property
    def _has_left_zone_1(self) -> Expr:
        origin = self.route.origin
        return origin.announced & ~origin.approach.zone_1

    @cached_property
    def vanished(self) -> Expr:
        """The train has not got to a destination track, and is nowhere to be seen."""
        route = self.route
        on_the_way = self.held if route.line else self.held[:-1]
        if not on_the_way:
            return FALSE
        steps = zip(route.sections, self.held, strict=True)
        unseen = all_of(section.vacant | ~held for section, held in steps)
        # Two sections in turn are a train, where one alone may be a flicker.
        is_a_train = route.origin.announced | any_of(self.reached[1:2])
        vanished = self.coil("vanished", true=f"a train has vanished from {route.name}")
        vanished.equals(on_the_way[-1] & is_a_train & unseen)
        return vanished

    def _advances_to(self, index: int) -> Expr:
        """The head of the train comes onto this section from the one before."""
        route = self.route
        section = route.sections[index]
        # An occupation that was there before hides the train's own arrival.
        hidden = when(not route.needs_clear(index)) & section.present | route.follows(index)
        if index == 0:
            return self.starts & (section.arrives | hidden)
        from_behind = self.reached[index - 1].last & route.sections[index - 1].present
        return ~self.starts & from_behind & (section.arrives | hidden)

    def is_on(self, index: int) -> Expr:
        """The train was seen to come onto this section in order, and has not released it."""
        seen = when(self.route.needs_clear(index))
        return seen & self.held[index] & self.reached[index] & ~self.out_of_order

    def train_ahead_moves_to(self, index: int) -> Expr:
        """M1: an arrival that is the train being followed, and says nothing of this one."""
        return self.route.follows(index) & self.route.follows(index - 1) if index else FALSE

    def _is_left(self, index: int) -> Expr:
        route = self.route
        left = self.reached[index] & route.sections[index].leaves
        if index + 1 < len(route.sections):
            onward = self.reached[index + 1] & route.sections[index + 1].present
            return left & onward & (TRUE if index or route.needs_clear(1) else self._has_come())
        beyond = self.plant.sections.get(route.movement.beyond or "")
        stood = self._has_stood(self.standing) if self.standing else FALSE
        return left & (beyond.present if beyond else self._is_past_the_boundary()) | stood

    def _is_past_the_boundary(self) -> Expr:
        """Only the neighbour sees the next section, and at an open end nobody does. So it must
        at least have come over the section before."""
        line = self.route.line
        if line is None:
            return FALSE
        came = TRUE if len(self.held) > 1 else self._has_left_zone_1
        return came & (line.block.heard.boundary_occupied if line.block else TRUE)

    def _has_come(self) -> Expr:
        """Wagons that stood on the destination track do not show that a movement has reached it.
        Without this, one flicker of the first section would free its points before the train."""
        arrived = self.coil("arrived")
        arrived.latch(set=self.route.sections[1].arrives, only_while=self.reached[1])
        return arrived | self._has_left_zone_1

    def _has_stood(self, standing: Timer) -> Expr:
        """The train has been wholly on the destination track for long enough to have stopped."""
        route = self.route
        track = route.sections[-1]
        # With no section before it to be left in order, only a lasting occupation is a train.
        alone = track.present & ~route.origin.approach.zone_1
        tail_is_in = ~self.held[-2] if len(self.held) > 1 else alone
        standing.runs(self.held[-1] & self.reached[-1] & tail_is_in & track.known & ~self.starts)
        return standing.expired & track.known
