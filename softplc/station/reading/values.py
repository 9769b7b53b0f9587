"""The kinds of single value in a station file."""

import re
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from softplc.files.text import clean_name

MAX_DURATION_MS = 24 * 3_600_000

_DURATION = r"^(\d{1,9}(?:\.\d{1,3})?) ?(ms|s|min)$"
_UNITS_MS = {"ms": 1, "s": 1_000, "min": 60_000}


def _milliseconds(value: object) -> int:
    match = re.match(_DURATION, value.strip().lower()) if isinstance(value, str) else None
    if not match:
        raise ValueError("this is not a time with its unit; write it as 500ms, 20s or 4min")
    duration_ms = int(Decimal(match[1]) * _UNITS_MS[match[2]])
    if duration_ms > MAX_DURATION_MS:
        raise ValueError("this is longer than a day; write a shorter time")
    return duration_ms


def _words(text: str) -> str:
    return " ".join(clean_name(text).split())


AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)

# An editor's YAML parser takes a name such as 12 for a number.
Name = Annotated[str, AfterValidator(clean_name), WithJsonSchema({"type": ["string", "number"]})]
Words = Annotated[str, AfterValidator(_words), WithJsonSchema({"type": ["string", "number"]})]
Title = Annotated[str, AfterValidator(lambda text: " ".join(text.split())), Field(max_length=200)]
Pair = tuple[Name, Name]
Metres = Annotated[float, Field(gt=0, le=1_000_000)]
Coordinate = Annotated[float, Field(ge=-1_000_000, le=1_000_000)]
Milliseconds = Annotated[
    int, BeforeValidator(_milliseconds), WithJsonSchema({"type": "string", "pattern": _DURATION})
]
