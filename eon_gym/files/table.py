"""Reads a table as people save it: with a title, synonyms in the header, or decimal commas."""

import collections
import contextlib
import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Self

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.files.headers import Columns, find_columns, name_and_unit
from eon_gym.files.numbers import decimal_mark, is_number, parse_number
from eon_gym.files.rows import (
    DELIMITERS,
    NotPlainError,
    Row,
    is_comment,
    likeliest_delimiter,
    plain_cells,
    split_line,
    split_rows,
    tidy_cells,
)
from eon_gym.files.text import check_is_table, encoding_warnings, error_at, read_lines
from eon_gym.files.trimming import is_data, is_summary, unit_in
from eon_gym.files.workbook import Sheets, read_sheets

_HEAD_LINES = 60  # in which the header and the delimiter are looked for
_NODES = ("source", "target", "destination", "destinations", "node")  # columns that hold no number
_UNIT_COLUMNS = ("unit", "units", "lengthunit", "lengthunits", "rateunit", "demandunit")
_COUNT_OR_STATUS_COLUMNS = (
    "count",
    "quantity",
    "multiplicity",
    "active",
    "enabled",
    "disabled",
    "status",
)
_MOST_SUMMARIES = 6  # rows
_NUMPY_SCALAR = re.compile(r"np\.(?:u?int|float)[0-9]+\((.*)\)")


