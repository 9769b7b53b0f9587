"""`softplc journal` and `softplc replay`."""

import json
import re
import signal
import sys
from collections.abc import Iterable, Iterator
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from softplc.files.errors import UserError
from softplc.files.tables import csv_text
from softplc.runtime.journal.entries import Entry, Filter, Kind, read_entries

StateFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of `run --state`.")]
_UNITS_S = {"s": 1, "min": 60, "h": 3600, "d": 86_400}


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"


def journal(
    folder: StateFolder,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="2026-05-01T14:30 (UTC), or 90min ago as 90min."),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="As --since.")] = None,
    kind: Annotated[list[Kind] | None, typer.Option(help="May be repeated.")] = None,
    name: Annotated[
        str, typer.Option(metavar="TEXT", help="Part of a name or command, or a pattern with *.")
    ] = "",
    user: Annotated[str, typer.Option(metavar="NAME", help="This user's commands.")] = "",
    format_: Annotated[Format, typer.Option("--format")] = Format.TEXT,
) -> None:
    """Read the record of what an interlocking saw and did."""
    wanted = Filter(
        _time("--since", since), _time("--until", until), frozenset(kind or ()), name, user
    )
    write = {Format.TEXT: _as_text, Format.CSV: _as_csv, Format.JSON: _as_json}[format_]
    entries = read_entries(folder, wanted)
    try:
        sys.stdout.writelines(write(entries))
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.raise_signal(signal.SIGPIPE)


def replay(folder: StateFolder) -> None:
    """Run the journal through the logic again, and compare every state with the record."""
    from softplc.runtime.journal.replay import replay_journal

    verdicts = list(replay_journal(folder))
    wrong = [verdict for verdict in verdicts if verdict.mismatch]
    for verdict in wrong:
        print(f"MISMATCH {verdict.segment}: {verdict.mismatch}")
    scans = sum(verdict.scans for verdict in verdicts)
    print(f"{scans} scans came out as recorded, in {len(verdicts)} segments; {len(wrong)} differ")
    if wrong:
        raise typer.Exit(1)


def _time(option: str, text: str | None) -> datetime | None:
    if text is None:
        return None
    if ago := re.fullmatch(r"(\d{1,5}) ?(s|min|h|d)", text.strip()):
        return datetime.now(UTC) - timedelta(seconds=int(ago[1]) * _UNITS_S[ago[2]])
    try:
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise UserError(
            f"{option} {text}: write a time such as 2026-05-01T14:30, or an age such as 90min or 2d"
        ) from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _plain(entry: Entry) -> dict[str, bool | int | str]:
    time = entry.time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return vars(entry) | {"time": time, "kind": entry.kind.value}


def _spelt(value: bool | int | str) -> int | str:
    return str(value).lower() if isinstance(value, bool) else value


def _as_text(entries: Iterable[Entry]) -> Iterator[str]:
    for entry in entries:
        who = f"({entry.user} at {entry.post})" if entry.kind is Kind.COMMAND else ""
        words = " ".join(filter(None, (entry.name, str(_spelt(entry.value)), who, entry.detail)))
        # What a user typed must not start a line of its own, nor steer the terminal.
        words = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in words)
        yield f"{_plain(entry)['time']} {entry.scan:>8} {entry.kind:<10} {words}\n"


def _as_csv(entries: Iterable[Entry]) -> Iterator[str]:
    yield csv_text([[column.name for column in fields(Entry)]])
    for entry in entries:
        line = csv_text([list(map(_spelt, _plain(entry).values()))])
        yield line.encode(errors="backslashreplace").decode()


def _as_json(entries: Iterable[Entry]) -> Iterator[str]:
    yield "["
    for index, entry in enumerate(entries):
        yield ("," if index else "") + "\n" + json.dumps(_plain(entry))
    yield "\n]\n"
