"""Runs of plain track from junction to junction, with each spot at a whole metre along one."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from softplc.station.importers.survey import End, Junction, Role, Shape, Spot, Survey

# Long enough to be cut in two, and to hold a derailer between its ends.
_SHORTEST_M = 4
_OVERSHOOT_M = 10  # how far past its detector a signal may stand
_OBSTACLES = (Role.DERAILER, Role.DIAMOND, Role.LEVEL_CROSSING, Role.BUFFER)


@dataclass(eq=False)
class Run:
    entries: list[End]  # the end by which it enters each of its tracks
    ring: bool
    start_m: int = 0
    end_m: int = 0
    tracks: list[tuple[float, str]] = field(default_factory=list)  # where each begins
    spots: list[Spot] = field(default_factory=list)

    @property
    def ends(self) -> tuple[End, End]:
        return self.entries[0], _other(self.entries[-1])


def _other(end: End) -> End:
    return End(end.track, not end.far)


def runs_of(survey: Survey) -> list[Run]:
    """All run in the odd direction, which goes on through junctions wherever it can."""
    at = {end: junction for junction in survey.junctions for end in junction.ends}
    spots: dict[str, list[Spot]] = {track: [] for track in survey.lengths_m}
    for spot in survey.spots:
        spots[spot.track].append(spot)
    runs: list[Run] = []
    taken: set[str] = set()
    waiting = [End(track, False) for track in reversed(survey.lengths_m)]
    while waiting:
        if (entry := waiting.pop()).track not in taken:
            run = _run_through(entry, at)
            taken.update(each.track for each in run.entries)
            _measure(run, survey, spots)
            _trim(run, survey, [not run.ring and end not in at for end in run.ends])
            _draw_signals_up(run, survey)
            runs.append(run)
            first, last = run.ends
            waiting += [*map(_other, _beyond(first, at)), *_beyond(last, at)]
    return runs


def _beyond(end: End, at: dict[End, Junction]) -> Iterator[End]:
    for rail in reversed(at[end].rails) if end in at else ():
        yield from rail - {end} if end in rail else ()


def _run_through(entry: End, at: dict[End, Junction]) -> Run:
    def onward(start: End) -> list[End]:
        entries = [start]
        while (out := _other(entries[-1])) in at and at[out].shape is Shape.LINK:
            if (entered := next(_beyond(out, at))) == start:
                break
            entries.append(entered)
        return entries

    ahead = onward(entry)
    if (out := _other(ahead[-1])) in at and at[out].shape is Shape.LINK:
        return Run(ahead, ring=True)
    return Run([*map(_other, reversed(onward(_other(entry))[1:])), *ahead], ring=False)


def _measure(run: Run, survey: Survey, spots: dict[str, list[Spot]]) -> None:
    total_m = sum(survey.lengths_m[track] for track, _ in run.entries)
    run.end_m = max(_SHORTEST_M, round(total_m))
    stretch, passed_m = run.end_m / total_m if total_m else 0, 0.0
    for track, backwards in run.entries:
        length_m = survey.lengths_m[track]
        run.tracks.append((passed_m * stretch, survey.track_names[track]))
        for spot in spots[track]:
            along_m = passed_m + (length_m - spot.at_m if backwards else spot.at_m)
            at_m = min(max(round(along_m * stretch), 0), run.end_m)
            run.spots.append(replace(spot, at_m=at_m, onward=spot.onward != backwards))
        passed_m += length_m
    run.spots.sort(key=lambda spot: spot.at_m)


def _trim(run: Run, survey: Survey, free: list[bool]) -> None:
    """The track ends at its buffer stop, which need not be where the source's element ends."""
    buffers = [spot for spot in run.spots if spot.role is Role.BUFFER]
    start_m, end_m = run.start_m, run.end_m
    if buffers and free[0] and (not free[1] or len(buffers) > 1 or buffers[0].at_m < end_m / 2):
        start_m = round(buffers.pop(0).at_m)
    if buffers and free[1]:
        end_m = round(buffers.pop().at_m)
    if end_m - start_m >= _SHORTEST_M:
        run.start_m, run.end_m = start_m, end_m
    for spot in run.spots:
        if not run.start_m <= spot.at_m <= run.end_m:
            survey.notes.left_out("what stands behind a buffer stop", spot.name)
    run.spots = [spot for spot in run.spots if run.start_m <= spot.at_m <= run.end_m]


def _draw_signals_up(run: Run, survey: Survey) -> None:
    """A signal stands a little before its detector, but in a station file they share a joint."""
    standing = [spot for spot in run.spots if not spot.supplied]
    shifts_m = {
        index: _shift_m(spot, standing, survey.reach_m)
        for index, spot in enumerate(run.spots)
        if spot.role is Role.SIGNAL and not spot.supplied
    }
    taken: set[tuple[float, bool]] = set()
    # A detector belongs to the signal before it, rather than to another that is just past it.
    for index in sorted(shifts_m, key=lambda each: shifts_m[each] < 0):
        signal, shift_m = run.spots[index], shifts_m[index]
        at_m = signal.at_m + (shift_m if signal.onward else -shift_m)
        if shift_m > 0 or (shift_m < 0 and (at_m, signal.onward) not in taken):
            run.spots[index] = replace(signal, at_m=at_m)
            what = "the place of signals, to that of their detector"
            survey.notes.changed(what, f"{signal.name} by {abs(shift_m):g} m")
        taken.add((at_m, signal.onward))


def _shift_m(signal: Spot, standing: list[Spot], reach_m: float) -> float:
    """How far ahead of a signal its detector is, or 0 if it has none with nothing between."""
    sense = 1 if signal.onward else -1
    near = [
        ((spot.at_m - signal.at_m) * sense, spot.role is Role.DETECTOR)
        for spot in standing
        if spot.role in (Role.DETECTOR, *_OBSTACLES)
        or (spot.role is Role.SIGNAL and spot.onward == signal.onward and spot is not signal)
    ]
    ahead = min((each for each in near if 0 <= each[0] <= reach_m), default=(0, False))
    behind = max((each for each in near if -_OVERSHOOT_M <= each[0] < 0), default=(0, False))
    return next((gap_m for gap_m, detects in (ahead, behind) if detects), 0)
