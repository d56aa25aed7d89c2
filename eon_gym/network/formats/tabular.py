"""A topology that is a table, in a text file or a workbook: a list of links, or a matrix."""

import itertools

from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.files.trimming import is_total
from eon_gym.network.formats.attributes import LINK_COLUMNS
from eon_gym.network.formats.link_list import read_link_list
from eon_gym.network.formats.matrix import read_link_matrix
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import MAX_LISTED_LINKS, RawTopology

_MAX_CELLS = 2**21


def _read(source: Source) -> RawTopology:
    table, rows = _open(source)
    raw = read_link_matrix(table, rows) or read_link_list(table, rows)
    for assumption in table.assumptions:
        raw.assume(assumption)
    return raw


def _open(source: Source) -> tuple[Table, list[Row]]:
    table = Table.open(source.path, LINK_COLUMNS, ("source", "target"), source.sheets)
    if table.header and "length" not in table.columns and _all_short(table.header):
        table.header, table.columns = None, {}  # nodes called A and B, not a header
    rows, cells = [], 0
    for row in itertools.islice(table.rows(), MAX_LISTED_LINKS + 10):
        rows.append(row)
        if (cells := cells + len(row.cells)) > _MAX_CELLS:
            raise table.error(row.line, f"there are more cells than the limit of {_MAX_CELLS:,}.")
    if not rows:
        raise table.error(table.header.line if table.header else None, "no link follows.")
    return table, rows


def _all_short(header: Row) -> bool:
    """Return whether the header's cells could as well be short node names, such as A and B."""
    cells = [cell.casefold() for cell in header.cells if not is_total(cell)]
    if cells[:2] == ["a", "b"]:
        return True
    names = [cell.removeprefix("node").strip(" _") for cell in cells]
    return len(names) > 2 and all(len(name) <= 2 for name in names[1:])


FORMAT = FileFormat(lambda source: source.text or source.sheets, _read)
