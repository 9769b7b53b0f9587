"""`softplc import`: a station file from railML 3, RailJSON or a reactc2 sector."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from softplc.files.errors import FileError, UserError
from softplc.station.importers import import_station
from softplc.station.load import parse_station


def import_(
    path: Annotated[
        Path, typer.Argument(help="A railML 3 or RailJSON file, or a reactc2 sector's folder.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="STATION", help="The file to write. Its name gives the id."
        ),
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
) -> None:
    """Write a station file from another program's description, and list what was assumed."""
    sheet = import_station(path, output.stem.upper())
    text = sheet.text()
    _write(output, text.encode(), source=path, force=force)
    for note in sheet.notes.lines():
        print(note)
    try:
        station = parse_station(text, str(output))
    except FileError as error:
        print(f"{output} is written, but `check` refuses it:\n{error}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(
        f"{output}: {station.id} is written, with {len(station.table.incompatible):,} movement(s)"
    )


def _write(output: Path, content: bytes, *, source: Path, force: bool) -> None:
    try:
        if output.exists() and output.samefile(source):
            raise UserError(f"{output} is the source itself; name another file")
        if not force and output.is_file() and output.read_bytes() not in (b"", content):
            raise UserError(f"{output} exists, and may have been edited; add --force to replace it")
        output.write_bytes(content)
    except OSError as error:
        raise UserError(f"{output} cannot be written: {error.strerror}") from None
