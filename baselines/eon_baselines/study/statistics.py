"""Adds up what became of one run's requests."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from eon_baselines.study.versions import this_platform
from eon_gym import CAUSES
from eon_gym.compiled import Floats2, Floats3, entry, floats
from eon_gym.interface import Log

BATCHES = 20  # consecutive parts of a run, for intervals where there is only one run
USUAL_CAUSES = CAUSES.index("rejected") + 1  # later causes need noise or transmitters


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


SUMS, SUM = Sums._fields, Sums(*range(len(Sums._fields)))  # their names, and each one's column


@dataclass(frozen=True, eq=False)
class RunStatistics:
    """The totals of one agent's run on one seed, for each consecutive batch of requests."""

    sums: Floats2  # [batch, SUMS]
    outcomes: Floats3  # [batch, group size - 1, cause] requests; cause 0 is served
    requests_per_second: float
    platform: str = field(default_factory=this_platform)  # on which it was run

    def to_json(self) -> dict[str, Any]:
        """Return the totals for a stored run, in format 1 unless moves or later causes need 2."""
        is_new = bool(self.sums[:, SUM.moves].any() or self.outcomes[..., USUAL_CAUSES:].any())
        sums = self.sums if is_new else self.sums[:, :-1]
        outcomes = self.outcomes if is_new else self.outcomes[..., :USUAL_CAUSES]
        arrays = {"sums": sums.tolist(), "outcomes": outcomes.astype(int).tolist()}
        return {"format": 1 + is_new} | arrays | {"requests_per_second": self.requests_per_second}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "RunStatistics":
        """Read the totals from a stored run of either format."""
        sums = np.array(content["sums"], float).reshape(-1, len(SUMS) - (content["format"] == 1))
        sums = np.pad(sums, ((0, 0), (0, len(SUMS) - sums.shape[1])))
        causes = USUAL_CAUSES if content["format"] == 1 else len(CAUSES)
        outcomes = np.array(content["outcomes"], float).reshape(len(sums), -1, causes)
        outcomes = np.pad(outcomes, ((0, 0), (0, 0), (0, len(CAUSES) - causes)))
        platform = dict(content.get("versions", {})).get("platform", "not recorded")
        return cls(sums, outcomes, float(content["requests_per_second"]), str(platform))

    @property
    def blocking(self) -> float:
        """The share of the counted requests that were blocked."""
        return float(self.sums[:, SUM.blocked].sum() / self.sums[:, SUM.requests].sum())

    @property
    def moves_per_request(self) -> float:
        """The mean number of trees retuned for each counted request."""
        return float(self.sums[:, SUM.moves].sum() / self.sums[:, SUM.requests].sum())


def add_up(
    pieces: Iterable[Log], warm_up: int, requests: int, groups: int
) -> tuple[Floats2, Floats3]:
    """Total a log by batch, skipping the warm-up, and return the sums and the outcome counts."""
    batches = min(BATCHES, requests)
    sums, outcomes = floats(batches, len(SUMS)), floats(batches, groups, len(CAUSES))
    position = -warm_up
    for rows in pieces:
        _add_rows(rows, position, requests, sums, outcomes)
        position += len(rows)
    reached = sums[:, SUM.requests] > 0  # a user's traffic may end early
    return sums[reached], outcomes[reached]


@entry
def _add_rows(rows: Log, position: int, requests: int, sums: Floats2, outcomes: Floats3) -> None:
    """Add log rows to their batches. `position` is the first's index, negative in the warm-up."""
    for at in range(max(-position, 0), len(rows)):
        row, batch = rows[at], (position + at) * len(sums) // requests
        bandwidth, blocked = row.group_size * row.rate_gbps, row.cause > 0
        outcomes[batch, row.group_size - 1, row.cause] += 1
        total = sums[batch]
        total[SUM.requests] += 1
        total[SUM.blocked] += blocked
        total[SUM.bandwidth] += bandwidth
        total[SUM.blocked_bandwidth] += bandwidth * blocked
        total[SUM.cost] += row.cost
        total[SUM.trees] += row.trees
        total[SUM.turned_away] += row.turned_away
        total[SUM.moves] += row.moves
