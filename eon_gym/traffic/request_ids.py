"""Joins the rows of a trace that share a request's id into one multicast request."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.files.headers import name_and_unit
from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.traffic.request import Request

#: So many ids are remembered at most, which keeps memory flat on a trace of any length.
REMEMBERED_IDS = 2**16

_NUMBER = "(id|identifier|no|nr|num|number|name|index|idx|key)"
_ID = re.compile(
    r"(multicast|mcast|mc)?(request|req|session|sess|group|grp|demand|flow|connection|conn|call"
    rf"|tree|multicast|mcast){_NUMBER}?|([rsgu]|uu|mc|service|stream|job)?id(request|session)?"
)
#: The names of such columns, from the one that most surely names a whole request to the least.
_SURENESS = (
    ".*req.*",
    ".*(sess|cast|tree).*|(group|grp).+",
    "(?!(id|group|grp)$).*",
    "id",
    ".*",
)


class Entry(NamedTuple):
    """A request, its times with all their digits, and the first row that gives it."""

    request: Request
    arrival: Decimal
    holding: Decimal
    row: Row


def id_columns(table: Table) -> list[int]:
    """Return the positions of the columns that may name a row's request, the surest first."""
    names = [name_and_unit(cell)[0] for cell in table.need_header().cells]
    unread = (at for at in range(len(names)) if at not in table.columns.values())
    found = [at for at in unread if _ID.fullmatch(names[at])]
    return sorted(found, key=lambda at: [not re.fullmatch(one, names[at]) for one in _SURENESS])


def joined(
    table: Table, entries: Iterable[Entry], ids: list[int], times: list[int]
) -> Iterator[Entry]:
    """Join entries that arrive together and have the same id in the first of the columns `ids`.

    `times` are the positions of any columns of times that the entries leave out.
    """
    (at, *others), header = ids, table.need_header().cells
    column, seen = quote(header[at]), set[str]()
    said = f"{table.path.name}: rows with the same"
    for _, together in itertools.groupby(entries, lambda entry: entry.arrival):
        found: dict[object, Entry] = {}
        first_keys: dict[object, object] = {}  # by each id of the other columns
        for entry in together:
            row, name = entry.row, entry.row.cell(at)
            when = tuple(map(row.cell, times))
            key = (name, when) if name else row.line
            if key in found:
                with table.at(row.line):
                    entry = _join(found[key], entry, column)
                warn_once(f"{said} {column} are taken as one multicast request.")
            elif name and name in seen:
                warn_once(f"{said} {column} but other times are taken as separate requests.")
            for other in filter(row.cell, others):
                if first_keys.setdefault((other, row.cell(other), when), key) != key:
                    warn_once(
                        f"{said} {quote(header[other])} are taken as separate requests, since "
                        f"{column} tells them apart. To join them, rename that column."
                    )
            found[key] = entry
            seen.add(name)
        seen = seen if len(seen) < REMEMBERED_IDS else set()
        yield from found.values()


def _join(first: Entry, other: Entry, column: str) -> Entry:
    """Merge two rows' destinations into one request, and refuse rows that otherwise differ."""
    for what, ours, theirs in (
        ("source", first.request.source, other.request.source),
        ("rate", first.request.rate_gbps, other.request.rate_gbps),
        ("holding time", first.holding, other.holding),
        ("value", first.request.value, other.request.value),
    ):
        if ours != theirs:
            raise InputError(
                f"line {first.row.line} has the same {column} but another {what}. The rows of one "
                "request must agree. If these are two requests, rename that column."
            )
    group = first.request.destinations + other.request.destinations
    return first._replace(request=dataclasses.replace(first.request, destinations=group))
