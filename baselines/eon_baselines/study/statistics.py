"""Adds up what became of one run's requests."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eon_baselines.study.versions import this_platform
from eon_gym import CAUSES
from eon_gym.compiled import Floats, Floats2, Floats3, Struct, entry, floats, inline
from eon_gym.interface import (
    LOG_ROW,
    NO_ACTION,
    EnvScenario,
    Log,
    format_names,
    is_sampled,
    without_destinations,
)

BATCHES = 20  # consecutive parts of a run, for intervals where there is only one run
USUAL_CAUSES = CAUSES.index("rejected") + 1  # later causes need noise or transmitters
MAX_VALUES = 64  # distinct values of requests, above which blocking is not broken down by value


class Sums(NamedTuple):
    """What is added up over the rows of the log, in the order of a stored run's columns."""

    requests: int
    blocked: int
    bandwidth: int  # in Gb/s, counted once for each destination
    blocked_bandwidth: int
    cost: int
    trees: int
    turned_away: int
    moves: int
    value: int
    blocked_value: int
    reward: int
    samples: int  # the arrivals at which the spectrum was measured
    utilisation: int  # this and the next two are sums over those samples
    fragmentation: int
    entropy: int
    joins: int  # this and the rest are 0 unless sessions change; see `TALLY`
    refused_joins: int
    restored: int
    lost: int
    interrupted: int
    cuts: int
    asked_time: int
    served_time: int


SUMS, SUM = Sums._fields, Sums(*range(len(Sums._fields)))  # their names, and each one's column
_COLUMNS = {1: SUM.moves, 2: SUM.value, 3: SUM.joins, 4: len(SUMS)}  # how many each format stores
_CROSSTALK = CAUSES.index("too_much_crosstalk")  # a cause that is stored only if it occurred


@dataclass(frozen=True, eq=False)
class Counts:
    """A run's requests by source, value and action, and its trees by modulation format."""

    by_source: Floats3  # [batch, node, 2] requests served and blocked
    values: list[float]  # the distinct values, or none if there are over MAX_VALUES
    by_value: Floats3  # [batch, value, 2] requests served and blocked
    actions: dict[str, int]  # the requests that each action served; a builder has none
    formats: dict[str, int]  # the trees established in each modulation format

    def to_json(self) -> dict[str, Any]:
        """Return the counts as lists and dicts."""
        arrays = {name: vars(self)[name].astype(int).tolist() for name in ("by_source", "by_value")}
        return vars(self) | arrays

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Counts":
        """Read what `to_json` returned."""
        by_source, values = np.array(content["by_source"], float), list(content["values"])
        by_value = np.array(content["by_value"], float).reshape(len(by_source), len(values), 2)
        return cls(by_source, values, by_value, dict(content["actions"]), dict(content["formats"]))


@dataclass(frozen=True, eq=False)
class RunStatistics:
    """The totals of one agent's run on one seed, for each consecutive batch of requests.

    A run that was stored in format 1 or 2 has no `counts`, and NaN for the sums that it lacks.
    """

    sums: Floats2  # [batch, SUMS]
    outcomes: Floats3  # [batch, group size - 1, cause] requests; cause 0 is served
    counts: Counts | None
    requests_per_second: float
    platform: str = field(default_factory=this_platform)  # on which it was run
    metrics: dict[str, float] = field(default_factory=dict)  # the user's; these are never stored

    def to_json(self) -> dict[str, Any]:
        """Return the totals for a stored run, in the oldest format that holds them."""
        needs_2 = bool(self.sums[:, SUM.moves].any() or self.outcomes[..., USUAL_CAUSES:].any())
        version = 3 + bool(self.sums[:, SUM.joins :].any()) if self.counts else 1 + needs_2
        causes = None if self.outcomes[..., _CROSSTALK:].any() else _CROSSTALK
        outcomes = self.outcomes[..., : USUAL_CAUSES if version == 1 else causes]
        return {
            "format": version,
            "sums": self.sums[:, : _COLUMNS[version]].tolist(),
            "outcomes": outcomes.astype(int).tolist(),
            "requests_per_second": self.requests_per_second,
        } | ({"counts": self.counts.to_json()} if self.counts else {})

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "RunStatistics":
        """Read the totals from a stored run of any format."""
        version = content["format"]
        stored = np.array(content["sums"], float).reshape(-1, _COLUMNS[version])
        sums = np.pad(stored, ((0, 0), (0, len(SUMS) - stored.shape[1])))
        counts = Counts.from_json(content["counts"]) if version > 2 else None
        if counts is None:  # each request was worth 1
            sums[:, [SUM.value, SUM.blocked_value]] = sums[:, [SUM.requests, SUM.blocked]]
            sums[:, SUM.reward : SUM.joins] = np.nan
        outcomes = np.array(content["outcomes"], float)
        if outcomes.ndim != 3 or len(outcomes) != len(sums):
            raise ValueError("The outcomes are not those of the sums.")
        outcomes = np.pad(outcomes, ((0, 0), (0, 0), (0, len(CAUSES) - outcomes.shape[2])))
        platform = dict(content.get("versions", {})).get("platform", "not recorded")
        return cls(sums, outcomes, counts, float(content["requests_per_second"]), str(platform))

    def _mean(self, column: int, over: int = SUM.requests) -> float:
        return float(self.sums[:, column].sum() / self.sums[:, over].sum())

    @property
    def blocking(self) -> float:
        """The share of the counted requests that were blocked."""
        return self._mean(SUM.blocked)

    @property
    def value_blocking(self) -> float:
        """The share of the counted requests' value that was blocked."""
        return self._mean(SUM.blocked_value, SUM.value)

    @property
    def mean_reward(self) -> float:
        """The mean reward of a counted request."""
        return self._mean(SUM.reward)

    @property
    def moves_per_request(self) -> float:
        """The mean number of trees retuned for each counted request."""
        return self._mean(SUM.moves)


