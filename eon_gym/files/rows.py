"""Splits lines into cells, and finds the delimiter that a file uses."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from eon_gym.errors import InputError
from eon_gym.files.numbers import is_number
from eon_gym.files.text import error_at, read_many_lines, tidy_text
from eon_gym.files.writing import unguard

DELIMITERS = ";\t, "
# A row that starts with a spreadsheet's error, such as #N/A, is a bad row and not a comment.
_COMMENT = re.compile(r'sep=|[ \t"]*#(?![A-Z/0]+[!?]|N/A|NV\b|#+[,;\t])')
_NUMBERS_IN_A_ROW = re.compile(r"[0-9.,]+(\s+[0-9.,]+)+")
_END = "\x03"  # follows the last line, so that it shows up inside an unclosed quote


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, with no empty ones at the end

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


class NotPlainError(Exception):
    """A file is too irregular for the fast column reader, and must be read row by row."""


def plain_cells(path: Path, header: Row, delimiter: str, size: int) -> Iterator[list[str]]:
    """Yield the raw cells of `size` rows at a time, as one flat list.

    Raises `NotPlainError` at a comment, or at a row that is not as wide as the header.
    """
    lines = filter("\n".__ne__, itertools.chain.from_iterable(read_many_lines(path, header.line)))
    try:
        while some := list(itertools.islice(lines, size)):
            text = "".join(some).removesuffix("\n")
            if '"' in text or " " in text:
                rows = list(
                    csv.reader(some, delimiter=delimiter, skipinitialspace=True, strict=True)
                )
                widths, cells = set(map(len, rows)), list(itertools.chain.from_iterable(rows))
            else:
                widths = {1 + one for one in set(map(str.count, some, itertools.repeat(delimiter)))}
                cells = text.replace("\n", delimiter).split(delimiter)
            is_even = widths == {len(header.cells)} and len(cells) == len(some) * len(header.cells)
            if not is_even or "#" in text or "sep=" in text:
                raise NotPlainError
            yield cells
    except (csv.Error, InputError):
        raise NotPlainError from None


def split_rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Split lines into rows of cells, skipping blank ones. A quoted cell may span lines."""
    reader, line = _reader(lines, delimiter), 1
    try:
        for raw in reader:
            if raw and raw[-1].endswith(_END + "\n"):
                raise csv.Error("a quote is never closed")
            if cells := tidy_cells(raw):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise error_at(path, line, f"the row is broken or cut off ({error}).") from None


def _reader(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    ended = itertools.chain(lines, [_END + "\n"])
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True)


def tidy_cells(raw: list[str]) -> list[str]:
    """Normalise each cell's text, and drop the empty cells at the end of the row."""
    cells = [unguard(tidy_text(cell)) for cell in raw]
    while cells and cells[-1] in ("", _END):
        cells.pop()
    return cells


def split_line(line: str, delimiter: str) -> list[str]:
    return tidy_cells(next(_reader([line[:60_000]], delimiter)))


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def likeliest_delimiter(head: list[tuple[int, str]]) -> str:
    """Guess the delimiter from a file's first numbered lines."""
    lines = [line for _, line in head if not is_comment(line)]
    for least in (3, 2):
        for delimiter in DELIMITERS:
            rows = [cells for line in lines if (cells := split_line(line, delimiter))][-20:]
            widest = rows[len(rows) // 2 :]  # titles and counts come first
            unsplit = any(
                _NUMBERS_IN_A_ROW.fullmatch(cell) and not is_number(cell)
                for cells in widest
                for cell in cells
            )
            if rows and not unsplit and statistics.median_high(map(len, widest)) >= least:
                return delimiter
    return ","
