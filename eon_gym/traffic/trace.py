"""Traces: requests in a table, which is streamed and so may be of any length."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.files.headers import SOURCE, TARGET, find_columns, name_and_unit, unit_scale
from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.files.writing import write_csv
from eon_gym.network.topology import Topology
from eon_gym.traffic.clock import EXACT
from eon_gym.traffic.groups import read_group
from eon_gym.traffic.rates import GBPS_PER_UNIT
from eon_gym.traffic.request import Request
from eon_gym.traffic.request_ids import Entry, id_columns, joined
from eon_gym.traffic.spills import SpillWatch

#: The header, which is also the version of the format.
COLUMNS = ("arrival", "holding", "source", "destinations", "rate_gbps")

_SPELLINGS = {
    "arrival": ("arrival", "arrivaltime", "arrive", "starttime", "start", "time", "timestamp", "t"),
    "holding": (
        *("holding", "holdingtime", "duration", "hold", "holdtime", "lifetime", "servicetime"),
    ),
    "departure": (
        *("departure", "departuretime", "depart", "endtime", "end", "finishtime", "finish"),
        *("stoptime", "stop", "releasetime", "release", "teardown"),
    ),
    "source": tuple(name for name in SOURCE if name != "start"),
    "destinations": (
        *("destinations", "targets", "dests", "dsts", "receivers", "destinos", "sinks"),
        *(name for name in TARGET if name not in ("t", "end")),
        "group",
    ),
    "rate_gbps": (
        *("rate", "rategbps", "bitrate", "datarate", "bandwidth", "gbps", "bw", "capacity"),
        "demand",
    ),
    "value": ("value", "worth", "revenue"),
}
_TIMES = ("arrival", "holding", "departure")
_MORE_DESTINATIONS = re.compile(
    r"(destination|dest|dst|target|receiver|sink|member)(node)?s?[0-9]+"
)
_EVENTS = ("event", "eventtype", "type", "action", "kind")
_LEAVING = re.compile(r"(?i)dep(art(ure)?)?|d|release|teardown|leave|end|stop|remove|delete")
_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SECONDS_PER_UNIT |= {"sec": 1.0, "seconds": 1.0, "hours": 3600.0}
_NEVER = re.compile(r"[-\u2212]1([.,]0*)?|\+?inf(inity)?|∞|never|for ?ever", re.IGNORECASE)


class TraceFile:
    """Reads requests from a trace file. Unless `timed`, times are not needed, and are ignored."""

    def __init__(
        self, topology: Topology, path: Path, timed: bool = True, valued: bool = False
    ) -> None:
        more = ("value",) if valued else ()
        table = _open(path, (*COLUMNS[0 if timed else 2 :], *more))
        if timed and table.header is None:
            other = _open(path, ("arrival", "departure", *COLUMNS[2:], *more))
            table = other if other.header else table
        self.topology, self.table, self._timed = topology, table, timed
        self.ending = "departure" if "departure" in table.columns else "holding"
        header = table.need_header()
        names = {column: header.cells[at] for column, at in table.columns.items()}
        table.number_columns = [
            at for c, at in table.columns.items() if c not in ("source", "destinations")
        ]
        with table.at(header.line):
            for cell in header.cells:
                if _MORE_DESTINATIONS.fullmatch(name_and_unit(cell)[0]):
                    raise InputError(
                        f'put {quote(cell)} in the one column of destinations, after "|".'
                    )
            self.rate_scale = unit_scale(names["rate_gbps"], GBPS_PER_UNIT)
            self._scale = (
                _holding_scale(names["arrival"], names[self.ending]) if timed else Decimal(1)
            )
        #: Arrival's units for each unit of a holding time.
        self.per_holding = self._scale if self.ending == "holding" else Decimal(1)
        self.events = [
            at for at, cell in enumerate(header.cells) if name_and_unit(cell)[0] in _EVENTS
        ]
        self.ids, self._beside_group = id_columns(table), table.columns["destinations"] + 1
        #: Whether a column with no name follows the destinations, and so may hold more of them.
        self.has_gap = header.cells[self._beside_group :][:1] == [""]
        self._known = find_columns(header.cells, _SPELLINGS)
        used = {*self.ids, *self.events, *(places[0] for places in self._known.values())}
        unread = (at for at in range(self._beside_group, len(header.cells)) if at not in used)
        self.spills = next(
            (SpillWatch(topology, self._beside_group - 1, at, header.cells[at]) for at in unread),
            None,
        )

    def requests(self) -> Iterator[Entry]:
        """Yield the requests in order. Rows that share an id give one request."""
        entries, found = self._entries(), self._known
        times = [] if self._timed else [found[name][0] for name in _TIMES if name in found]
        return joined(self.table, entries, self.ids, times) if self.ids else entries

    def _entries(self) -> Iterator[Entry]:
        """Yield one checked request for each row."""
        table, now, request = self.table, Decimal(0), None
        rate_scales = GBPS_PER_UNIT | dict.fromkeys(_SECONDS_PER_UNIT, self.rate_scale)
        for row in self._arrivals():
            with table.at(row.line):
                self._check_group_is_whole(row)
                if self.spills:
                    self.spills.see(map(row.cell, self.spills.places), row.line)
                cells = table.cells(row)
                arrival, holding = self._times(cells) if self._timed else (now, Decimal("inf"))
                if arrival < now:
                    raise InputError(
                        f"time runs backwards, from {now} to {arrival}. Sort the rows."
                    )
                source, *others = read_group(self.topology, cells["source"], "source")
                if others:
                    raise InputError(f"a request has one source, not {quote(cells['source'])}.")
                rate = table.number(cells["rate_gbps"], "rate_gbps")
                rate *= table.scale_of(row, rate_scales, self.rate_scale)
                group = read_group(self.topology, cells["destinations"], "a destination")
                times = float(arrival), float(self.per_holding) * float(holding)
                value = table.number(cells["value"], "value") if "value" in cells else 1.0
                request = Request(source, group, rate, *times, value)
            yield Entry(request, now := arrival, holding, row)
        if request is None:
            raise table.error(table.need_header().line, "no request follows the header.")
        if self.spills and self.spills.assumption:
            table.assume(self.spills.assumption)
        table.warn()

    def _times(self, cells: dict[str, str]) -> tuple[Decimal, Decimal]:
        """Return a row's exact arrival and holding time."""
        arrival, cell = self.table.decimal(cells["arrival"], "arrival"), cells[self.ending]
        if not cell and self.ending == "departure":
            warn_once(
                f"{self.table.path.name}: a request with no departure is taken never to leave."
            )
            cell = "never"
        time = Decimal("inf") if _NEVER.fullmatch(cell) else self.table.decimal(cell, self.ending)
        if (holding := self.holding(arrival, time) if self.ending == "departure" else time) < 0:
            raise InputError(f"it departs at {cell}, before it arrives.")
        return arrival, holding

    def holding(self, arrival: Decimal, departure: Decimal) -> Decimal:
        """Return the exact time from arrival to departure, in the arrival's unit."""
        return EXACT.fma(departure, self._scale, arrival.copy_negate())

    def _check_group_is_whole(self, row: Row) -> None:
        """Refuse a row whose destinations seem to spill into a column that has no name."""
        width, beside = len(self.table.need_header().cells), row.cell(self._beside_group)
        if (len(row.cells) > width or self.has_gap) and beside in self.topology:
            raise InputError(
                f"the row has {len(row.cells)} cells, and the header does not name them all, so "
                f'{quote(beside)} may be a destination. Write a group in one cell, with "|" '
                "between its nodes."
            )

    def _arrivals(self) -> Iterator[Row]:
        """Yield the rows, except those that an event log marks as departures."""
        for row in self.table.rows():
            if any(_LEAVING.fullmatch(row.cell(at)) for at in self.events):
                warn_once(
                    f"{self.table.path.name}: rows of departures are left out, as no requests."
                )
            else:
                yield row


