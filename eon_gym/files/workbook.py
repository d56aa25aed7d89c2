"""Reads the sheets of an .xlsx workbook as rows of text, under the limits of any other file."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from eon_gym.errors import InputError, quote
from eon_gym.errors.limits import MAX_FILE_BYTES
from eon_gym.files.rows import Row, tidy_cells
from eon_gym.files.text import check_size, error_at, starts_with

#: Each sheet that is not empty, by its name. A row's `line` is its number.
Sheets = dict[str, list[Row]]

_MAX_ROWS = 2**20  # a sheet's own limit
_MAX_CELLS = 2**23


def read_sheets(path: Path) -> Sheets | None:
    """Read a workbook's visible sheets, or return None if the file is not a workbook.

    A formula gives its stored value.
    """
    if not starts_with(path, b"PK\x03\x04"):
        return None
    import openpyxl

    check_size(path)
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            _check_parts(zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = _rows_of(sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    except InputError as error:
        raise error_at(path, None, error) from None
    except Exception as error:  # a damaged archive fails in many ways
        cause = f"this is no .xlsx workbook, or it is damaged ({quote(error)}). Save it as CSV."
        raise error_at(path, None, cause) from None
    if not sheets:
        raise error_at(path, None, "the workbook is empty.")
    return sheets


def _check_parts(archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that unpacks to too many bytes, or that declares an XML entity."""
    if (size := sum(part.file_size for part in archive.infolist())) > MAX_FILE_BYTES:
        limit = f"over the limit of {MAX_FILE_BYTES >> 20} MiB"
        raise InputError(f"it unpacks to {size / 2**20:,.0f} MiB, which is {limit}.")
    if any(b"<!ENTITY" in archive.read(part).replace(b"\0", b"") for part in archive.infolist()):
        raise InputError("the file declares an XML entity, and entities are never expanded.")


def _rows_of(worksheets: Any) -> Sheets:
    sheets, cells = Sheets(), 0
    for sheet in worksheets:
        sheet.reset_dimensions()  # which some programs write wrongly
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_ROWS or (cells := cells + len(values) + 1) > _MAX_CELLS:
                raise InputError(
                    f"it is over the limit of {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells."
                )
            if row := tidy_cells([*map(_text, values)]):
                sheets.setdefault(sheet.title, []).append(Row(number, row))
    return sheets


def _text(value: object) -> str:
    """Write a cell's value as text in which no point can pass for a thousands separator."""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
        return text + "0" * bool(re.fullmatch(r"-?[0-9]+\.[0-9]{3}", text))
    return "" if value is None else str(value)
