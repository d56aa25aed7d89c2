"""Reads a square table of numbers, with or without labels and a count above it."""

import itertools
import math
import re
from typing import NamedTuple

from eon_gym.errors import InputError, quote
from eon_gym.errors.limits import MAX_NODES
from eon_gym.files.headers import SOURCE, TARGET
from eon_gym.files.numbers import is_number
from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.files.trimming import is_data, is_total, unit_in

ADD_A_HEADER = "If it is a list, add a header that names its columns."

_INFINITE, _UNKNOWN = {"inf", "+inf", "infinity", "∞"}, {"nan", "na", "n/a"}
_NOTHING = {"", "-", "–", "x", *_INFINITE, *_UNKNOWN}
_MINUS_ONE = re.compile(r"[-\u2212]1([.,]0*)?([eE][+-]?0+)?")
_ZERO = re.compile(r"[+-]?[0.,]+([eE][+-]?[0-9]+)?|-1")
_MATLAB_SCALE = re.compile(r"\s*(1\.0e[+-][0-9]{1,3})\s+\*\s*")


class Matrix(NamedTuple):
    labels: list[str] | None
    lines: list[int]
    values: list[list[float]]  # 0 where a cell marks no link or no traffic
    is_triangle: bool  # whether all cells on one side of the diagonal are so
    unit: str  # from a row of units, if it has one


def _is_entry(cell: str) -> bool:
    """Return whether a cell is a number or a mark for no value, such as "-"."""
    return is_number(cell) or cell.casefold() in _NOTHING


def _is_blank(cells: list[str], at: int) -> bool:
    return at >= len(cells) or cells[at].casefold() in _NOTHING


def _is_zero(cells: list[str], at: int) -> bool:
    return _is_blank(cells, at) or bool(_ZERO.fullmatch(cells[at]))


def read_matrix(table: Table, rows: list[Row], what: str, nodes: int = 0) -> Matrix | None:
    """Read the rows as a square matrix, or return None if they look like a list.

    `what` names an entry in messages, and `nodes` is the expected size, if known.
    """
    rows = [Row(n, ["-1" if _MINUS_ONE.fullmatch(c) else c for c in cells]) for n, cells in rows]
    rows, unit = _trimmed(rows)
    rows = _indented(rows)
    expected = nodes > 3 and [len(row.cells) for row in rows] == [nodes] * nodes
    expected &= not _is_numbered_list(rows)
    labels, body = _labelled(rows) or (None, rows if expected else _unlabelled(rows))
    if not labels and not expected:
        _check_labels(table, rows)
    body = body or _triangle(rows)
    if not body:
        return None
    above = [row for row in rows if row.line < min(body).line]
    if sum(is_data(row.cells) for row in above[: -1 if labels else None]) > 1:
        raise table.error(
            above[-1].line, "a second table begins here. Keep one to a file or sheet."
        )
    notes = filter(None, map(_MATLAB_SCALE.fullmatch, table.notes(min(body).line)))
    scale = math.prod(float(note[1]) for note in notes)
    size = len(labels) if labels else max(len(row.cells) for row in body)
    if size > MAX_NODES:
        raise table.error(body[0].line, f"{size} nodes are over the limit of {MAX_NODES}.")
    if not labels and size == len(body) - 1 and not is_number(body[-1].cells[0]):
        body = body[:-1]  # a footnote
    if len(body) != size:
        cause = f"the matrix has {size} columns but {len(body)} rows."
        cause += f" Column {quote(labels[len(body)])} has no row." if labels else ""
        cause += " Is the file cut off?" * (len(body) < size)
        raise table.error(body[-1].line, cause + f" {ADD_A_HEADER}" * (not labels))
    values = []
    for at, (line, cells) in enumerate(body):
        if len(cells) > size or (len(cells) < size and not labels):
            raise table.error(line, f"this row has {len(cells)} entries, not {size}.")
        with table.at(line):
            row = [_value(table, cell, what, n == at) for n, cell in enumerate(cells)]
        values.append([scale * value for value in row] + [0.0] * (size - len(row)))
    if _ends_in_sums(values):
        table.assumptions.append("the last row and column are taken as sums, and not as a node's")
        size, values, body = size - 1, [row[:-1] for row in values[:-1]], body[:-1]
    if labels and _has_sources_across(above[-1].cells[0]):
        values = [*map(list, zip(*values, strict=True))]
    pairs = list(itertools.combinations(range(size), 2))
    is_triangle = any(
        all(_is_blank(body[pair[side]].cells, pair[1 - side]) for pair in pairs) for side in (0, 1)
    )
    return Matrix(labels and labels[:size], [row.line for row in body], values, is_triangle, unit)