def read_requests(topology: Topology, path: Path, *, timed: bool = True) -> Iterator[Request]:
    return (entry.request for entry in TraceFile(topology, path, timed).requests())


def _open(path: Path, wanted: tuple[str, ...]) -> Table:
    return Table.open(path, {column: _SPELLINGS[column] for column in wanted}, wanted)


def _holding_scale(arrival: str, holding: str) -> Decimal:
    """Return the factor from the holding column's unit to the arrival column's."""
    if len({name_and_unit(arrival)[1], name_and_unit(holding)[1]} - {""}) < 2:
        return Decimal(1)
    seconds = (Decimal(str(unit_scale(name, _SECONDS_PER_UNIT))) for name in (holding, arrival))
    return EXACT.divide(*seconds)


def write_trace(path: Path, requests: Iterable[Request], valued: bool = False) -> None:
    """Write requests as a new trace. If `valued`, it has the further column `value`."""
    header = (*COLUMNS, "value") if valued else COLUMNS
    write_csv(path, header, (_row(request)[: len(header)] for request in requests))


def _row(request: Request) -> tuple[object, ...]:
    """Return a request as the cells of a trace's row."""
    names = [str(node) for node in request.destinations]
    if barred := next((name for name in names if "|" in name), None):
        raise InputError(f'Node {quote(barred)} cannot go in a trace, where "|" parts nodes.')
    source = request.source if type(request.source) is int else str(request.source)
    return (
        request.arrival,
        request.holding,
        source,
        "|".join(names),
        request.rate_gbps,
        request.value,
    )
