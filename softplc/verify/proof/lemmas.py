"""Facts about the blocks' own state. They are proved with the rest, and assumed nowhere."""

from collections.abc import Iterator
from itertools import pairwise

from softplc.blocks.motor_point import MotorPoint
from softplc.blocks.plant import Plant
from softplc.plc import Expr, all_of, any_of
from softplc.verify.proof.claim import Claim, Property


def lemmas(plant: Plant) -> Iterator[Claim]:
    def lemma(text: str, holds: Expr) -> Claim:
        return Claim(Property.LEMMA, text, holds)

    for route in plant.routes.values():
        in_order = all_of(behind.implies(ahead) for behind, ahead in pairwise(route.transit.held))
        yield lemma(f"{route.path} holds what lies ahead of whatever it holds", in_order)
        yield lemma(
            f"{route.path} has an overlap only while it is held",
            route.holds_overlap.implies(route.active),
        )
    for origin in plant.origins.values():
        waits = origin.cancellation.cancelling
        yield lemma(
            f"{origin.path} cancels no route that is entered", waits.implies(~origin.entered)
        )
    yield from (lemma(f"{name} leaves nothing behind", holds) for name, holds in _at_rest(plant))
    for point in plant.points.values():
        if isinstance(point, MotorPoint):
            yield lemma(f"{point.path} is commanded one way", ~all_of(point.commanded.values()))


def _at_rest(plant: Plant) -> Iterator[tuple[str, Expr]]:
    """G7: what a route's blocks remember ends with it, so none of it can meet the next route."""
    for route in plant.routes.values():
        transit = route.transit
        memories: list[Expr] = [
            *transit.reached,
            *transit.released,
            transit.out_of_order,
            transit.vanished,
        ]
        in_use = transit.held[-1] | transit.held[-1].last
        yield route.path, any_of(memories).implies(in_use) & route.ertms.implies(route.set)
    for origin in plant.origins.values():
        waits = [timer.running for timer in origin.cancellation.timers]
        memories = [origin.opened, origin.entered, origin.stick, origin.succession, *waits]
        some_route = any_of(route.active for route in origin.routes)
        yield (
            origin.path,
            any_of(memories).implies(origin.set) & origin.emergency.implies(some_route),
        )
        for overlap in plant.overlaps_beyond(origin.name):
            memories = [overlap.in_use, *overlap.locks.values(), *overlap.swinging.values()]
            yield overlap.path, any_of(memories).implies(overlap.held)
