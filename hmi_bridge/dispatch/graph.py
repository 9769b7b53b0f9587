"""The train graph (malla) as JSON, and taking up the trains from one that an earlier run left."""

import json
from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush

from pydantic import BaseModel, ValidationError

from hmi_bridge.dispatch.describer import Run, Stage
from hmi_bridge.dispatch.dispatcher import Dispatcher
from hmi_bridge.dispatch.railway import Json, Railway, station_of
from hmi_bridge.dispatch.timetable import Train

GRAPH_FORMAT = 1
# An older graph says little of where trains are now.
_RESUME_WITHIN_S = 1_800

_Times = Mapping[int, Sequence[float | None]]  # by call: arrival and departure


class _Progress(BaseModel):
    stage: Stage
    call: int
    head: tuple[str, str, str] | None
    arrivals_s: dict[int, int]
    departures_s: dict[int, int]
    cancelled: list[str]  # the signals at which it waits for an operator


class _Memo(BaseModel):
    format: int
    now_s: int
    duties: dict[str, _Progress]  # by the number of their first train
    prohibited: list[str]


def graph_of(dispatcher: Dispatcher, now_s: float) -> dict[str, object]:
    """docs/dispatcher.md describes it."""
    runs = dispatcher.describer.runs
    memo = _Memo(
        format=GRAPH_FORMAT,
        now_s=round(now_s),
        duties={run.duty.trains[0].number: _progress(dispatcher, run) for run in runs},
        prohibited=sorted(dispatcher.gates.shut),
    )
    return memo.model_dump(mode="json") | {
        "stations": _stations(dispatcher.railway, runs[0].duty.calls[0].station),
        "trains": [_train(dispatcher, run, t, now_s) for run in runs for t in run.duty.trains],
    }


def graph_text(graph: Json) -> str:
    return json.dumps(graph, ensure_ascii=False, separators=(",", ":"))


def resume(dispatcher: Dispatcher, text: str, now_s: float) -> bool:
    """The describer then looks for each train from where it was. Returns whether there was any."""
    try:
        memo = _Memo.model_validate_json(text)
    except ValidationError:
        return False
    if memo.format > GRAPH_FORMAT or not 0 <= now_s - memo.now_s <= _RESUME_WITHIN_S:
        return False
    dispatcher.gates.shut = set(memo.prohibited) & dispatcher.gates.lines
    for run in dispatcher.describer.runs:
        was = memo.duties.get(run.duty.trains[0].number)
        if was is None or not 0 < was.call <= len(run.duty.calls):
            continue
        head = dispatcher.railway.ways.get(was.head) if was.head else None
        run.stage = Stage.LOST if was.stage is Stage.RUNNING and not head else was.stage
        run.call, run.head, run.since_s = was.call, head, memo.now_s
        run.trail = [head.section] if head else []
        run.arrivals_s, run.departures_s = dict(was.arrivals_s), dict(was.departures_s)
        dispatcher.vetoes.standing |= {(run.index, signal) for signal in was.cancelled}
    return True


def _progress(dispatcher: Dispatcher, run: Run) -> _Progress:
    return _Progress(
        stage=run.stage,
        call=run.call,
        head=(run.head.piece, run.head.start, run.head.end) if run.head else None,
        arrivals_s={call: round(time_s) for call, time_s in run.arrivals_s.items()},
        departures_s={call: round(time_s) for call, time_s in run.departures_s.items()},
        cancelled=sorted(at for duty, at in dispatcher.vetoes.standing if duty == run.index),
    )


def _train(dispatcher: Dispatcher, run: Run, train: Train, now_s: float) -> Json:
    calls = run.duty.calls
    own = [index for index, call in enumerate(calls) if train in (call.arrives_as, call.leaves_as)]

    def line(times: _Times) -> Iterator[tuple[str, int, int]]:
        """Its points, each with the time that was planned for it."""
        for index in (each for each in own if each in times):
            call = calls[index]
            planned_s, works = (call.arrival_s, call.departure_s), (call.arrives_as, call.leaves_as)
            for time_s, due_s, as_train in zip(times[index], planned_s, works, strict=True):
                if time_s is not None and as_train is train:
                    yield call.station, round(time_s), due_s

    happened = {i: (run.arrivals_s.get(i), run.departures_s.get(i)) for i in own}
    been = [(at, min(time_s, round(now_s)), due_s) for at, time_s, due_s in line(happened)]
    foreseen = dispatcher.forecast.times_s(run.index) if dispatcher.forecast else {}
    to_come = {
        index: [None if done is not None else time_s for done, time_s in pair]
        for index in own
        if index in foreseen and (pair := zip(happened[index], foreseen[index], strict=True))
    }
    forecast = list(line(to_come))
    current = run.duty.train(run.call) is train
    stage = Stage.ARRIVED if run.call > own[-1] else run.stage
    if stage is Stage.RUNNING and not current:
        stage = Stage.EXPECTED
    _, time_s, due_s = (forecast[:1] or been[-1:] or [("", 0, 0)])[0]
    planned = line({index: (calls[index].arrival_s, calls[index].departure_s) for index in own})
    return {
        "number": train.number,
        "state": stage,
        "delay_s": time_s - due_s,
        "section": run.head.section if run.head and current else None,
        "note": dispatcher.note(run) if current else "",
        "planned": [point[:2] for point in planned],
        "run": [point[:2] for point in been],
        "forecast": [point[:2] for point in been[-1:] + forecast] if forecast else [],
    }


def _stations(railway: Railway, first: str) -> list[Json]:
    """Along the line, from the end that is nearer to where the first train starts."""
    far = _distances_m(railway, first)
    positions_m = _distances_m(railway, max(far, key=far.__getitem__))
    length_m = max(positions_m.values())
    names = {id_: layout["name"] for id_, layout in railway.stations.items()}
    return [
        {"id": id_, "name": names.get(id_, id_), "position_m": round(length_m - position_m)}
        for id_, position_m in reversed(positions_m.items())
    ]


def _distances_m(railway: Railway, start: str) -> dict[str, float]:
    """From the middle of one station to the middle of each other, the nearest first."""

    def half_m(place: str) -> float:
        tracks = (b for b in railway.berths.values() if station_of(b.section) == place)
        return max((berth.length_m for berth in tracks), default=0) / 2

    links = [
        (station_of(leg.signal), railway.open_ends.get(leg.end) or station_of(leg.end), leg)
        for leg in railway.legs
        if leg.lines and leg.order
    ]
    distances_m: dict[str, float] = {}
    queue = [(0.0, start)]
    while queue:
        distance_m, place = heappop(queue)
        if place not in distances_m:
            distances_m[place] = distance_m
            for one, other, leg in (each for each in links if place in each[:2]):
                apart_m = half_m(one) + leg.length_m + half_m(other)
                heappush(queue, (distance_m + apart_m, other if one == place else one))
    return distances_m