class Table:
    """Reads the rows of a file.

    The header is a line near the top that names all `required` columns.
    """

    def __init__(
        self, path: Path, columns: Columns, required: Sequence[str], sheet: list[Row] | None = None
    ) -> None:
        self.path, self._required, self._sheet = path, required, sheet
        self.header: Row | None = None
        self.columns: dict[str, int] = {}
        self.number_columns: Sequence[int] | slice = slice(None)
        self.unit = ""  # a unit that may follow a number in its cell
        self.unit_pattern: re.Pattern[str] | None = None  # or any such cell; group 1 is the number
        self.assumptions = encoding_warnings(path) if sheet is None else []
        self._units_line = 0
        head = list(itertools.islice(self._numbered_lines(), _HEAD_LINES))
        if not head:
            raise error_at(path, None, "the file is empty.")
        self._nearest: tuple[int, list[str]] = (head[0][0], list(required))
        found = self._find_header(head, columns)
        self.delimiter = "\t" if sheet else found or likeliest_delimiter(head)
        if self.header:
            self._take_units(self.header)
            self._note_unread(self.header)

    @classmethod
    def open(
        cls, path: Path, columns: Columns, required: Sequence[str], sheets: Sheets | None = None
    ) -> Self:
        """Open a text file, or a workbook's first sheet that has the header, or else numbers."""
        if (sheets := sheets or read_sheets(path)) is None:
            check_is_table(path)
            return cls(path, columns, required)
        tables = {name: cls(path, columns, required, rows) for name, rows in sheets.items()}
        headed = [name for name, table in tables.items() if table.header]
        headed.sort(key=lambda name: tables[name]._uses_weight_as_length())
        numeric = [name for name, rows in sheets.items() if any(map(is_number, rows[-1].cells))]
        chosen, *others = headed or numeric or list(sheets)
        if others:
            tables[chosen].assumptions.append(
                f"sheet {quote(chosen)} is read, and not {quote(others[0])}"
            )
        return tables[chosen]

    def _uses_weight_as_length(self) -> bool:
        """Return whether a column headed "weight" stands in for one of another name."""
        cells = self.need_header().cells
        return any(cells[at].casefold() == "weight" != name for name, at in self.columns.items())

    def notes(self, line: int) -> list[str]:
        """Return the non-blank lines above the given line, such as titles and comments."""
        return [t for n, t in itertools.islice(self._numbered_lines(), _HEAD_LINES) if n < line]

    def assume(self, assumption: str) -> None:
        """Record an assumption, for `warn` to report."""
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def warn(self) -> None:
        """Warn once about each assumption made in reading the table."""
        for assumption in self.assumptions:
            warn_once(f"{self.path.name}: {assumption}.")

    def _numbered_lines(self) -> Iterator[tuple[int, str]]:
        if self._sheet is None:
            return ((n, line) for n, line in enumerate(read_lines(self.path), 1) if line.strip())
        return ((row.line, "\t".join(row.cells).replace('"', "")) for row in self._sheet)

    def _take_units(self, header: Row) -> None:
        """Merge a row of units under the header, if there is one, into the header's cells."""
        line, cells = next(self._all_rows(), Row(0, []))
        places = [at for name, at in self.columns.items() if name not in _NODES and at < len(cells)]
        are_dashes = len(cells) > 1 and set(cells) <= {"", "-", "–"}
        if any(map(is_number, cells)) or not (are_dashes or any(unit_in(cells[n]) for n in places)):
            return
        self._units_line, named = line, list(header.cells)
        for at in places:
            unit, stated = unit_in(cells[at]), name_and_unit(named[at])[1]
            if unit and stated not in ("", unit):
                raise self.error(line, f"{quote(cells[at])} is not the unit of {quote(named[at])}.")
            named[at] += f" ({unit})" if unit and not stated else ""
        self.header = Row(header.line, named)

    def _note_unread(self, header: Row) -> None:
        """Record an assumption for any ignored count or status column, or earlier table."""
        for at, cell in enumerate(header.cells):
            if (
                name_and_unit(cell)[0] in _COUNT_OR_STATUS_COLUMNS
                and at not in self.columns.values()
            ):
                self.assumptions.append(f"column {quote(cell)} is not read: every row counts, once")
        above = (split_line(line, self.delimiter) for line in self.notes(header.line))
        if sum(map(is_data, above)) > 1:
            self.assumptions.append(f"the table above line {header.line} is not read")

    def unit_of(self, row: Row) -> str:
        """Return the row's entry in the column of units, or "" if there is none."""
        cell = "".join(_pick(row.cells, self._unit_column))
        return cell and (unit_in(cell) or cell.casefold())

    def scale_of(self, row: Row, scales: Mapping[str, float], usual: float = 1.0) -> float:
        """Return the factor from the row's own unit to ours, or `usual` if it states none."""
        if (unit := self.unit_of(row)) and unit not in scales:
            raise InputError(f"the unit {quote(unit)} is unknown. Use {next(iter(scales))}.")
        return scales.get(unit, usual)

    @functools.cached_property
    def _unit_column(self) -> list[int]:
        names = [name_and_unit(cell)[0] for cell in self.need_header().cells]
        return [at for at, name in enumerate(names) if name in _UNIT_COLUMNS][:1]

    def _find_header(self, head: list[tuple[int, str]], columns: Columns) -> str | None:
        """Set `header` and `columns` from the best matching line, and return its delimiter."""
        usual = "\t" if self._sheet else DELIMITERS
        plain = [(n, line, usual) for n, line in head if not is_comment(line)]
        commented = [
            (n, line.lstrip().removeprefix("#").lstrip(" "), likeliest_delimiter(head))
            for n, line in itertools.takewhile(lambda item: is_comment(item[1]), head)
        ]
        best = None
        for number, line, delimiters in plain + commented[-1:]:
            for delimiter in delimiters:
                cells = split_line(line, delimiter)
                if best and (len(cells) < len(self._required) or any(map(is_number, cells))):
                    continue  # a row of data, as most are
                found = find_columns(cells, columns)
                missing = [column for column in self._required if column not in found]
                if len(missing) < len(self._nearest[1]):
                    self._nearest = number, missing
                if missing or not _is_header(cells, delimiter, [t for n, t in head if n > number]):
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
        """Return the header, or raise an error that says what the likeliest line lacks."""
        if self.header is None:
            line, missing = self._nearest
            wanted = ",".join(self._required)
            lacks = f"no column is named {missing[0]}" if missing else "the rows do not match"
            raise self.error(line, f"{lacks}. The header must name {wanted}.")
        return self.header

    def rows(self) -> Iterator[Row]:
        """Yield the data rows, without the header, blank lines, comments or closing totals."""
        last = collections.deque[Row]()
        for row in self._all_rows():
            last.append(row)
            if len(last) > _MOST_SUMMARIES:
                yield last.popleft()
        while last and self._is_totals(last[-1]):
            last.pop()
        yield from last

    def plain_columns(self, size: int, **others: int) -> Iterator[dict[str, list[str]]]:
        """Yield the raw cells of `size` rows at a time, by column name.

        `others` names more columns by position. Raises `NotPlainError` at a comment, a total, a
        column of units or a row of another width.
        """
        header, last = self.need_header(), list[str]()
        if self._sheet is not None or self.delimiter == " " or self._unit_column:
            raise NotPlainError
        above, width = Row(max(header.line, self._units_line), header.cells), len(header.cells)
        for cells in plain_cells(self.path, above, self.delimiter, size):
            yield {name: cells[at::width] for name, at in (self.columns | others).items()}
            last = tidy_cells(cells[-width:])
        if not last or is_summary(next(filter(None, last))):
            raise NotPlainError

    def _all_rows(self) -> Iterator[Row]:
        """Yield the rows below the header, including any totals."""
        after = max(self.header.line, self._units_line) if self.header else 0
        if self._sheet is None:
            lines = (
                "" if number <= after or is_comment(line) else line
                for number, line in enumerate(read_lines(self.path), 1)
            )
            rows = split_rows(self.path, lines, self.delimiter)
        else:
            rows = (row for row in self._sheet if row.line > after and not is_comment(row.cells[0]))
        return (row for row in rows if not (self.header and row.cells == self.header.cells))

    def _is_totals(self, last: Row) -> bool:
        """Return whether a closing row holds totals and not data.

        Such a row has a label like "Total" that is no node's name, or it names no node and holds a
        column's sum.
        """
        places = [at for name, at in self.columns.items() if name in _NODES] or [0, 1]
        nodes, label = [*filter(None, _pick(last.cells, places))], next(filter(None, last.cells))
        if not is_summary(label):
            return bool(self.header) and not nodes and self._holds_a_sum(last)
        if any(label in _pick(row.cells, places) for row in self._all_rows() if row != last):
            return False
        if len(set(nodes) - {"-", "–"}) > 1 and (self.header or len(last.cells) < 4):
            self.assume(
                f"line {last.line} is taken as a row of totals, and {quote(label)} as no node"
            )
        return True

    def _holds_a_sum(self, last: Row) -> bool:
        """Return whether some numeric column ends in the sum of its other cells."""
        for name, at in self.columns.items():
            with contextlib.suppress(ValueError, IndexError):
                *parts, total = (float(row.cells[at].replace(",", ".")) for row in self._all_rows())
                if name not in _NODES and parts and math.isclose(sum(parts), total, rel_tol=1e-3):
                    return True
        return False

    def cells(self, row: Row) -> dict[str, str]:
        """Return a row's cells, keyed by our names for the columns."""
        if len(row.cells) > (width := len(self.need_header().cells)):
            self.check_width(row, width, max(self.columns, key=self.columns.__getitem__) in _NODES)
        return {column: row.cell(at) for column, at in self.columns.items()}

    def check_width(self, row: Row, width: int, may_be_nodes: bool) -> None:
        """Refuse cells beyond the table's width that may be data, and note any other text there."""
        extra = [*itertools.takewhile(lambda cell: not is_comment(cell), row.cells[width:])]
        if any(extra) and (may_be_nodes or any(map(is_number, extra))):
            remedy = f"Quote any cell that holds {quote(self.delimiter)}, and give"
            raise InputError(
                f"the row has {len(row.cells)} cells, and the table {width} columns. "
                f"{'Give' if self._sheet else remedy} every column a name in the header."
            )
        if any(extra):
            self.assume(f"text after column {width} is not read")

    def number(self, text: str, what: str) -> float:
        """Parse a cell as a finite, non-negative float. `what` names it in messages."""
        return float(self.decimal(text, what))

    def decimal(self, text: str, what: str) -> Decimal:
        """Parse a cell as a finite, non-negative `Decimal`, which keeps every digit."""
        return parse_number(self._bare(text), what, self._mark_for)

    def _bare(self, cell: str) -> str:
        """Strip a cell of its unit, or of a wrapper such as np.float64(...)."""
        found = _NUMPY_SCALAR.fullmatch(cell) or (
            self.unit_pattern and self.unit_pattern.fullmatch(cell)
        )
        return found[1] if found else cell.removesuffix(self.unit).rstrip()

    def _mark_for(self, seen: str) -> str | None:
        """Return the decimal mark to assume for an ambiguous number, or None if it is unclear."""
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


def _is_header(cells: list[str], delimiter: str, below: list[str]) -> bool:
    """Return whether cells that match our column names are a header, and not a title or data."""
    if any(is_number(cell) for cell in cells):
        return False
    widths = [len(split_line(line, delimiter)) for line in below if not is_comment(line)]
    widths = [width for width in widths if width]
    if delimiter == " ":
        return not widths or len(cells) in widths
    return not widths or max(widths) > 1
