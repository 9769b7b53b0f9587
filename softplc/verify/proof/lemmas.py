"""Facts about the blocks' own state. They are proved with the rest, and assumed nowhere."""

from collections.abc import Iterator
from itertools import pairwise

from softplc.blocks.motor_point import MotorPoint
from softplc.blocks.overlap import Overlap
from softplc.blocks.plant import Plant
from softplc.blocks.route import Route
from softplc.plc import TRUE, Expr, all_of, any_of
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
        yield lemma(f"{route.path} is known to whatever it holds", _is_known(plant, route))
    for name in plant.destinations:
        for overlap in plant.overlaps_beyond(name):
            yield lemma(f"{overlap.path} gives way only to a takeover", _gives_way(overlap))
    for origin in plant.origins.values():
        waits = origin.cancellation.cancelling
        yield lemma(
            f"{origin.path} cancels no route that is entered", waits.implies(~origin.entered)
        )
    yield from (lemma(f"{name} leaves nothing behind", holds) for name, holds in _at_rest(plant))
    for point in plant.points.values():
        if isinstance(point, MotorPoint):
            yield lemma(f"{point.path} is commanded one way", ~all_of(point.commanded.values()))


def _is_known(plant: Plant, route: Route) -> Expr:
    """R2 refuses a route on what sections, points and signals say of their own locks."""
    terms = []
    for step, holds in zip(route.movement.steps, route.holds, strict=True):
        lies = {**step.flank.points, **step.points}
        knows = [
            plant.sections[step.section].route_locked,
            *(plant.points[name].route_wants[lie] for name, lie in lies.items()),
            *(plant.signals[name].held_at_stop for name in step.flank.signals),
            plant.signals[step.signal].routed if step.signal else TRUE,
        ]
        terms.append(holds.implies(all_of(knows)))
    return all_of(terms)


def _gives_way(overlap: Overlap) -> Expr:
    """R11: a signal stays open for an undetected point only while a takeover is throwing it."""
    origin = overlap.plant.origins.get(overlap.name)
    rear = [r for r in overlap.plant.destinations[overlap.name].routes if r.overlap is overlap]
    has_train = any_of(r.transit.held[-1] | r.set & r.origin.entered for r in rear)
    terms = [overlap.in_use.equivalent(overlap.held & has_train)]
    for name, swinging in overlap.swinging.items():
        point = overlap.plant.points[name]
        takers = (route for route in (origin.routes if origin else ()) if name in route.needs)
        taken = any_of(taker.holds_point(name) for taker in takers)
        terms += [swinging.implies(point.driving & point.known), swinging.rises.implies(taken)]
    return all_of(terms)


def _at_rest(plant: Plant) -> Iterator[tuple[str, Expr]]:
    """G7: what a route's blocks remember ends with it, so none of it can meet the next route."""
    for section in plant.sections.values():
        # A timer that runs for ever would cost every scan.
        yield section.path, section.vacant.implies(~section.steady.running)
    for route in plant.routes.values():
        transit = route.transit
        memories: list[Expr] = [*transit.reached, *transit.released, transit.out_of_order]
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
