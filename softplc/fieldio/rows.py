"""The rows of a map's tag tables as they are written, before any is believed."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from softplc.fieldio.mapfile import MAX_TABLES, MapFile, RowEntry, TableEntry
from softplc.files.errors import FileError, Problem
from softplc.files.tables import Row, Table, read_table
from softplc.files.text import clean_name
from softplc.files.yaml_file import Document

_COLUMNS = {
    "tag": ("Tag Name", "Name", "etiqueta"),
    "device": ("dispositivo",),
    "address": ("Logical Address", "dirección"),
    "invert": ("inverted", "invertir", "invertido", "invertida"),
    "comment": ("Description", "comentario"),
    "data type": (),
}
_INVERTING = ("inv", "negat", "negad", "activelow", "active low", "polari")
_NOT_INVERTING = ("invent", "negate value")  # Kepware's, for scaled numbers


@dataclass(frozen=True)
class Entry:
    source: str
    line: int
    tag: str
    device: str
    address: str
    invert: str
    comment: str
    data_type: str = ""
    exported: bool = False  # by another program, whose list has tags of its own

    def problem(self, cause: str, mend: str = "") -> Problem:
        return Problem(self.source, self.line, cause, mend)


def read_entries(spec: MapFile, document: Document, folder: Path) -> list[Entry]:
    """Raises if a table cannot be read at all: each of its tags would be reported as missing."""
    sources = spec.tags if isinstance(spec.tags, list) else [spec.tags]
    if sum(not isinstance(source, RowEntry) for source in sources) > MAX_TABLES:
        document.report(["tags"], f"the map names more than the limit of {MAX_TABLES} tables")
        document.raise_problems()
    entries: list[Entry] = []
    unread: list[Problem] = []
    for index, source in enumerate(sources):
        line = document.line("tags", index)
        if isinstance(source, RowEntry):
            cells = {key: clean_name(text) for key, text in source.model_dump().items()}
            entries.append(Entry(document.source, line, exported=False, **cells))
            continue
        named = TableEntry(file=source) if isinstance(source, str) else source
        # A map that was written on Windows.
        path = folder / named.file.replace("\\", "/")
        try:
            table = read_table(path, _COLUMNS, ("tag", "address"), named.sheet)
        except FileError as error:
            unread.extend(error.problems)
            continue
        document.problems.extend(_unheeded(table))
        entries.extend(_entry(table, row, named.device or "") for row in table.rows)
    if unread:
        raise FileError([*document.problems, *unread])
    return entries


def _entry(table: Table, row: Row, device: str) -> Entry:
    return Entry(
        table.source,
        row.line,
        row["tag"],
        row["device"] or clean_name(device),
        row["address"],
        row["invert"],
        row["comment"],
        row["data type"],
        exported=_is_export(table),
    )


def _is_export(table: Table) -> bool:
    found = table.headings
    return "name" in found["tag"].casefold() and ("data type" in found or "device" not in found)


def _unheeded(table: Table) -> Iterator[Problem]:
    """What the table says and no column would pick up. A lost `invert` is a wrong-side failure."""
    others = [each for each in table.header if each and each not in table.headings.values()]
    for heading in others:
        word = heading.casefold()
        meant = get_close_matches(word, ("invert", "device"), n=1, cutoff=0.75)
        if word.startswith(_INVERTING) and not word.startswith(_NOT_INVERTING):
            meant = ["invert"]
        if meant and meant[0] not in table.headings:
            mend = f"head it {meant[0]}, or else add a column {meant[0]} beside it"
            cause = f"the column {heading} would be ignored"
            yield Problem(table.source, table.header_line, cause, mend)
    last = next(each for each in reversed(table.header) if each)
    width = len(table.header) - table.header[::-1].index(last)
    for row in table.rows:
        # Commas in a comment at the end of a row do no harm; elsewhere they shift its cells.
        if any(row.cells[width:]) and last != table.headings.get("comment"):
            mend = "give its column a heading, or put quotes around text that holds the delimiter"
            yield Problem(table.source, row.line, "a cell lies beyond the last heading", mend)
        if any(_swallows_a_row(cell, row["tag"]) for cell in row.cells if "\n" in cell):
            cause = "a quote that opens here takes in the rows below"
            yield Problem(table.source, row.line, cause, "close it or remove it")


def _swallows_a_row(cell: str, tag: str) -> bool:
    station = tag.partition(".")[0]
    return any(
        f"{station}." in line and sum(map(line.count, ",;\t|")) > 1 for line in cell.split("\n")[1:]
    )
