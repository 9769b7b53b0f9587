"""Facts about the blocks' own state. They are proved with the rest, and assumed nowhere."""

from collections.abc import Iterator
from itertools import pairwise

from softplc.blocks.motor_point import MotorPoint
from softplc.blocks.plant import Plant
from softplc.plc import Expr, all_of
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
    for point in plant.points.values():
        if isinstance(point, MotorPoint):
            yield lemma(f"{point.path} is commanded one way", ~all_of(point.commanded.values()))
