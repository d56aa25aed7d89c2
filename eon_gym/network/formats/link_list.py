"""Lists of links, as CSV or plain text, with or without a header or counts."""

import re
import statistics

from eon_gym.errors import InputError, quote
from eon_gym.errors.limits import MAX_NODES
from eon_gym.files.headers import name_and_unit
from eon_gym.files.numbers import is_number
from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.network.formats.attributes import KM_PER_UNIT, length_scale, noted_scale
from eon_gym.network.raw_topology import RawTopology, mostly_both_ways
from eon_gym.network.topology import whole_label

_MAX_ROWS_ABOVE = 20
_RIVAL = re.compile(r"\w+(length|distance)|total(km)?|\w*spans")


def read_link_list(table: Table, rows: list[Row]) -> RawTopology:
    kind = "csv-edge-list" if table.delimiter in ",;" or table.header else "fusion-text"
    raw = RawTopology(str(table.path), kind, directed=None)
    if table.header:
        _read_named(raw, table, rows, table.header)
        return raw
    width = statistics.median_high(len(row.cells) for row in rows[len(rows) // 2 :])
    if width < 2:
        cause = "this is not a topology in a known format. A link is: source, target, length in km."
        raise raw.error(rows[0].line, cause)
    first = _first_link(rows, width)
    if rows[0].cells == ["0", "1", "2"] and not any("0" in row.cells[:2] for row in rows[1:]):
        raw.assume(
            'the first row, "0,1,2", is taken as a link of 2 km. If it is the header that pandas '
            "writes for unnamed columns, replace it by source,target,length_km"
        )
    first += width == 2 and _is_counts(raw, rows[first:])
    counts = _counts(raw, rows[:first], width)
    _read_by_position(raw, table, rows[first:], width)
    if counts:
        raw.file_format = "gym-text"
        try:
            _check_counts(raw, counts, rows[-1].line)
        except InputError as error:
            line, cells = rows[first - 1]
            hint = f" If line {line} is a link, its length is missing." * (len(cells) == 2)
            raise InputError(f"{error}{hint}") from None
    elif width == 3 and not raw.assumptions and not _is_fusion(raw, table):
        raw.assume("there is no header: the third column is taken as each link's length in km")
    return raw


def _is_fusion(raw: RawTopology, table: Table) -> bool:
    """Return whether a list looks like FUSION's: split by spaces, with links both ways."""
    return table.delimiter in " \t" and mostly_both_ways({link[:2] for link in raw.links})


def _is_counts(raw: RawTopology, rows: list[Row]) -> bool:
    """Return whether the first row of two cells gives the numbers of nodes and links."""
    (line, cells), rest = rows[0], [row.cells[:2] for row in rows[1:]]
    nodes, links = (whole_label(cell) for cell in (*cells, "")[:2])
    named = {
        whole_label(cell) if whole_label(cell) is not None else cell for row in rest for cell in row
    }
    if nodes is None or links is None or len(rest) < 2:
        return False
    if nodes not in named and links not in named and min(nodes, links) >= len(named) - 1:
        return True  # as a link, it would lie apart from all others
    agrees = nodes >= len(named) and links in (len(rest), len({*map(frozenset, rest)}))
    if agrees and (nodes == len(named) or links not in named):
        if nodes in named:
            raw.assume(f"line {line} is taken as the counts of nodes and links, and not as a link")
        return True
    if nodes == len(named) and links not in named and links > len(rest):
        raw.assume(f"line {line} is taken as a link; if it gives counts, the file is cut off")
    return False


def _read_named(raw: RawTopology, table: Table, rows: list[Row], header: Row) -> None:
    """Add the links of a table whose header names its columns."""
    at, scale = _length_column(raw, table, header), 1.0
    if at is not None:
        scale = length_scale(raw, header.cells[at], header.line)
        if not name_and_unit(header.cells[at])[1] and "km" not in header.cells[at].casefold():
            scale = noted_scale(raw, table, header.line)
    table.number_columns, table.unit = [] if at is None else [at], "km" if scale == 1 else ""
    for row in rows:
        with table.at(row.line):
            cells = table.cells(row)
            km = None if at is None else table.number(cells["length"], "length")
            km = km and km * table.scale_of(row, KM_PER_UNIT, scale)
        raw.list_link(cells["source"], cells["target"], km, row.line)


def _length_column(raw: RawTopology, table: Table, header: Row) -> int | None:
    """Choose the column of link lengths, preferring a whole link's to a span's."""
    names = [name_and_unit(cell)[0] for cell in header.cells]
    others = [at for at in range(len(names)) if at not in table.columns.values()]
    if (at := table.columns.get("length")) is None:
        if others:
            name = quote(header.cells[others[-1]])
            raw.assume(f"column {name} is not taken as a length; if it is one, call it length_km")
        return None
    rivals = [one for one in others if _RIVAL.fullmatch(names[one])]
    if rivals and "span" in names[at] and "spans" not in names[rivals[0]]:
        at, rivals[0] = rivals[0], at
    if rivals and ("span" in names[at] or "span" not in names[rivals[0]]):
        taken, left = quote(header.cells[at]), quote(header.cells[rivals[0]])
        raw.assume(f"column {taken} is taken as each link's length, and {left} is not read")
    table.columns["length"] = at
    return at


def _first_link(rows: list[Row], width: int) -> int:
    """Count the rows of title, header and counts that come before the links."""
    named = {cell for row in rows[len(rows) // 2 :] for cell in row.cells[:2]}
    numbered = all(whole_label(node) is not None for node in named)
    for at, (_, cells) in enumerate(rows[:-1][:_MAX_ROWS_ABOVE]):
        if len(cells) == 1 or (len(cells) == 2 < width and "".join(cells).isdigit()):
            continue
        if numbered:
            is_link = any(whole_label(cell) is not None for cell in cells[:2]) and (
                whole_label(cells[0]) is not None or len(cells) == width
            )
        else:
            known = any(cell in row.cells[:2] for row in rows[at + 1 :] for cell in cells[:2])
            known |= is_number(cells[-1]) and not named.isdisjoint(cells)  # as in: New York Rome 9
            is_link = known or (len(cells) == width and (width == 2 or is_number(cells[2])))
        if is_link:
            return at
    return min(len(rows) - 1, _MAX_ROWS_ABOVE)


def _counts(raw: RawTopology, above: list[Row], width: int) -> list[int]:
    """Return the numbers of nodes and links that the rows above the links announce."""
    if above and len(above[-1].cells) == width and not is_number(above[-1].cells[0]):
        names = quote(" ".join(above[-1].cells))
        raw.assume(f"{names} is no known header: the columns are taken as source, target and km")
    numeric = [row for row in above if all(whole_label(cell) is not None for cell in row.cells)]
    counts = [whole_label(cell) or 0 for row in numeric for cell in row.cells]
    if len(counts) > 2:
        raise raw.error(numeric[-1].line, "only counts of nodes and links may precede the links.")
    return counts


def _read_by_position(raw: RawTopology, table: Table, rows: list[Row], width: int) -> None:
    """Add the links of a table with no header, taking its columns as source, target and km."""
    table.number_columns, scale = [2], noted_scale(raw, table, rows[0].line) if rows else 1.0
    if width > 3 and any(is_number(cell) for row in rows for cell in row.cells[3:4]):
        if table.delimiter == "," or len({row.cells[0] for row in rows}) == len(rows):
            raise raw.error(
                rows[0].line,
                f"with {width} columns and no header, it is ambiguous which is the length. "
                "Add a header that names source, target and length_km.",
            )
        raw.assume("there is no header: the first three columns are source, target and km")
    for line, cells in rows:
        if len(cells) < 2:
            raise raw.error(line, f"this row has {len(cells)} cells, and the others {width}.")
        with table.at(line):
            table.check_width(Row(line, cells), width, may_be_nodes=width == 2)
            km = scale * table.number([*cells, ""][2], "length") if width > 2 else None
        raw.list_link(cells[0], cells[1], km, line)


def _check_counts(raw: RawTopology, counts: list[int], last_line: int) -> None:
    """Check the links against the announced counts, and add nodes that have no link."""
    listed = len(raw.links)
    pairs = len({frozenset(link[:2]) for link in raw.links})
    if counts == [listed]:
        return
    if len(counts) == 2 and counts[1] not in (listed, pairs):
        cause = f"the file announces {counts[1]} links but has {listed}. Is it cut off?"
        raise raw.error(last_line, cause)
    numbers = [whole_label(node) for node in raw.nodes]
    expected = range(0 if 0 in numbers else 1, MAX_NODES + 2)[: max(counts[0], 0)]
    if len(numbers) == counts[0]:
        return
    for source, target, _, line in raw.links:
        for node in (source, target):
            if whole_label(node) not in expected:
                cause = f"node {quote(node)} is unknown: the file announces {counts[0]} nodes."
                raise raw.error(line, cause)
    for number in expected:
        if number not in numbers:
            raw.add_node(str(number), 1)
