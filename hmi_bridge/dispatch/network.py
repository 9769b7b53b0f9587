"""The legs that can be used as things stand, and the courses of duties over them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from hmi_bridge.dispatch.duties import Duty
from hmi_bridge.dispatch.railway import Leg, Railway, station_of

# How long a train would rather wait than take such a leg.
_DIVERGING_S = 5
_WRONG_TRACK_S = 120


class Place(NamedTuple):
    """A train that stands at a signal, and has yet to make this call and those after it."""

    signal: str
    call: int


@dataclass(frozen=True, eq=False)
class Step:
    leg: Leg
    to: Place
    made: tuple[tuple[int, float], ...]  # the calls made on the way, and how far along each is
    penalty_s: float = 0


class Network:
    def __init__(
        self, railway: Railway, closed: frozenset[str], unusable: frozenset[Leg] = frozenset()
    ) -> None:
        """A closed station holds no train, so a leg runs through it by its one usable path."""
        self.railway = railway
        self.closed = closed
        self._plain: dict[str, list[Leg]] = defaultdict(list)
        for leg in railway.legs:
            if leg not in unusable:
                self._plain[leg.signal].append(leg)
        self.legs: dict[str, list[Leg]] = defaultdict(list)
        for signal, legs in list(self._plain.items()):
            self.legs[signal] = [whole for leg in legs if (whole := self._through(leg))]
        self._holds = dict(self._holdings())
        self._courses: dict[Duty, _Course] = {}

    def holds(self, signal: str) -> str:
        """The track, or the line, that a train at this signal keeps from others."""
        return self._holds.get(signal, signal)

    def steps(self, duty: Duty, place: Place) -> list[Step]:
        """Those that bring a duty nearer to its end."""
        if duty not in self._courses:
            self._courses[duty] = _Course(self, duty)
        return self._courses[duty].steps(place)

    def step(self, duty: Duty, place: Place, leg: Leg) -> Step:
        """Where a leg takes a duty, whether or not it should go that way."""
        signal, index, made = leg.end, place.call, []
        penalty_s = _DIVERGING_S * leg.diverges
        for berth, at_m in leg.berths:
            call = duty.heading_for(index)
            can_stay = not leg.lines or (call.leaves_as and not call.turns)
            if index < len(duty.calls) and call.served_by(berth) and can_stay:
                made.append((index, at_m))
                signal = berth.back or signal if call.turns else signal
                penalty_s += _WRONG_TRACK_S * (call.track not in (None, berth.section))
                index += 1
        if leg.leaves and self.railway.open_ends[leg.end] == duty.heading_for(index).station:
            made.append((len(duty.calls) - 1, leg.length_m))
            index = len(duty.calls)
        return Step(leg, Place(signal, index), tuple(made), penalty_s)

    def _through(self, leg: Leg) -> Leg | None:
        ends = set()
        while not leg.leaves and station_of(leg.end) in self.closed:
            if leg.end in ends or not self._plain[leg.end]:
                return None
            ends.add(leg.end)
            leg = _joined(leg, self._plain[leg.end][0])
        return leg

    def _holdings(self) -> Iterator[tuple[str, str]]:
        for berth in self.railway.berths.values():
            yield from ((end, berth.section) for end in (berth.end, berth.back) if end)
        for legs in (self.railway.legs, *self.legs.values()):
            yield from ((leg.end, line_of(leg)) for leg in legs if leg.lines and not leg.leaves)


def line_of(leg: Leg) -> str:
    """The same name from either end."""
    return min(leg.lines, default="")


def _joined(leg: Leg, more: Leg) -> Leg:
    return replace(
        leg,
        end=more.end,
        ways=leg.ways + more.ways,
        length_m=leg.length_m + more.length_m,
        berths=leg.berths + tuple((berth, leg.length_m + at_m) for berth, at_m in more.berths),
        lines=leg.lines + more.lines,
        room=leg.room + (more.room if more.lines else 0),
        leaves=more.leaves,
    )


class _Course:
    """Every way in which a duty can be finished, worked out from where it is first asked."""

    def __init__(self, network: Network, duty: Duty) -> None:
        self._network = network
        self._duty = duty
        self._all: dict[Place, list[Step]] = {}
        self._useful: dict[Place, list[Step]] = {}

    def steps(self, place: Place) -> list[Step]:
        if place not in self._useful:
            self._explore(place)
            left_m = self._costs(lambda step: step.leg.length_m)
            left_s = self._costs(lambda step: step.penalty_s)
            for here, steps in self._all.items():
                nearer = [
                    replace(step, penalty_s=step.penalty_s + left_s[step.to] - left_s[here])
                    for step in steps
                    if step.to in left_m
                    if left_m[step.to] < left_m[here] or not self._comes_round(here, step)
                ]
                self._useful[here] = sorted(nearer, key=lambda step: step.penalty_s)
        return self._useful[place]

    def _comes_round(self, here: Place, step: Step) -> bool:
        """On an oval, it could be here again with no call made."""
        places = [] if step.made else [step.to]
        for place in places:
            places += {each.to for each in self._all[place] if not each.made}.difference(places)
        return here in places

    def _explore(self, start: Place) -> None:
        waiting, last = [start], len(self._duty.calls)
        while waiting:
            if (place := waiting.pop()) not in self._all:
                legs = self._network.legs[place.signal] if place.call < last else []
                steps = (self._network.step(self._duty, place, leg) for leg in legs)
                self._all[place] = [s for s in steps if not s.leg.leaves or s.to.call == last]
                waiting += [step.to for step in self._all[place]]

    def _costs(self, cost: Callable[[Step], float]) -> dict[Place, float]:
        """The least cost of finishing, from each place from which that can be done."""
        before: dict[Place, list[tuple[Place, float]]] = defaultdict(list)
        for place, steps in self._all.items():
            for step in steps:
                before[step.to].append((place, cost(step)))
        least: dict[Place, float] = {}
        queue = sorted((0.0, place) for place in self._all if place.call == len(self._duty.calls))
        while queue:
            total, place = heappop(queue)
            if total < least.get(place, inf):
                least[place] = total
                for earlier, more in before[place]:
                    heappush(queue, (total + more, earlier))
        return least
