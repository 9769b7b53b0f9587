"""The forecast, and the plan that is chosen from it.

A forecast runs the trains forward from now, each taking its next leg as soon as it can without
making a deadlock. So a single line goes to whichever train is ready first. The plan then tries each
such crossing the other way round, and keeps the change if the trains lose less time in all.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import inf
from typing import NamedTuple

from hmi_bridge.dispatch.deadlock import Safety, State, moved
from hmi_bridge.dispatch.describer import Run
from hmi_bridge.dispatch.duties import Duty
from hmi_bridge.dispatch.network import Place, Step, line_of
from hmi_bridge.dispatch.outlook import Outlook
from hmi_bridge.dispatch.railway import Leg

# For a section to clear, a block to free itself and points to move.
_TURNOVER_S = 6
_MOST_TRIALS = 8
_CALLS_COUNTED = 12
_WORTH_CHANGING_S = 1


class Entry(NamedTuple):
    """A duty's going onto a line, on its way to a call."""

    duty: int
    call: int
    line: str


Precedences = Mapping[Entry, Entry]  # the first waits until the second has happened


@dataclass(frozen=True)
class Move:
    duty: int
    step: Step
    start_s: float
    waits_for: int | None  # the duty that keeps it from starting sooner


@dataclass(frozen=True)
class Situation:
    now_s: float
    until_s: float  # beyond this, trains are taken not to hinder each other
    safety: Safety
    state: State
    outlooks: Sequence[Outlook]
    expected: Sequence[Run]  # at open ends, in their order
    lost_s: Mapping[int, float]  # by duty: how much longer it is likely to stay where it is
    not_before_s: Mapping[str, float]  # by order


@dataclass
class _Train:
    duty: Duty
    place: Place
    ready_s: float  # to leave that place
    stuck: bool = False
    times_s: dict[int, list[float]] = field(default_factory=dict)  # by call: arrival, departure

    def run(self, start_s: float, length_m: float, made: Sequence[tuple[int, float]]) -> None:
        """From its place, to have made these calls."""
        call, done_m, time_s = self.place.call, 0.0, start_s
        for call, at_m in made:
            time_s += (at_m - done_m) * self.duty.calls[call].s_per_m
            self.times_s[call], done_m = [time_s, time_s], at_m
        after = self.duty.heading_for(call + bool(made))
        self.ready_s = time_s + (length_m - done_m) * after.s_per_m
        if made and done_m >= length_m:
            self.ready_s = self.times_s[call][1] = self.duty.calls[call].leaves_at_s(time_s)


