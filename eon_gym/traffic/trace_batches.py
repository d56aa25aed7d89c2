"""A trace's requests as batches. A plain file is read by columns, which is much faster."""

import contextlib
import itertools
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from eon_gym.compiled import Floats, Ints
from eon_gym.errors import InputError
from eon_gym.errors.limits import MAX_DESTINATIONS, MAX_RATE_GBPS, MAX_VALUE
from eon_gym.files.rows import NotPlainError, tidy_cells
from eon_gym.traffic.batch import BATCH_SIZE, Batch, pack
from eon_gym.traffic.clock import TraceClock, as_floats
from eon_gym.traffic.decimals import read_decimals
from eon_gym.traffic.groups import read_group
from eon_gym.traffic.request_ids import REMEMBERED_IDS
from eon_gym.traffic.trace import TraceFile

_NUMBER = r"[0-9]{1,20}+(?:\.[0-9]{1,30}+)?+(?:[eE][+-]?[0-9]{1,2}+)?+"
_NUMBERS, _TIMES = (re.compile(rf"(?:(?:{one}),)*+") for one in (_NUMBER, f"{_NUMBER}|inf"))


def by_rows(file: TraceFile, clock: TraceClock) -> Iterator[Batch]:
    """Read any trace into batches row by row, which is slow but can name each error's line."""
    rows = file.requests()
    while chunk := list(itertools.islice(rows, BATCH_SIZE)):
        requests, arrivals, holdings, _ = zip(*chunk, strict=True)
        batch = pack(file.topology, requests)
        batch.begins, batch.ends = clock.add(arrivals, holdings, file.per_holding)
        yield batch


def by_columns(file: TraceFile, clock: TraceClock) -> Iterator[Batch]:
    """Read a regular trace into batches quickly, or raise `NotPlainError` at any oddity."""
    _require_plain(not file.events and not file.has_gap)
    _require_plain(file.table.delimiter != ";")  # where a point may group thousands
    names, now = _plain_names(file), Decimal(0)
    seen = {str(at): set[str]() for at in file.ids}
    watched = file.spills.places if file.spills else ()
    others = {str(at): at for at in (*file.ids, *watched)}
    for cells in file.table.plain_columns(BATCH_SIZE, **others):
        if file.spills:
            for row in set(zip(*(cells[str(at)] for at in watched), strict=True)):
                file.spills.see(row)
            _require_plain(not file.spills.assumption)  # whose line only `by_rows` can name
        for column, earlier in seen.items():
            ids = set(map(str.strip, cells[column]))
            _require_plain(len(ids) == len(cells[column]) and earlier.isdisjoint(ids))
            if len(earlier) >= REMEMBERED_IDS:
                earlier.clear()
            earlier.update(ids)
        batch = Batch()
        batch.size = len(cells["source"])
        now = _read_times(batch, file, cells, clock, now)
        batch.rate_gbps = _floats(cells["rate_gbps"]) * file.rate_scale
        _require_plain(batch.rate_gbps.min() > 0 and batch.rate_gbps.max() <= MAX_RATE_GBPS)
        if "value" in cells:
            batch.value = _floats(cells["value"])
            _require_plain(batch.value.min() > 0 and batch.value.max() <= MAX_VALUE)
        batch.source = _nodes(names, cells["source"])
        _read_groups(batch, names, cells["destinations"])
        yield batch
    file.table.warn()


def _read_times(
    batch: Batch,
    file: TraceFile,
    cells: Mapping[str, Sequence[str]],
    clock: TraceClock,
    now: Decimal,
) -> Decimal:
    """Fill in a batch's times, and return its last arrival."""
    texts, endings = cells["arrival"], cells[file.ending]
    in_one_unit = file.ending == "holding" and file.per_holding == 1
    if in_one_unit and (starts := read_decimals(texts)) and (stays := read_decimals(endings)):
        span, (rise, low_rise) = (Decimal(texts[0]), Decimal(texts[-1])), np.diff(starts.value)
        in_order = now <= span[0] and ((rise > 0) | (rise == 0) & (low_rise >= 0)).all()
        if in_order and (times := clock.add_plain(starts, stays, span)):
            batch.arrival, batch.holding = starts.value.high, stays.value.high
            batch.begins, batch.ends = times
            return span[1]
    arrivals = list(map(Decimal, _matching(_NUMBERS, texts)))
    holdings = list(map(Decimal, _matching(_TIMES, endings)))
    if file.ending == "departure":
        holdings = list(map(file.holding, arrivals, holdings))
    _require_plain(min(holdings) >= 0 and all(map(operator.le, [now, *arrivals], arrivals)))
    batch.arrival, batch.holding = as_floats(texts), float(file.per_holding) * as_floats(holdings)
    batch.begins, batch.ends = clock.add(arrivals, holdings, file.per_holding)
    return arrivals[-1]


def _floats(cells: Sequence[str]) -> Floats:
    numbers = read_decimals(cells)
    return numbers.value.high if numbers else as_floats(_matching(_NUMBERS, cells))


def _require_plain(condition: object) -> None:
    """Raise `NotPlainError` unless the condition holds."""
    if not condition:
        raise NotPlainError


def _matching(pattern: re.Pattern[str], cells: Sequence[str]) -> Sequence[str]:
    """Return the cells, or raise `NotPlainError` unless all match the pattern."""
    text = ",".join(cells) + ","
    _require_plain(text.count(",") == len(cells) and pattern.fullmatch(text))
    return cells


def _plain_names(file: TraceFile) -> dict[str, int]:
    """Map each node name that needs no unquoting or splitting to the node's position."""
    names = {}
    for at, node in enumerate(file.topology.nodes):
        with contextlib.suppress(InputError):
            group = read_group(file.topology, name := str(node), "a node")
            if tidy_cells([name]) == [name] and group == (node,):
                names[name] = at
    return names


def _nodes(names: dict[str, int], cells: Sequence[str]) -> Ints:
    """Convert node names to positions, or raise `NotPlainError` at an unknown one."""
    try:
        return np.fromiter(map(names.__getitem__, cells), np.int64, len(cells))
    except KeyError:
        raise NotPlainError from None


def _read_groups(batch: Batch, names: dict[str, int], cells: Sequence[str]) -> None:
    """Fill in a batch's sorted destinations from cells such as 2|3."""
    sizes = 1 + np.fromiter(map(str.count, cells, itertools.repeat("|")), np.int64)
    nodes, request = _nodes(names, "|".join(cells).split("|")), np.arange(len(cells)).repeat(sizes)
    _require_plain(sizes.max() <= MAX_DESTINATIONS and (nodes != batch.source[request]).all())
    in_order = np.sort(request << 32 | nodes)
    _require_plain(np.diff(in_order).all())
    batch.first, batch.destinations = np.append(0, sizes.cumsum()), in_order & 0xFFFFFFFF
