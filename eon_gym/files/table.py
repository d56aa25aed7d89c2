"""Reads a table as people save it: any delimiter, a title, blank rows, synonyms in the header."""

import contextlib
import csv
import functools
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from eon_gym.errors import InputError, quote
from eon_gym.files.headers import Columns, find_columns
from eon_gym.files.numbers import decimal_mark, is_number, parse_number
from eon_gym.files.text import error_at, read_lines, tidy_text
from eon_gym.files.writing import unguard

_DELIMITERS = ";\t, "
_HEAD_LINES = 60  # in which the header and the delimiter are looked for
# A row that starts with a spreadsheet's error, such as #N/A, is a bad row and not a comment.
_COMMENT = re.compile(r'sep=|[ \t"]*#(?![A-Z/0]+[!?]|N/A|NV\b|#+[,;\t])')
_NUMBERS_IN_A_ROW = re.compile(r"[0-9.,]+(\s+[0-9.,]+)+")


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, with no empty ones at the end


class Table:
    """The rows of a file. It has a header if a line near the top names all `required` columns."""

    def __init__(self, path: Path, columns: Columns, required: Sequence[str]) -> None:
        self.path = path
        self._required = required
        self.header: Row | None = None
        self.columns: dict[str, int] = {}
        self.number_columns: Sequence[int] | slice = slice(None)
        numbered = ((n, line) for n, line in enumerate(read_lines(path), 1) if line.strip())
        head = list(itertools.islice(numbered, _HEAD_LINES))
        if not head:
            raise error_at(path, None, "the file is empty.")
        self._nearest: tuple[int, list[str]] = (head[0][0], list(required))
        self.delimiter = self._find_header(head, columns) or _likeliest_delimiter(head)

    def _find_header(self, head: list[tuple[int, str]], columns: Columns) -> str | None:
        plain = [(n, line, _DELIMITERS) for n, line in head if not _is_comment(line)]
        commented = [
            (n, line.lstrip().removeprefix("#").lstrip(" "), _likeliest_delimiter(head))
            for n, line in itertools.takewhile(lambda item: _is_comment(item[1]), head)
        ]
        best = None
        for number, line, delimiters in plain + commented[-1:]:
            for delimiter in delimiters:
                cells = _split(line, delimiter)
                found = find_columns(cells, columns)
                missing = [column for column in self._required if column not in found]
                if len(missing) < len(self._nearest[1]):
                    self._nearest = number, missing
                if missing or not _heads(cells, delimiter, [t for n, t in head if n > number]):
                    continue
                if best is None or len(found) > len(best[2]):
                    best = Row(number, cells), delimiter, found
        if best is None:
            return None
        self.header, delimiter, found = best
        for column, places in found.items():
            if len(places) > 1:
                both = " and ".join(quote(self.header.cells[at]) for at in places[:2])
                raise self.error(self.header.line, f"columns {both} could both be the {column}.")
            self.columns[column] = places[0]
        return delimiter

    def name_columns(self, *columns: str) -> None:
        """Take a table that has no header as having these columns."""
        self.header = Row(0, list(columns))
        self.columns = {column: at for at, column in enumerate(columns)}

    def need_header(self) -> Row:
        """The header, or an error that says what the likeliest line lacks."""
        if self.header is None:
            line, missing = self._nearest
            wanted = ",".join(self._required)
            lacks = f"no column is named {missing[0]}" if missing else "the rows do not match"
            raise self.error(line, f"{lacks}. The header must name {wanted}.")
        return self.header

    def rows(self) -> Iterator[Row]:
        """The rows below the header, or all rows if there is none, but no blanks or comments."""
        after = self.header.line if self.header else 0
        lines = (
            "" if number <= after or _is_comment(line) else line
            for number, line in enumerate(read_lines(self.path), 1)
        )
        reader, line = _reader(lines, self.delimiter), 1
        try:
            for raw in reader:
                if raw and raw[-1].endswith(_END + "\n"):
                    raise csv.Error("a quote is never closed")
                cells = _tidy(raw)
                if cells and not (self.header and cells == self.header.cells):
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise self.error(line, f"the row is broken or cut off ({error}).") from None

    def cells(self, row: Row) -> dict[str, str]:
        """A row's cells under our names for the header's columns."""
        width = len(self.need_header().cells)
        if len(row.cells) > width and is_number(row.cells[width]):
            raise InputError(
                f"the row has {len(row.cells)} cells and the header {width}. "
                f"Quote any cell that holds {quote(self.delimiter)}."
            )
        cells = row.cells + [""] * width
        return {column: cells[at] for column, at in self.columns.items()}

    def number(self, text: str, what: str) -> float:
        """A cell as a finite number that is not negative."""
        return parse_number(text, what, self._mark_for)

    def _mark_for(self, seen: str) -> str | None:
        # Semicolons come from the places where a point may group thousands.
        return self._decimal_mark or ("." if seen == "." and self.delimiter != ";" else None)

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        at = self.number_columns
        return decimal_mark(
            cell
            for _, cells in self.rows()
            for cell in (cells[at] if isinstance(at, slice) else _pick(cells, at))
        )

    def error(self, line: int | None, cause: object) -> InputError:
        return error_at(self.path, line, cause)

    @contextlib.contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Name the file and this line in any error raised inside."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(str(self.path) + ", line "):
                raise
            raise self.error(line, error) from None


_END = "\x03"  # follows the last line, so that it shows up inside an unclosed quote


def _reader(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (" ".join(line.split()) + "\n" for line in lines)
    ended = itertools.chain(lines, [_END + "\n"])
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True)


def _tidy(raw: list[str]) -> list[str]:
    cells = [unguard(tidy_text(cell)) for cell in raw]
    while cells and cells[-1] in ("", _END):
        cells.pop()
    return cells


def _split(line: str, delimiter: str) -> list[str]:
    return _tidy(next(_reader([line[:60_000]], delimiter)))


def _pick(cells: list[str], places: Sequence[int]) -> list[str]:
    return [cells[at] for at in places if at < len(cells)]


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _heads(cells: list[str], delimiter: str, below: list[str]) -> bool:
    """Whether cells that name our columns are a header, and not a title or nodes called A and B."""
    if any(is_number(cell) for cell in cells):
        return False
    widths = [len(_split(line, delimiter)) for line in below if not _is_comment(line)]
    widths = [width for width in widths if width]
    if delimiter == " ":
        return not widths or len(cells) in widths
    return not widths or max(widths) > 1


def _likeliest_delimiter(head: list[tuple[int, str]]) -> str:
    lines = [line for _, line in head if not _is_comment(line)]
    for least in (3, 2):
        for delimiter in _DELIMITERS:
            rows = [cells for line in lines if (cells := _split(line, delimiter))][-20:]
            widest = rows[len(rows) // 2 :]  # titles and counts come first
            unsplit = any(
                _NUMBERS_IN_A_ROW.fullmatch(cell) and not is_number(cell)
                for cells in widest
                for cell in cells
            )
            if rows and not unsplit and statistics.median_high(map(len, widest)) >= least:
                return delimiter
    return ","
