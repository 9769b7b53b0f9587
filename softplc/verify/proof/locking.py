"""Claims about locks: who may hold what, when a point may move, and when a lock may fall."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from softplc.blocks.motor_point import MotorPoint
from softplc.blocks.plant import Plant
from softplc.blocks.route import Route
from softplc.plc import FALSE, TRUE, Expr, all_of, any_of, none_of, when
from softplc.station.layout import Position, SignalKind
from softplc.station.table import Kind
from softplc.verify.proof.claim import Claim, Property
from softplc.verify.proof.evidence import Evidence


def at_most_one(terms: Iterable[Expr]) -> Expr:
    some, two = FALSE, []
    for term in terms:
        two.append(some & term)
        some |= term
    return none_of(two)


class Locks:
    """Who holds what. Points are taken from the track that a route runs over, so that one which
    the control table has lost is missed here."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.field = Evidence(plant)
        self.on_section: dict[str, list[tuple[Route, Expr]]] = defaultdict(list)
        self.on_point: dict[tuple[str, Position], list[tuple[Route, Expr]]] = defaultdict(list)
        points = plant.station.layout.points
        for route in plant.routes.values():
            for step, holds in zip(route.movement.steps, route.holds, strict=True):
                self.on_section[step.section].append((route, holds))
                run_over = [
                    (way.piece, way.position)
                    for way in step.ways
                    if way.position
                    and (not points[way.piece].spring or points[way.piece].toe == way.start)
                ]
                for lie in dict.fromkeys([*run_over, *step.flank.points.items()]):
                    self.on_point[lie].append((route, holds))

    def by_routes(self, point: str, position: Position, *, from_signal: str | None = None) -> Expr:
        holders = self.on_point[point, position]
        return any_of(h for route, h in holders if from_signal in (None, route.movement.origin))

    def claims(self) -> Iterator[Claim]:
        plant, id_ = self.plant, self.plant.station.id
        for name in plant.sections:
            text = f"{id_}.{name} is held for one use at a time"
            yield Claim(Property.EXCLUSIVE, text, self._section_exclusive(name))
        for name, point in plant.points.items():
            text = f"{id_}.{name} is never needed both ways"
            yield Claim(Property.EXCLUSIVE, text, self._point_exclusive(name))
            if isinstance(point, MotorPoint):
                text = f"{id_}.{name} is thrown only when it is free"
                witness = f"expect {id_}.{name}.moving false"
                yield Claim(Property.THROW, text, self._thrown_safely(point), witness)
        for name, signal in plant.signals.items():
            if signal.route_locks and signal.flank_locks:
                text = f"{id_}.{name} never serves a route and a flank at once"
                both = any_of(signal.route_locks) & any_of(signal.flank_locks)
                yield Claim(Property.EXCLUSIVE, text, ~both)
        for route in plant.routes.values():
            yield from self._releases(route)

    def _section_exclusive(self, name: str) -> Expr:
        """R11: a movement from the overlap's own signal may take it over."""
        routes, overlaps = self.on_section[name], self.plant.sections[name].overlap_locks
        return (
            at_most_one(holds for _, holds in routes)
            & at_most_one(
                any_of(lock for beyond, lock in overlaps if beyond == signal)
                for signal in dict(overlaps)
            )
            & all_of(
                lock.implies(none_of(h for route, h in routes if route.movement.origin != signal))
                for signal, lock in overlaps
            )
        )

    def _point_exclusive(self, name: str) -> Expr:
        """R11: an overlap keeps its lock until the movement that takes it over has swung it."""
        point = self.plant.points[name]
        terms = [~all_of(self.by_routes(name, p) for p in Position)]
        for p in Position:
            for signal, lock, _ in point.overlap_locks[p]:
                others = (h for r, h in self.on_point[name, p.other] if r.movement.origin != signal)
                overlaps = (other for _, other, _ in point.overlap_locks[p.other])
                terms.append(lock.implies(none_of([*others, *overlaps])))
        return all_of(terms)

    def _thrown_safely(self, point: MotorPoint) -> Expr:
        data, name = point.data, point.name
        ends = [self.plant.points[each] for each in (name, data.worked_with) if each]
        by_ema = any_of(c.given for end in ends for c in end.face.commands if c.code == "EMA")
        track_clear = all_of(self.field.clear(s) for s in (data.section, *data.fouling))
        workable = none_of((point.blocked, point.trailed, point.maintenance)).last
        terms = [~all_of(point.drive.values())]
        for p in Position:
            unlocked = ~self.by_routes(name, p.other).last & all_of(
                lock.last.implies(
                    self.by_routes(name, p, from_signal=signal) & self._no_train(signal)
                )
                for signal, lock, _ in point.overlap_locks[p.other]
            )
            # P9: a trailable point is sent after the train that has run through it.
            trailed = when(data.trailable) & point.follows_train[p]
            safe = unlocked & workable & (track_clear | by_ema | trailed)
            terms.append(point.drive[p].rises.implies(safe))
        return all_of(terms)

    def _no_train(self, signal: str) -> Expr:
        """No train is running up to a signal with an overlap behind it."""
        return none_of(
            route.holds_overlap & route.transit.held[-1]
            for route in self.plant.destinations[signal].routes
        )

    def _releases(self, route: Route) -> Iterator[Claim]:
        id_, origin = self.plant.station.id, route.origin
        by_timer = route.destination.wait.expired | self._cancelled(route)
        for index, (section, holds) in enumerate(zip(route.sections, route.holds, strict=True)):
            yield Claim(
                Property.RELEASE,
                f"{route.path} releases {section.name} only by sequence or timer",
                holds.falls.implies(by_timer | self._passed(route, index)),
                f"expect {id_}.{section.name}.locked "
                + ("shunt" if route.movement.kind is Kind.SHUNT else "train"),
            )
        # What `_cancelled` takes from the signal's memory is true.
        shown = ~origin.signal.lamps.at_danger & origin.open
        stays = route.set.last & route.set & ~origin.passed
        arrives = any_of(
            section.vacant.last
            & self.field.truly_occupied(section.name)
            & section.detection.train
            & ~route.transit.train_ahead_moves_to(index)
            for index, section in enumerate(route.sections)
        )
        yield Claim(
            Property.RELEASE,
            f"{route.path} remembers that its signal opened, and that a train entered",
            (route.set & shown).implies(origin.opened)
            & (stays & origin.opened.last).implies(
                origin.opened & (arrives & ~origin.entered.last).implies(origin.entered)
            ),
        )

    def _passed(self, route: Route, index: int) -> Expr:
        """R6: the one before is released, and it was occupied and cleared towards the next."""
        names, field = route.movement.sections, self.field
        track = self.plant.station.layout
        onward = track.onward(route.movement.steps[index].ways[-1])
        is_last = index == len(names) - 1
        if onward:
            towards = field.truly_occupied(track.section_of(onward[0]))
        else:
            towards = when(route.line is not None)
        left = route.sections[index].present.last & field.clear(names[index]) & towards
        standing = route.transit.standing
        stood = standing.expired if is_last and standing else FALSE
        behind = ~route.holds[index - 1] if index else TRUE
        return (left | stood) & behind & route.transit.held[index].last

    def _cancelled(self, route: Route) -> Expr:
        """R7, M4: no train has entered, and the wait is over or none is due."""
        origin, options = route.origin, self.plant.station.options
        cancellation, zone_1 = origin.cancellation, origin.approach.section
        ordered = any_of(c.given for c in origin.face.commands if c.code in ("DAI", "DAB"))
        ordered |= cancellation.by_itself | cancellation.cancelling.last
        shunt = (
            route.movement.kind is Kind.SHUNT and origin.signal.data.kind is not SignalKind.ENTRY
        )
        nothing_near = self.field.clear(zone_1.name) if zone_1 else TRUE
        d0, d1, d2 = (timer.expired for timer in cancellation.timers)
        waited = d2 | d1 | nothing_near & (d0 | when(shunt or options.quick_cancel))
        no_train = ~origin.entered.last & ~origin.enters
        return ordered & no_train & (~origin.opened.last | waited)
