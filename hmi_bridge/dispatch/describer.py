"""The train describer: it follows each train's head from section to section.

It has only the indications to go by. A head steps forward when the section that the rails lead to
becomes occupied, unless a signal with no route stands between. A train that follows another on
sight enters an occupied section unseen, and steps when its own section clears.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import takewhile

from hmi_bridge.dispatch.duties import Duty
from hmi_bridge.dispatch.railway import Leg, Railway, Values, Way, station_of

# A train that comes sooner than this is not the timetable's. One that was due longer ago than
# this when the dispatcher started is not waited for.
DUE_WITHIN_S = 900
# Rule T1's second, and the time to the next look, on a clock that a simulator may hurry tenfold.
_DOUBT_S = 25


class Stage(StrEnum):
    EXPECTED = "expected"
    RUNNING = "running"
    ARRIVED = "arrived"
    MISSED = "missed"
    LOST = "lost"


@dataclass(eq=False)
class Run:
    """A duty as it goes. One that has ended in a station keeps its head until it is taken away."""

    index: int
    duty: Duty
    stage: Stage = Stage.EXPECTED
    call: int = 1  # the next that it has to make
    head: Way | None = None  # the way by which it came into its foremost section
    since_s: float = 0
    trail: list[str] = field(default_factory=list)  # the sections under it, from its head back
    arrivals_s: dict[int, float] = field(default_factory=dict)
    departures_s: dict[int, float] = field(default_factory=dict)

    @property
    def number(self) -> str:
        return self.duty.train(self.call).number

    @property
    def at_call(self) -> bool:
        """It has made a call, and has not yet left that track."""
        return self.head is not None and self.call - 1 not in self.departures_s


class Describer:
    def __init__(self, railway: Railway, duties: Sequence[Duty], now_s: float) -> None:
        self._railway = railway
        self.runs = [Run(index, duty) for index, duty in enumerate(duties)]
        for run in self.runs:
            if run.duty.calls[0].departure_s < now_s - DUE_WITHIN_S:
                run.stage = Stage.MISSED
        self._ways_in = {leg.signal: leg for leg in railway.legs if not leg.order}
        self._strangers: set[str] = set()  # open ends that an unknown train may be leaving by
        self._values: Values = {}
        self._occupied: set[str] = set()
        self._doubted_s: dict[str, float] = {}  # when they last had no data, if clear before

    @property
    def present(self) -> list[Run]:
        """Of two trains in a section, the one that is ahead comes first."""
        return sorted((run for run in self.runs if run.head), key=lambda run: run.since_s)

    @property
    def explained(self) -> set[str]:
        return {section for run in self.runs for section in run.trail}

    def due_at(self, open_end: str, now_s: float) -> list[Run]:
        """Trains are taken to come on in the order of the timetable."""
        return [
            run
            for run in self.runs
            if run.stage is Stage.EXPECTED and run.duty.start == open_end
            if run.duty.calls[0].departure_s <= now_s + DUE_WITHIN_S
        ]

    def observe(self, values: Values, now_s: float) -> None:
        self._sense(values, now_s)
        for run in self.present:
            self._advance(run, now_s)
        for run in self.present:
            if run.head and self._has_left(run.head):
                self._leave(run, now_s)
            elif run.head and run.head.section not in self._occupied:
                self._find(run, run.head, now_s)
            run.trail = list(takewhile(self._occupied.__contains__, run.trail))
        for leg in self._ways_in.values():
            self._admit(leg, now_s)
        for run in self.runs:
            if run.stage is Stage.EXPECTED and run.duty.start not in self._ways_in:
                self._take_up(run, now_s)

    def _sense(self, values: Values, now_s: float) -> None:
        """A section without data reads occupied, which is no movement (rule G1). It goes on doing
        so for a moment after the data is back (rule T1)."""
        self._values = values
        for name in self._railway.sections:
            if not values[f"{name}.data_ok"] or values[f"{name}.fault"]:
                if name not in self._occupied or name in self._doubted_s:
                    self._doubted_s[name] = now_s
            elif values[f"{name}.occupied"]:
                self._occupied.add(name)
                if now_s > self._doubted_s.get(name, now_s) + _DOUBT_S:
                    del self._doubted_s[name]
            else:
                self._occupied.discard(name)
                self._doubted_s.pop(name, None)

    def _sections_ahead(self, head: Way) -> Iterator[Way]:
        """The way into each of them."""
        section = head.section
        for way in head.ahead(self._values):
            if way.section != section:
                section = way.section
                yield way

    def _is_news(self, way: Way) -> bool:
        return way.section in self._occupied and way.section not in self.explained

    def _advance(self, run: Run, now_s: float) -> None:
        while run.head and (way := next(self._sections_ahead(run.head), None)):
            barred = way.signal and self._values[f"{way.signal}.route"] == "free"
            left = run.head.section not in self._occupied and way.section in self._occupied
            sure = not barred and way.section not in self._doubted_s
            if not (left or (sure and self._is_news(way))):
                return
            self._enter(run, way, now_s)

    def _find(self, run: Run, head: Way, now_s: float) -> None:
        """Its section has cleared, and the next is clear too."""
        behind = next(self._sections_ahead(head.back), None)
        own_trail = run.trail[1:2] == [behind and behind.section]
        heads = {other.head.section for other in self.runs if other.head}
        if behind and own_trail and behind.section in self._occupied - heads:
            run.head, run.trail = behind.back, run.trail[1:]  # a false occupation, or it backed
            return
        if behind and self._is_news(behind):
            self._enter(run, behind, now_s)
            return
        # The indications may have been away while it ran on.
        onward = self._sections_ahead(head)
        passed = list(takewhile(lambda way: way.section not in self._occupied, onward))
        if any(way.section in self._doubted_s for way in passed):
            return  # it may well be in there
        last = passed[-1] if passed else head
        found = next(self._sections_ahead(last), None)
        leaves = not found and any(way.leaves_by for way in (last, *last.ahead(self._values)))
        if found and self._is_news(found):
            for way in (*passed, found):
                self._enter(run, way, now_s)
        elif leaves:
            self._leave(run, now_s)
        else:
            self._give_up(run)

    def _has_left(self, head: Way) -> bool:
        """The neighbour has the block. Its train may come on before the line is seen clear."""
        return any(
            head.back in leg.ways and self._values[f"{line}.block"] == "incoming"
            for line, leg in self._ways_in.items()
        )

    def _leave(self, run: Run, now_s: float) -> None:
        if run.duty.heading_for(run.call).station not in self._railway.stations:
            run.departures_s.setdefault(run.call - 1, now_s)
            run.arrivals_s[run.call] = now_s
            run.stage, run.call = Stage.ARRIVED, run.call + 1
        self._give_up(run)

    def _give_up(self, run: Run) -> None:
        way_in = self._ways_in.get(run.duty.start)
        if way_in and run.call == 1 and run.head is way_in.ways[0]:
            run.stage, run.departures_s = Stage.EXPECTED, {}  # it was never a train
        elif run.stage is Stage.RUNNING:
            run.stage = Stage.LOST
        run.head, run.trail = None, []

    def _enter(self, run: Run, way: Way, now_s: float) -> None:
        if run.at_call:
            run.departures_s[run.call - 1] = now_s
            if run.call - 1 in run.arrivals_s:
                run.arrivals_s[run.call - 1] = min(run.arrivals_s[run.call - 1], now_s)
        run.head, run.since_s = way, now_s
        run.trail.insert(0, way.section)
        berth, call = self._railway.berths.get(way), run.duty.heading_for(run.call)
        if berth and run.stage is Stage.RUNNING and call.served_by(berth):
            run.arrivals_s[run.call] = now_s + berth.length_m * call.s_per_m
            run.call += 1
            if call.turns:
                run.head = way.back
            if run.call == len(run.duty.calls):
                run.stage = Stage.ARRIVED

    def _admit(self, leg: Leg, now_s: float) -> None:
        """The section need not have been seen clear: a train may come on the heels of another."""
        first, line = leg.ways[0], leg.signal
        inner = next(self._sections_ahead(first), None)
        if first.section not in self._occupied:
            self._strangers.discard(line)
        elif inner and self._is_news(inner):
            self._strangers.add(line)
        sent = self._values[f"{line}.block"] == "incoming"
        sent |= self._railway.lines[line]["block"] == "none"
        sure = line not in self._strangers and first.section not in self._doubted_s
        if sent and sure and self._is_news(first) and (due := self.due_at(line, now_s)):
            run = due[0]
            run.stage = Stage.RUNNING
            self._enter(run, first, now_s)
            run.departures_s[0] = now_s

    def _take_up(self, run: Run, now_s: float) -> None:
        """A duty that starts in a station is whatever stands on its track."""
        first = run.duty.calls[0]
        if first.track and first.track in self._occupied - self.explained - self._doubted_s.keys():
            ways = self._railway.ways.values()
            facing = (w for w in ways if any(on.signal == run.duty.start for on in w.onward))
            run.head = next(w for w in facing if station_of(w.section) == first.station)
            run.stage, run.since_s, run.trail = Stage.RUNNING, now_s, [first.track]
