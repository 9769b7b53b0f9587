"""The sheets of an XLSX workbook, as the text that a person sees in them."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from io import BytesIO
from typing import Any

from softplc.files.errors import FileError, Problem

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_SHEETS = 256
MAX_ROWS = 50_000
MAX_COLUMNS = 1_024
MAX_CELLS = 2_000_000

UNCALCULATED = "#UNCALCULATED"

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_ROW = re.compile(rb"<(?:\w+:)?row[ />]")


class Decimal(str):
    """A fraction from a numeric cell, which has lost any zero that was typed at its end."""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[tuple[int, list[str]]]  # with their line numbers; empty ones may be left out


def read_sheets(data: bytes, source: str) -> list[Sheet]:
    # Importing it takes longer than reading a CSV file does.
    from openpyxl import load_workbook

    try:
        _check_archive(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            results = load_workbook(BytesIO(data), read_only=True, data_only=True)
            formulas = cache(partial(load_workbook, BytesIO(data), read_only=True))
            return [_sheet(each, formulas, source) for each in results.worksheets]
    except FileError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        cause = f"this is not a sound XLSX workbook ({error})"
        raise FileError([Problem(source, 0, cause, "save it again as XLSX or CSV")]) from None


def too_large(source: str, line: int, limit: int, what: str) -> FileError:
    cause = f"the table has more than the limit of {limit:,} {what}"
    return FileError([Problem(source, line, cause, "delete what is not needed, or split it")])


def _check_archive(data: bytes, source: str) -> None:
    with zipfile.ZipFile(BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(source, 0, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if "content.xml" in archive.namelist():
            cause = "this is an OpenDocument file"
            raise FileError([Problem(source, 0, cause, "save it as XLSX or CSV")])
        sheets = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+$", name)]
        if len(sheets) > MAX_SHEETS:
            raise too_large(source, 0, MAX_SHEETS, "sheets")
        # Counting in the raw text refuses at once what would take long to parse.
        for xml in map(archive.read, sheets):
            if len(_ROW.findall(xml)) > MAX_ROWS:
                raise too_large(source, 0, MAX_ROWS, "rows")
            if xml.count(b"<c ") > MAX_CELLS:
                raise too_large(source, 0, MAX_CELLS, "cells")


def _sheet(results: Any, formulas: Callable[[], Any], source: str) -> Sheet:
    # The streaming reader tells nothing of merged cells, and the other would fill any range.
    with results._get_source() as part:
        xml = part.read()
    rows = _grid(results, source)
    if _FORMULA.search(xml):
        _mark_uncalculated(rows, results, formulas()[results.title])
    _fill_merged(rows, xml, source)
    return Sheet(results.title, list(rows.items()))


def _grid(sheet: Any, source: str) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, count = {}, 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        if line > MAX_ROWS:
            raise too_large(source, line, MAX_ROWS, "rows")
        if len(cells) > MAX_COLUMNS:
            raise too_large(source, line, MAX_COLUMNS, "columns")
        if count > MAX_CELLS:
            raise too_large(source, line, MAX_CELLS, "cells")
        if cells:
            rows[line] = [_text(cell) for cell in cells]
    return rows


def _mark_uncalculated(rows: dict[int, list[str]], results: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has worked out would otherwise pass for an empty cell."""
    formulas.reset_dimensions()
    for stored, written in zip(results.iter_rows(), formulas.iter_rows(), strict=True):
        for result, cell in zip(stored, written, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                rows[cell.row][cell.column - 1] = UNCALCULATED


def _fill_merged(rows: dict[int, list[str]], xml: bytes, source: str) -> None:
    """A cell that is merged downwards speaks for every row that it covers."""
    from openpyxl.worksheet.cell_range import CellRange

    last, count = max(rows, default=0), 0
    for reference in _MERGED.findall(xml):
        merged = CellRange(reference.decode())
        column, top = merged.min_col - 1, rows.get(merged.min_row, [])
        if column >= len(top):
            continue
        for line in range(merged.min_row + 1, min(merged.max_row, last) + 1):
            if (count := count + column + 1) > MAX_CELLS:
                raise too_large(source, line, MAX_CELLS, "cells")
            if any(row := rows.get(line, [])):
                row.extend([""] * (column + 1 - len(row)))
                row[column] = top[column]


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case float() if not value.is_integer():
            return Decimal(value)
        case int() | float():
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 0)
        case datetime.timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case datetime.time():
            return value.isoformat("seconds")
        case _:
            return str(value)
