"""`softplc schema`: JSON Schemas with which an editor checks and completes files."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from softplc.fieldio.mapfile import MapFile
from softplc.station.reading.spec import StationSpec


class FileKind(StrEnum):
    STATION = "station"
    MAP = "map"


def schema(kind: Annotated[FileKind, typer.Argument(help="The kind of file.")]) -> None:
    """Print the JSON Schema of a station file or an I/O map."""
    model = StationSpec if kind is FileKind.STATION else MapFile
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | model.model_json_schema(), indent=2))