class Forecast:
    def __init__(self, situation: Situation, precedences: Precedences) -> None:
        self._situation = situation
        self._safety = situation.safety
        self._state = situation.state
        self._waiting = dict(precedences)
        self._trains: dict[int, _Train] = {}
        self._outside = [run.index for run in situation.expected]
        self._free: dict[str, tuple[float, int]] = {}  # by section or line: from when, after whom
        self._last_in: dict[str, tuple[Entry | None, str, float]] = {}  # with its end and headway
        self._clock_s = situation.now_s
        self._at_call: set[int] = set()
        self.moves: list[Move] = []
        self.crossings: list[tuple[Entry, Entry]] = []  # who went first, and who waited for that
        for outlook in situation.outlooks:
            self._begin(outlook)
        for run in situation.expected:
            due_s = max(run.duty.calls[0].departure_s, situation.now_s)
            due_s += situation.lost_s.get(run.index, 0)
            self._trains[run.index] = _Train(run.duty, Place(run.duty.start, 1), due_s)
            self._trains[run.index].times_s[0] = [due_s, due_s]
            self._at_call.add(run.index)
        while move := self._next_move():
            self._take(move)
        self.keeps_precedences = not self._waiting
        self._run_free()

    def times_s(self, duty: int) -> Mapping[int, Sequence[float]]:
        return self._trains[duty].times_s if duty in self._trains else {}

    @property
    def cost(self) -> float:
        return sum(
            train.duty.train(call).priority * max(0.0, at_s[0] - train.duty.calls[call].arrival_s)
            for train in self._trains.values()
            for call, at_s in islice(train.times_s.items(), _CALLS_COUNTED)
        )

    def _begin(self, outlook: Outlook) -> None:
        run, now_s = outlook.run, self._situation.now_s
        train = self._trains[run.index] = _Train(run.duty, Place("", run.call), now_s)
        pace = run.duty.heading_for(run.call).s_per_m
        section_m = sum(w.length_m for w in outlook.ways if w.section == outlook.ways[0].section)
        start_s = max(run.since_s, now_s - section_m * pace)
        if run.at_call:
            call, arrival_s = run.duty.calls[run.call - 1], run.arrivals_s.get(run.call - 1, -inf)
            leaves_s = max(now_s, arrival_s if outlook.steps else call.leaves_at_s(arrival_s))
            train.times_s[run.call - 1] = [max(0, arrival_s), leaves_s]
            start_s = leaves_s - section_m * pace
        start_s += self._situation.lost_s.get(run.index, 0)
        train.run(start_s, outlook.length_m, outlook.made)
        train.place = outlook.first
        train.stuck = any(each.stuck for each in self._state if each.duty == run.index)
        if outlook.made or (run.at_call and section_m >= outlook.length_m):
            self._at_call.add(run.index)
        cleared_s = start_s + _TURNOVER_S
        for way in outlook.ways[:-1]:
            cleared_s += way.length_m * pace
            self._hold(way.section, cleared_s, run.index)
        if leaves_by := outlook.ways[-1].leaves_by:
            self._hold(leaves_by, train.ready_s + _TURNOVER_S, run.index)
        for step in outlook.steps:
            self._travel(run.index, step, train.ready_s, None)

    def _hold(self, name: str, until_s: float, duty: int) -> None:
        self._free[name] = max(self._free.get(name, (0, duty)), (until_s, duty))

    def _entry(self, duty: int, leg: Leg) -> Entry:
        return Entry(duty, self._trains[duty].place.call, line_of(leg))

    def _earliest(self, duty: int, step: Step) -> Move:
        leg, train = step.leg, self._trains[duty]
        start_s = max(train.ready_s, self._situation.not_before_s.get(leg.order, 0))
        names, after = list(leg.needs), None
        if leg.lines:
            _, end, headway_s = self._last_in.get(line_of(leg), (None, "", 0))
            if end == leg.end and leg.room > 1:
                start_s = max(start_s, headway_s)
            else:
                names.append(line_of(leg))
        for name in names:
            free_s, by = self._free.get(name, (0, duty))
            if by != duty and free_s > start_s:
                start_s, after = free_s, by
        if self._clock_s > start_s + _TURNOVER_S and self.moves:
            after = self.moves[-1].duty
        return Move(duty, step, max(start_s, self._clock_s), after)

    def _candidates(self) -> Iterator[Move]:
        gates: set[str] = set()
        for duty, train in self._trains.items():
            if duty in self._outside:
                if train.place.signal in gates:
                    continue
                gates.add(train.place.signal)
            if train.stuck or train.ready_s > self._situation.until_s:
                continue
            for step in self._safety.network.steps(train.duty, train.place):
                if not self._waiting or self._entry(duty, step.leg) not in self._waiting:
                    yield self._earliest(duty, step)

    def _next_move(self) -> Move | None:
        moves = sorted(self._candidates(), key=lambda move: move.start_s + move.step.penalty_s)
        in_time = (move for move in moves if move.start_s <= self._situation.until_s)
        return next((m for m in in_time if self._safety.allows(self._state, m.duty, m.step)), None)

    def _take(self, move: Move) -> None:
        duty, leg = move.duty, move.step.leg
        entry = self._entry(duty, leg) if leg.lines else None
        if entry:
            before, _, _ = self._last_in.get(entry.line, (None, "", 0))
            if before and before.duty != duty and move.waits_for is not None:
                self.crossings.append((before, entry))
            self._waiting = {one: other for one, other in self._waiting.items() if other != entry}
        if duty in self._outside:
            self._outside.remove(duty)
            entry = None  # a neighbour's train cannot be asked to wait
        self.moves.append(move)
        self._clock_s = move.start_s
        self._state = moved(self._state, duty, move.step)
        self._travel(duty, move.step, move.start_s, entry)

    def _travel(self, duty: int, step: Step, start_s: float, entry: Entry | None) -> None:
        train, leg = self._trains[duty], step.leg
        if duty in self._at_call:
            train.times_s[train.place.call - 1][1] = start_s
        pace = train.duty.heading_for(train.place.call).s_per_m
        cleared_s = start_s + leg.route_m * pace + _TURNOVER_S
        for section in leg.needs:
            self._hold(section, cleared_s, duty)
        vacated_s = start_s + min(leg.route_m, leg.ways[0].length_m) * pace + _TURNOVER_S
        self._hold(self._safety.network.holds(train.place.signal), vacated_s, duty)
        train.run(start_s, leg.length_m, step.made)
        train.place = step.to
        if step.made and not leg.lines:
            self._at_call.add(duty)
        else:
            self._at_call.discard(duty)
        if leg.lines:
            headway_s = start_s + (train.ready_s - start_s) / leg.room
            self._last_in[line_of(leg)] = entry, leg.end, headway_s
        if leg.leaves:
            self._hold(line_of(leg), train.ready_s + _TURNOVER_S, duty)

    def _run_free(self) -> None:
        """What is left of each duty, as if it were alone."""
        for duty, train in self._trains.items():
            calls, first = train.duty.calls, train.place.call
            time_s = max(train.ready_s, self._situation.until_s)
            if duty in self._at_call and first < len(calls):
                train.times_s[first - 1][1] = time_s
            for index in range(first, len(calls)):
                if index > first or duty in self._at_call:
                    time_s += calls[index].run_s
                train.times_s[index] = [time_s, calls[index].leaves_at_s(time_s)]
                time_s = train.times_s[index][1]


def plan(situation: Situation) -> Forecast:
    precedences: Precedences = {}
    best = Forecast(situation, precedences)
    tried: set[tuple[Entry, Entry]] = set()
    for _ in range(_MOST_TRIALS):
        crossing = next((each for each in best.crossings if each not in tried), None)
        if crossing is None:
            break
        first, second = crossing
        tried |= {crossing, (second, first)}
        trial = Forecast(situation, changed := {**precedences, first: second})
        if trial.keeps_precedences and trial.cost < best.cost - _WORTH_CHANGING_S:
            best, precedences = trial, changed
    return best