def _value(table: Table, cell: str, what: str, is_diagonal: bool) -> float:
    """Read one entry. Infinity and -1 mark a missing link, but they are no amount of traffic."""
    word, is_length = cell.casefold(), what == "length"
    if not is_length and not is_diagonal:
        if word in _INFINITE:
            raise InputError(f"{what} {quote(cell)} is not finite. Write 0 where there is none.")
        if word in _UNKNOWN:
            table.assume(f"{quote(cell)} is taken as no traffic")
    if word in _NOTHING or (is_length and cell == "-1"):
        return 0.0
    if cell[0] == "-" and is_number(cell):
        raise InputError(f"{what} {cell} is negative. Write 0 where there is none.")
    return table.number(cell, what)


def _check_labels(table: Table, rows: list[Row]) -> None:
    """Refuse a matrix whose rows and columns share most labels, and name one that they do not."""
    for at, (line, cells) in enumerate(rows[:10]):
        below = rows[at + 1 :]
        firsts = {_plain(row.cells[0]): row.line for row in below}
        has_corner = not cells[0] or all(len(row.cells) <= len(cells) for row in below)
        labels = [*map(_plain, cells[has_corner:])]
        are_labels = _counts_up(labels) or not any(map(_is_entry, labels))
        shared = len({*map(str.casefold, firsts)} & {*map(str.casefold, labels)})
        if is_number(cells[0]) or not are_labels or shared < max(2, len(labels) / 2):
            continue
        if all(_is_entry(cell) for row in below for cell in row.cells[1:]):
            odd = [
                (n, f"row {quote(x)} has no column") for x, n in firsts.items() if x not in labels
            ]
            odd += [(line, f"column {quote(x)} has no row") for x in labels if x not in firsts]
            if odd:
                causes = " and ".join(dict.fromkeys((odd[0][1], odd[-1][1])))
                raise table.error(odd[0][0], f"the matrix's labels differ: {causes}.")


def _is_numbered_list(rows: list[Row]) -> bool:
    """Return whether four rows are a numbered list, which only looks like a 4 by 4 matrix."""
    return (
        len(rows) == 4
        and _counts_up([row.cells[0] for row in rows])
        and not all(_is_zero(row.cells, at) for at, row in enumerate(rows))
    )


def _has_sources_across(corner: str) -> bool:
    """Return whether a corner cell such as "to/from" says that the columns are sources."""
    down, across, *_ = *re.split(r"\s*[\\/]\s*", corner.casefold()), ""
    return len(down) > 1 and down in TARGET and across in SOURCE


def _indented(rows: list[Row]) -> list[Row]:
    """Pad the rows of an upper triangle on the left, so that their columns line up."""
    label, size = len(rows[-1].cells) - 1 if rows else 0, 0
    for _, cells in reversed(rows if label in (0, 1) else []):
        if len(cells) != label + size + 1 or not _is_zero(cells, label):
            break
        size += 1
    moved = [
        Row(line, cells[:label] + [""] * at + cells[label:])
        for at, (line, cells) in enumerate(rows[len(rows) - size :])
    ]
    return rows[:-size] + moved if size > 2 else rows


def _trimmed(rows: list[Row]) -> tuple[list[Row], str]:
    """Remove any column of totals and row of units, and return the rows and that unit."""
    unit = ""
    for at, (line, cells) in enumerate(rows[:10]):
        units = {unit_in(cell) for cell in cells[1:]}
        if len(cells) > 2 and is_total(cells[-1]):
            width = len(rows[-1].cells) - 1  # the labels may have no corner cell before them
            width = width if width == len(cells) else len(cells) - 1
            rest = [Row(row.line, row.cells[:width]) for row in rows[at + 1 :]]
            return _trimmed([Row(line, cells[:-1]), *rest])
        if len(cells) > 2 and len(units) == 1 and (unit := units.pop() or ""):
            return rows[:at] + rows[at + 1 :], unit
    return rows, unit


