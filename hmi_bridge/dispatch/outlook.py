"""Where each train will next have to stop, going by the routes that are set, whoever set them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

from hmi_bridge.dispatch.deadlock import Standing, State, state_of
from hmi_bridge.dispatch.describer import Run
from hmi_bridge.dispatch.network import Network, Place, Step
from hmi_bridge.dispatch.railway import Values, Way, station_of

ROUTE_SET = ("marked", "formed", "supervised")


@dataclass(eq=False)
class Outlook:
    run: Run
    first: Place  # the next signal at which it can be held; no signal, if it is on its way out
    ways: list[Way]  # from the start of its head's section up to there
    made: list[tuple[int, float]] = field(default_factory=list)  # calls, as in a Step
    steps: list[Step] = field(default_factory=list)  # the routes that it has from there on

    @property
    def place(self) -> Place | None:
        if self.steps:
            return None if self.steps[-1].leg.leaves else self.steps[-1].to
        return self.first if self.first.signal else None

    @property
    def length_m(self) -> float:
        return sum(way.length_m for way in self.ways)

    @property
    def must_stop_first(self) -> bool:
        """It has a call ahead where it stops, so it gets no route beyond until it is there."""
        made = [*self.made, *(each for step in self.steps for each in step.made)]
        calls = self.run.duty.calls
        return bool(made) and calls[made[-1][0]].stops and made[-1][0] not in self._passed

    @property
    def _passed(self) -> set[int]:
        """Calls at a closed station, where no train can be held."""
        through = [index for step in self.steps if step.leg.lines for index, _ in step.made]
        return {*through, *(index for index, at_m in self.made if at_m < self.length_m)}


def outlooks_of(runs: Iterable[Run], network: Network, values: Values) -> list[Outlook]:
    """A route belongs to the train nearest its signal. They come in their order at each signal."""
    outlooks = [_up_to_signal(run, run.head, network, values) for run in runs if run.head]
    queue = [(each.length_m, rank) for rank, each in enumerate(outlooks)]
    heapify(queue)
    reached: set[str] = set()
    ordered = []
    while queue:
        distance_m, rank = heappop(queue)
        outlook = outlooks[rank]
        place = outlook.place
        if place and place.signal not in reached and (step := _set(outlook, network, values)):
            outlook.steps.append(step)
            heappush(queue, (distance_m + step.leg.length_m, rank))
        else:
            ordered.append(outlook)
        reached.add(place.signal if place else "")
    return ordered


def state_from(outlooks: Iterable[Outlook]) -> State:
    return state_of(Standing(each.place, each.run.index) for each in outlooks if each.place)


def _up_to_signal(run: Run, head: Way, network: Network, values: Values) -> Outlook:
    outlook, index = Outlook(run, Place("", run.call), [head]), run.call
    signal = head.buffer
    for way in head.ahead(values):
        if way.signal and station_of(way.signal) not in network.closed:
            signal = way.signal
            break
        berth, call = network.railway.berths.get(way), run.duty.heading_for(index)
        arrives = way.section != outlook.ways[-1].section and index < len(run.duty.calls)
        if berth and arrives and call.served_by(berth):
            outlook.made.append((index, outlook.length_m + berth.length_m))
            index += 1
            if call.turns:
                outlook.ways.append(way)
                signal = berth.back
                break
        outlook.ways.append(way)
        signal = way.buffer
    if signal is None and not outlook.ways[-1].leaves_by:
        signal = outlook.ways[-1].section  # before a point that lies for neither track
    outlook.first = Place(signal or "", index)
    return outlook


def _set(outlook: Outlook, network: Network, values: Values) -> Step | None:
    place = outlook.place
    if not place or values.get(f"{place.signal}.route") not in ROUTE_SET:
        return None
    destination = values[f"{place.signal}.destination"]
    legs = [leg for leg in network.legs[place.signal] if leg.destination == destination]
    legs.sort(key=lambda leg: sum(values[f"{p}.commanded"] != at for p, at in leg.points.items()))
    return network.step(outlook.run.duty, place, legs[0]) if legs else None
