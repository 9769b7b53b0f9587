"""Runs a journal through the logic again, and compares every state and answer with the record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from softplc.files.errors import UserError
from softplc.interlocking import Interlocking, State
from softplc.interlocking.exchange import Health, Heard, Order, Stimulus
from softplc.runtime.journal.changes import Observer, patch, state_hash
from softplc.runtime.journal.segment import Row, Segment, Start, opened, segments_of_state
from softplc.station.load import parse_station


@dataclass(frozen=True)
class Verdict:
    segment: Path
    scans: int  # that came out as recorded
    mismatch: str = ""


class _MismatchError(Exception):
    pass


def replay_journal(state_folder: Path) -> Iterator[Verdict]:
    """One verdict for each segment. A tail that a crash cut off is simply not there to compare."""
    logics: dict[tuple[object, ...], Interlocking] = {}
    endings: dict[int, str] = {}  # the hash with which the segment before ended, by its number
    for path in segments_of_state(state_folder):
        if not path.exists():
            continue  # retention has taken it since
        with opened(path) as segment:
            start = segment.start()
            key = (start.fingerprint, start.stand_ins, *start.stations.values())
            if key not in logics:
                logics = {key: _logic_of(start, path)}
            logic, number, scans = logics[key], int(path.stem), 0
            state = logic.resume(start.snapshot)
            try:
                began = state_hash(logic, state)
                if start.continues and endings.get(number - 1, began) != began:
                    raise _MismatchError("its snapshot is not where the segment before ended")
                for row in _matching_rows(logic, state, segment):
                    scans, endings = scans + 1, {number: row.hash}
            except _MismatchError as mismatch:
                endings = {}
                yield Verdict(path, scans, str(mismatch))
            else:
                yield Verdict(path, scans)


def _logic_of(start: Start, path: Path) -> Interlocking:
    stations = [parse_station(text, f"{path}:{name}") for name, text in start.stations.items()]
    logic = Interlocking(stations, stand_ins=start.stand_ins)
    if logic.fingerprint != start.fingerprint:
        raise UserError(
            f"{path}: was recorded by other logic than this softplc builds from its stations; "
            f"replay it with softplc {start.version}"
        )
    return logic


def _matching_rows(logic: Interlocking, state: State, segment: Segment) -> Iterator[Row]:
    observer = Observer(logic, state)
    stimulus = Stimulus(0, {})
    heard: dict[str, dict[str, Any]] = {}
    for number, row in enumerate(segment.rows(), start=1):
        if row.number != number:
            raise _MismatchError(f"a row is missing before scan {row.scan}")
        if row.idle_ms:
            state, _ = logic.scan(state, replace(stimulus, elapsed_ms=row.idle_ms, order=None))
        heard = patch(heard, row.heard)
        stimulus = Stimulus(
            row.elapsed_ms,
            patch(stimulus.inputs, row.inputs),
            Order(row.command["text"], row.command["post"]) if row.command else None,
            {line: Heard(frozenset(h["words"]), h["current"]) for line, h in heard.items()},
            Health(**row.health) if row.health else stimulus.health,
        )
        state, answer = logic.scan(state, stimulus)
        indications, outputs = observer.see(state)
        recorded = {"the answer": row.command.get("result")} | row.indications | row.outputs
        replayed = {"the answer": answer.result.value if answer else None} | indications | outputs
        for name in sorted(recorded.keys() | replayed.keys()):
            if (then := recorded.get(name, "no change")) != (
                now := replayed.get(name, "no change")
            ):
                raise _MismatchError(f"scan {row.scan}: {name}: recorded {then}, replayed {now}")
        if state_hash(logic, state) != row.hash:
            raise _MismatchError(f"scan {row.scan}: the state has another hash than was recorded")
        yield row
