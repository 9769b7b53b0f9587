"""A station file in the making, and the account of how it was made."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from textwrap import wrap
from typing import Any

from softplc.files.errors import FileError, Problem
from softplc.files.text import clean_name
from softplc.station.load import parse_station
from softplc.station.reading.spec import FORMAT, StationSpec

_LONGEST_NAME = 48  # leaves room for the endings that tell namesakes apart
_LONGEST_TEXT = 200
_RESERVED = ("via", "interlocking", "posts", "simulator", "types")
_JOINT_KEYS = {
    "points": ["toe", "normal", "reverse"],
    "three_way_points": ["toe", "left", "middle", "right"],
}
_PLAIN = re.compile(r"\w[\w/'+-]*( [\w/'+-]+)*")
_NOT_TEXT = re.compile(r"(?i)null|true|false|yes|no|on|off")


def printable(text: str) -> str:
    """Someone's text on one line, with nothing that a terminal or a comment would act on."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


@dataclass
class Notes:
    """Remarks of one wording are gathered, each with the things that it is said of."""

    _subjects: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def assumed(self, what: str, *subjects: str) -> None:
        self._add(f"Assumed: {what}", subjects)

    def left_out(self, what: str, *subjects: str) -> None:
        self._add(f"Left out: {what}", subjects)

    def changed(self, what: str, *subjects: str) -> None:
        self._add(f"Changed: {what}", subjects)

    def _add(self, remark: str, subjects: Iterable[str]) -> None:
        self._subjects[remark].update(dict.fromkeys(s[:_LONGEST_TEXT] for s in subjects))

    def copy(self) -> "Notes":
        return deepcopy(self)

    def lines(self) -> list[str]:
        return [
            printable(f"{remark}: {', '.join(subjects)}." if subjects else f"{remark}.")
            for remark, subjects in sorted(self._subjects.items())
        ]


class Names:
    """Hands out names that a station file allows, no two alike."""

    def __init__(self, notes: Notes | None = None) -> None:
        self._notes = notes
        self._taken = set(_RESERVED)
        self._namesakes: dict[str, int] = defaultdict(lambda: 1)

    def fresh(self, wanted: str, group: str = "") -> str:
        """A slip or a three-way point also takes the names of its two halves."""
        endings = ("", "a", "b") if group in ("slips", "three_way_points") else ("",)
        stem = re.sub(r"[^\w/'+-]+", "_", clean_name(wanted))[:_LONGEST_NAME].strip("_") or "X"
        name = stem
        while any(name.casefold() + ending in self._taken for ending in endings):
            self._namesakes[stem] += 1
            name = f"{stem}_{self._namesakes[stem]}"
        self._taken.update(name.casefold() + ending for ending in endings)
        return name

    def kept(self, original: str, group: str = "") -> str:
        """The source's own name, or as near to it as may be."""
        name = self.fresh(original, group)
        if name != original and self._notes:
            self._notes.changed("names that cannot stand as they are", f"{original} to {name}")
        return name


class Sheet:
    def __init__(self, station_id: str, title: str, origin: str, notes: Notes) -> None:
        self.id = Names().fresh(station_id)
        self.title = printable(title)[:_LONGEST_TEXT] or self.id
        self.origin = printable(origin)
        self.notes = notes
        self.tables: dict[str, dict[str, Any]] = defaultdict(dict)
        self.lists: dict[str, list[Any]] = {}

    def text(self) -> str:
        lines = [f"# Imported from {self.origin}. Read these notes before relying on it."]
        for note in self.notes.lines():
            lines += wrap(
                note, 100, initial_indent="# - ", subsequent_indent="#   ", break_on_hyphens=False
            )
        lines += [f"format: {FORMAT}", f"id: {_flow(self.id)}", f"name: {_flow(self.title)}"]
        for key in StationSpec.model_fields:
            if self.tables.get(key):
                lines += ["", f"{key}:"]
                lines += [entry_line(name, value) for name, value in self.tables[key].items()]
            elif key in self.lists:
                lines += ["", f"{key}:" if self.lists[key] else f"{key}: []"]
                lines += map(item_line, self.lists[key])
        return "\n".join(lines) + "\n"

    def problems(self) -> tuple[Problem, ...]:
        """What `check` would say of the text as it stands."""
        try:
            parse_station(self.text())
        except FileError as error:
            return error.problems
        return ()


def joints_entry(group: str, joints: list[str]) -> dict[str, Any]:
    """The keys by which a piece names its joints."""
    if group in _JOINT_KEYS:
        return dict(zip(_JOINT_KEYS[group], joints, strict=True))
    return {"ends": joints} if len(joints) == 2 else {"paths": [joints[:2], joints[2:]]}


def item_line(value: object) -> str:
    return f"  - {_flow(value)}"


def entry_line(name: str, value: object) -> str:
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return "\n  ".join([f"  {_flow(name)}:", *map(item_line, value)])
    return f"  {_flow(name)}: {_flow(value)}"


def _flow(value: object) -> str:
    if isinstance(value, str):
        plain = _PLAIN.fullmatch(value) and not _NOT_TEXT.fullmatch(value)
        # To an editor's parser, a joint such as 1_0 would be the number ten.
        numeric = re.fullmatch(r"[\d_eE+-]+", value) and not value.isalpha()
        return str(value) if plain and not numeric else json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(_flow, value)) + "]"
    return str(value)