def _ends_in_sums(values: list[list[float]]) -> bool:
    """Return whether the last row and column hold the sums of the others."""
    lines = (*values, *zip(*values, strict=True))
    is_sum = (math.isclose(sum(line[:-1]), line[-1], rel_tol=1e-3) for line in lines)
    return len(values) > 3 and values[-1][-1] > 0 and all(is_sum)


def _plain(label: str) -> str:
    """Rewrite a label such as 7.0 or 7.00E+00 as the whole number 7."""
    number = (
        float(label) if is_number(label) and re.fullmatch(r"[0-9]+[.eE][0-9eE+]+", label) else 0.5
    )
    return str(int(number)) if number.is_integer() else label


def _counts_up(labels: list[str]) -> bool:
    """Return whether there are over three labels and they count up from 0 or 1."""
    runs = ([str(first + n) for n in range(len(labels))] for first in (0, 1))
    return len(labels) > 3 and labels in runs


def _labelled(rows: list[Row]) -> tuple[list[str], list[Row]] | None:
    """Return a labelled matrix's column labels and rows of entries, or None if there is none."""
    for at, (_, cells) in enumerate(rows[:10]):
        below = rows[at + 1 :]
        firsts = [_plain(row.cells[0]) for row in below]
        body = [Row(line, entries[1:]) for line, entries in below]
        for labels in ([*map(_plain, cells[1:])], [*map(_plain, cells)]):
            if len(set(labels)) != len(labels) or len(labels) < 2 or len(below) < 2:
                continue
            cornered = len(labels) < len(cells)
            if any(label.casefold() in _NOTHING - {"x", "na"} for label in labels):
                continue
            is_entry = is_number(cells[0]) or (
                cells[0] and _is_entry(cells[0]) and all(map(is_number, labels))
            )
            if cornered and is_entry and not _counts_up(labels):
                continue  # a symmetric matrix's first row equals its first column too
            hollow = all(_is_zero(row.cells, n) for n, row in enumerate(body))
            plain_corner = cornered and not is_number(cells[0])
            if firsts == labels[: len(firsts)] and (plain_corner or hollow):
                return labels, body
            if plain_corner and sorted(firsts) == sorted(labels):
                return labels, [body[firsts.index(label)] for label in labels]
        if len(set(cells)) == len(cells) == len(below) > 1 and below == _unlabelled(below):
            return cells, below
    return None


def _unlabelled(rows: list[Row]) -> list[Row]:
    """Return the rows that form a matrix without labels, or [] if there is none."""
    for at, (_, cells) in enumerate(rows[:10]):
        if len(cells) > 1 and 2 * sum(map(_is_entry, cells)) > len(cells):
            body = rows[at:]
            if len(cells) == 2 and len(body) > 1 and len(body[1].cells) > 2:
                continue  # counts of nodes and links
            square = len(body) == len(cells)
            diagonal = body[: len(cells) - (square and len(cells) > 4)]  # it may end in sums
            hollow = all(_is_zero(row.cells, n) for n, row in enumerate(diagonal))
            counted = at > 0 and rows[at - 1].cells == [str(len(cells))]
            wide = len(cells) > 5 and all(map(_is_entry, cells))
            cut_off = len(cells) > 3 and (counted or 3 <= len(body) < len(cells))
            return body if wide or (hollow and (square or cut_off)) else []
    return []


def _triangle(rows: list[Row]) -> list[Row]:
    """Pad the rows of a lower triangle to a square, or return [] if they are not one."""
    size = len(rows[-1].cells)
    body = rows[-size:]
    shaped = [len(row.cells) for row in body] == [*range(1, size + 1)]
    if size < 4 or len(rows) > size + 10 or not shaped:
        return []
    if not all(_is_zero(row.cells, at) for at, row in enumerate(body)):
        return []
    return [Row(line, cells + [""] * (size - len(cells))) for line, cells in body]