class Totals(Struct):
    """The running totals of a log, which skip its warm-up."""

    warm_up: int
    requests: int  # that are counted after it
    every: int  # the spectrum is sampled at one arrival in so many, or at none if it is 0
    number: int  # of the next row
    sums: Floats2  # these four are as in `RunStatistics` and `Counts`
    outcomes: Floats3
    by_source: Floats3
    by_value: Floats3
    values: Floats  # [MAX_VALUES + 1] in the order of first arrival; a last one means too many
    actions: Floats  # [action]
    formats: Floats  # [modulation level - 1]

    def __init__(self, scenario: EnvScenario, requests: int, every: int) -> None:
        self.warm_up, self.requests, self.every = scenario.warm_up, requests, every
        self._names = scenario.action_names, format_names(scenario)
        self.actions, self.formats = (floats(len(names)) for names in self._names)
        batches = min(BATCHES, requests)
        self.sums, self.values = floats(batches, len(SUMS)), floats(MAX_VALUES + 1)
        self.outcomes = floats(batches, scenario.max_destinations, len(CAUSES))
        self.by_source = floats(batches, len(scenario.topology.nodes), 2)
        self.by_value = floats(batches, MAX_VALUES + 1, 2)

    def add(self, pieces: Iterable[Log]) -> None:
        """Add the next rows of the log."""
        for rows in pieces:
            if SUMS[SUM.joins] in (rows.dtype.names or ()):
                self._add_tallies(rows)
            _add_rows(self, rows if rows.dtype == LOG_ROW else without_destinations(rows))

    def _add_tallies(self, rows: Log) -> None:
        """Add the columns that the log has where sessions change."""
        rows = rows[(skipped := max(self.warm_up - self.number, 0)) :]
        counted = np.arange(len(rows)) + self.number + skipped - self.warm_up
        batches = counted * len(self.sums) // self.requests
        for at in range(SUM.joins, len(SUMS)):
            self.sums[:, at] += np.bincount(batches, rows[SUMS[at]], len(self.sums))

    def statistics(self, seconds: float) -> RunStatistics:
        """Return the totals of a run that took so long."""
        reached = self.sums[:, SUM.requests] > 0  # a user's traffic may end early
        values = [] if self.values[-1] else self.values[self.values > 0].tolist()
        actions, formats = self._names
        counts = Counts(
            self.by_source[reached],
            values,
            self.by_value[reached, : len(values)],
            {actions[at]: int(self.actions[at]) for at in np.flatnonzero(self.actions)},
            dict(zip(formats, map(int, self.formats), strict=True)),
        )
        speed = self.number / max(seconds, 1e-9)
        return RunStatistics(self.sums[reached], self.outcomes[reached], counts, speed)


@inline
def _place_of(values: Floats, value: float) -> int:
    """Return where a value is listed, and list it if it is new. The last place takes any value."""
    at = 0
    while at < MAX_VALUES and values[at] and values[at] != value:
        at += 1
    values[at] = value
    return at


@entry
def _add_rows(totals: Totals, rows: Log) -> None:
    """Add log rows to the batches that they belong to."""
    for at in range(max(totals.warm_up - totals.number, 0), len(rows)):
        row, number = rows[at], totals.number + at
        batch = (number - totals.warm_up) * len(totals.sums) // totals.requests
        bandwidth, blocked = row.group_size * row.rate_gbps, np.int64(row.cause > 0)
        totals.outcomes[batch, row.group_size - 1, row.cause] += 1
        totals.by_source[batch, row.source, blocked] += 1
        totals.by_value[batch, _place_of(totals.values, row.value), blocked] += 1
        if row.action != NO_ACTION and not blocked:
            totals.actions[row.action] += 1
        for level in range(len(totals.formats)):
            totals.formats[level] += row.formats[level]
        total = totals.sums[batch]
        total[SUM.requests] += 1
        total[SUM.blocked] += blocked
        total[SUM.bandwidth] += bandwidth
        total[SUM.blocked_bandwidth] += bandwidth * blocked
        total[SUM.cost] += row.cost
        total[SUM.trees] += row.trees
        total[SUM.turned_away] += row.turned_away
        total[SUM.moves] += row.moves
        total[SUM.value] += row.value
        total[SUM.blocked_value] += row.value * blocked
        total[SUM.reward] += row.reward
        if totals.every and is_sampled(number, totals.every):
            total[SUM.samples] += 1
            total[SUM.utilisation] += row.utilisation
            total[SUM.fragmentation] += row.fragmentation
            total[SUM.entropy] += row.entropy
    totals.number += len(rows)
