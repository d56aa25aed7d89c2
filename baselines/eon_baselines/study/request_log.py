"""Turns the rows of a run's log into a pandas DataFrame."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from eon_gym import CAUSES, InputError
from eon_gym.interface import EVENTS, LOG_ROW, NO_ACTION, EnvScenario, Log, format_names
from eon_gym.system.memory import free_bytes

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("arrival", "holding", "source", "destinations", "group_size", "rate_gbps", "value"),
    *("blocked", "cause", "turned_away", "action", "cost", "trees", "modulations", "moves"),
    *("reward", "utilisation", "fragmentation", "entropy"),
)
_BYTES_OF_ROW = 250  # at the peak, besides the table of destinations


class RequestLog:
    """Collects the counted rows of a log that has the column `destinations`, column by column."""

    def __init__(self, scenario: EnvScenario, requests: int) -> None:
        _check_memory(scenario, requests, 1)
        self._scenario, self._size = scenario, -scenario.warm_up
        self._columns = {name: np.empty(requests, LOG_ROW[name]) for name in LOG_ROW.names or ()}
        self._columns["destinations"] = np.empty((requests, scenario.max_destinations), np.int16)

    def noting(self, pieces: Iterable[Log]) -> Iterator[Log]:
        """Yield each piece of a log, and keep its rows unless they belong to the warm-up."""
        for rows in pieces:
            counted = rows[max(-self._size, 0) :]
            self._size += len(rows)
            for name, column in self._columns.items() if len(counted) else ():
                column[self._size - len(counted) : self._size] = counted[name]
            yield rows

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows, with names in place of numbers. This can be called only once."""
        kept = self._columns
        return _frame(self._scenario, {name: kept.pop(name)[: self._size] for name in [*kept]})


class EventLog:
    """Collects a row for each arrival, join and restoration, where sessions change."""

    def __init__(self, scenario: EnvScenario, requests: int) -> None:
        _check_memory(scenario, requests, 3 * (1 + getattr(scenario.settings, "join_rate", 0)))
        self._scenario, self._requests = scenario, requests
        self.pieces: list[NDArray[Any]] = []

    def to_frame(self) -> "pd.DataFrame":
        """Return the events after the warm-up, up to the last counted arrival."""
        import pandas as pd

        rows = np.concatenate(self.pieces)
        before = rows["concluded"] - self._scenario.warm_up
        is_counted = (before >= 0) & (before < self._requests)
        found = {name: rows[name][is_counted] for name in rows.dtype.names or ()}
        frame = _frame(self._scenario, found)
        frame.insert(0, "kind", pd.Categorical.from_codes(found["kind"], EVENTS))
        frame.insert(1, "time", found["arrival"])
        frame.insert(2, "session", found["session"])
        return frame.assign(interrupted=found["interrupted"])


def _check_memory(scenario: EnvScenario, requests: int, rows_each: float) -> None:
    """Refuse a log that would not fit in memory, at so many rows' bytes for each request."""
    if requests * rows_each * (_BYTES_OF_ROW + 2 * scenario.max_destinations) > free_bytes():
        raise InputError(
            f"A log of {requests:,} requests would not fit in memory. Give fewer requests."
        )


def _frame(scenario: EnvScenario, found: dict[str, Any]) -> "pd.DataFrame":
    """Make a DataFrame from the log's columns, with names in place of numbers."""
    import pandas as pd

    nodes = pd.Index(scenario.topology.nodes, tupleize_cols=False)
    found["source"] = nodes.take(found["source"])
    found["destinations"] = _groups(found["destinations"], found["group_size"], nodes)
    found["modulations"] = _formats(found.pop("formats"), format_names(scenario))
    found["blocked"] = found["cause"] > 0
    found["cause"] = pd.Categorical.from_codes(found["cause"] - 1, CAUSES[1:])
    codes = np.where(found["action"] == NO_ACTION, -1, found["action"])
    actions = pd.Categorical.from_codes(codes, scenario.action_names)
    found["action"] = actions.remove_unused_categories()
    return pd.DataFrame({name: found[name] for name in COLUMNS}, copy=False)


def _distinct(table: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Number the distinct rows of a table of small whole numbers.

    It returns each row's number, and for each number a row that has it. Hashing is used, since
    `np.unique` sorts, and would take longer than the simulation.
    """
    import pandas as pd

    codes, span, base = np.zeros(len(table), np.int64), 1, int(table.max()) + 1
    for column in table.T:
        if span * base >= 2**63:
            codes, distinct = pd.factorize(codes)
            span = len(distinct)
        codes *= base
        codes += column
        span *= base
    codes, distinct = pd.factorize(codes)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(len(codes))
    return codes, examples


def _groups(table: NDArray[np.int16], sizes: NDArray[np.int64], nodes: Any) -> NDArray[Any]:
    """Return each request's destinations as a tuple of nodes. Equal groups share one tuple."""
    table += 1
    table *= np.arange(table.shape[1]) < sizes[:, None]  # the padding becomes 0
    codes, examples = _distinct(table)
    groups, labels = np.empty(len(examples), object), np.asarray(nodes, object)
    for size in np.unique(sizes[examples]):
        chosen = sizes[examples] == size
        places = labels[table[examples[chosen], :size].T - 1]
        groups[chosen] = np.fromiter(zip(*places, strict=True), object)
    return groups[codes]


def _formats(counts: NDArray[np.uint8], names: tuple[str, ...]) -> NDArray[Any]:
    """Return each request's tuple of format names, from its trees at each modulation level."""
    codes, examples = _distinct(counts := counts[:, : len(names)])
    each = (tuple(np.repeat(names, row).tolist()) for row in counts[examples])
    return np.fromiter(each, object)[codes]
