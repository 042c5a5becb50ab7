"""The sheets of a workbook as CSV, so that they are read with the same care. A line is a sheet's row."""

from __future__ import annotations

import csv
import datetime
import io
from collections.abc import Iterable, Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from grshell.errors import FileError, Source
from grshell.files import read_bytes


def sheets_of(path: str) -> dict[str, Source]:
    """Give the sheets that are not empty, by name."""
    data = read_bytes(path)
    if find_spec("python_calamine"):
        sheets = _by_calamine(data)
    elif find_spec("openpyxl") and b"xl/workbook.xml" in data:
        sheets = _by_openpyxl(data)
    else:
        raise FileError(f"reading the workbook '{path}' needs a library: pip install python-calamine")
    try:
        texts = {name: _text(rows) for name, rows in sheets}
    except Exception as error:  # The libraries raise whatever their parsers do.
        raise FileError(f"cannot read the workbook '{path}': {error}") from None
    if found := {name: Source(f"{path}[{name}]", text) for name, text in texts.items() if text.strip(',"\n')}:
        return found
    raise FileError(f"the workbook '{path}' is empty")


def _by_calamine(data: bytes) -> Iterator[tuple[str, Iterable[Any]]]:
    book = import_module("python_calamine").load_workbook(io.BytesIO(data))
    for name in book.sheet_names:
        yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _by_openpyxl(data: bytes) -> Iterator[tuple[str, Iterable[Any]]]:
    for sheet in import_module("openpyxl").load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()
        yield sheet.title, sheet.iter_rows(values_only=True)


def _text(rows: Iterable[Any]) -> str:
    cells, text = [list(map(_cell, row)) for row in rows], io.StringIO()
    used = sorted({at for row in cells for at, cell in enumerate(row) if cell})
    csv.writer(text, lineterminator="\n").writerows([row[at] if at < len(row) else "" for at in used] for row in cells)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
