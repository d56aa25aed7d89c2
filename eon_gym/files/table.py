"""Reads a table as people save it: with a title, synonyms in the header, or decimal commas."""

import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from eon_gym.errors import InputError, quote
from eon_gym.files.headers import Columns, find_columns
from eon_gym.files.numbers import decimal_mark, is_number, parse_number
from eon_gym.files.rows import (
    DELIMITERS,
    Row,
    is_comment,
    likeliest_delimiter,
    split_line,
    split_rows,
)
from eon_gym.files.text import error_at, read_lines

_HEAD_LINES = 60  # in which the header and the delimiter are looked for


class Table:
    """The rows of a file. It has a header if a line near the top names all `required` columns."""

    def __init__(self, path: Path, columns: Columns, required: Sequence[str]) -> None:
        self.path = path
        self._required = required
        self.header: Row | None = None
        self.columns: dict[str, int] = {}
        self.number_columns: Sequence[int] | slice = slice(None)
        self.unit = ""  # that may follow a number in its cell
        numbered = ((n, line) for n, line in enumerate(read_lines(path), 1) if line.strip())
        head = list(itertools.islice(numbered, _HEAD_LINES))
        if not head:
            raise error_at(path, None, "the file is empty.")
        self._nearest: tuple[int, list[str]] = (head[0][0], list(required))
        self.delimiter = self._find_header(head, columns) or likeliest_delimiter(head)

    def _find_header(self, head: list[tuple[int, str]], columns: Columns) -> str | None:
        plain = [(n, line, DELIMITERS) for n, line in head if not is_comment(line)]
        commented = [
            (n, line.lstrip().removeprefix("#").lstrip(" "), likeliest_delimiter(head))
            for n, line in itertools.takewhile(lambda item: is_comment(item[1]), head)
        ]
        best = None
        for number, line, delimiters in plain + commented[-1:]:
            for delimiter in delimiters:
                cells = split_line(line, delimiter)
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
            "" if number <= after or is_comment(line) else line
            for number, line in enumerate(read_lines(self.path), 1)
        )
        for row in split_rows(self.path, lines, self.delimiter):
            if not (self.header and row.cells == self.header.cells):
                yield row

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
        return float(self.decimal(text, what))

    def decimal(self, text: str, what: str) -> Decimal:
        """The same, with every digit."""
        return parse_number(self._bare(text), what, self._mark_for)

    def _bare(self, cell: str) -> str:
        return cell.removesuffix(self.unit).rstrip()

    def _mark_for(self, seen: str) -> str | None:
        # Semicolons come from the places where a point may group thousands.
        return self._decimal_mark or ("." if seen == "." and self.delimiter != ";" else None)

    @functools.cached_property
    def _decimal_mark(self) -> str | None:
        at = self.number_columns
        return decimal_mark(
            self._bare(cell)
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


def _pick(cells: list[str], places: Sequence[int]) -> list[str]:
    return [cells[at] for at in places if at < len(cells)]


def _heads(cells: list[str], delimiter: str, below: list[str]) -> bool:
    """Whether cells that name our columns are a header, and not a title or nodes called A and B."""
    if any(is_number(cell) for cell in cells):
        return False
    widths = [len(split_line(line, delimiter)) for line in below if not is_comment(line)]
    widths = [width for width in widths if width]
    if delimiter == " ":
        return not widths or len(cells) in widths
    return not widths or max(widths) > 1
