"""Distance and adjacency matrices. A 0 or a -1 means that there is no link."""

import re

from eon_gym.files.matrix import ADD_A_HEADER, read_matrix
from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.network.formats.attributes import length_scale, noted_scale
from eon_gym.network.raw_topology import RawTopology


def _mark_for_no_link(values: set[float]) -> float:
    """Return a value such as 9999 that stands for a missing link, or 0 if there is none."""
    next_highest, highest = (0.0, *sorted(values))[-2:]
    is_round = re.fullmatch(r"9{3,}|10{4,}", f"{highest:.0f}")
    return highest if is_round and highest > 2 * next_highest > 0 else 0


def read_link_matrix(table: Table, rows: list[Row]) -> RawTopology | None:
    """Read a distance or adjacency matrix, or return None if the rows are not one."""
    matrix = None if table.header else read_matrix(table, rows, "length")
    if matrix is None:
        return None
    size = len(matrix.values)
    if not matrix.labels and 2 * len({matrix.values[n][n] for n in range(size)} - {0}) > size:
        raise table.error(matrix.lines[0], f"the matrix's diagonal is not zero. {ADD_A_HEADER}")
    labels = matrix.labels or [str(node) for node in range(size)]
    mark = _mark_for_no_link({value for values in matrix.values for value in values})
    entries = [
        (row, column, value)
        for row, values in enumerate(matrix.values)
        for column, value in enumerate(values)
        if value not in (0, mark)
    ]
    has_lengths = any(value != 1 for _, _, value in entries)
    triangular = len({row < column for row, column, _ in entries if row != column}) == 1
    kind = "distance-matrix" if has_lengths else "adjacency-matrix"
    raw = RawTopology(str(table.path), kind, directed=not triangular)
    scale = length_scale(raw, f"length ({matrix.unit})", matrix.lines[0])
    scale = scale if matrix.unit else noted_scale(raw, table, min(matrix.lines))
    if mark:
        raw.assume(f"{mark:.0f} is taken as a mark for no link")
    for label, line in zip(labels, matrix.lines, strict=True):
        raw.add_node(label, line)
    for row, column, value in entries:
        km = scale * value if has_lengths else None
        raw.add_link(labels[row], labels[column], km, matrix.lines[row])
    if size > 4 and len(entries) == size * (size - 1):
        raw.assume("every pair of nodes has an entry, and each is taken as a direct link")
    return raw
