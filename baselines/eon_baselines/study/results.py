"""The numbers that a comparison reports for one agent at one load."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.study.intervals import Interval, ratio, share
from eon_baselines.study.tally import SUMS, Tally
from eon_gym.compiled import Floats, Floats3
from eon_gym.forests.causes import CAUSES


@dataclass(frozen=True)
class Result:
    """Shares are between 0 and 1. docs/studies.md defines each field."""

    agent: str
    load: float | None
    requests: int
    blocked: int
    blocking: float
    blocking_ci95: Interval
    per_seed: tuple[float, ...]
    bandwidth_blocking: float
    bandwidth_blocking_ci95: Interval
    mean_cost: float | None
    mean_cost_ci95: Interval | None
    trees_per_request: float | None
    trees_per_request_ci95: Interval | None
    difference: float | None
    difference_ci95: Interval | None
    relative_difference: float | None
    relative_difference_ci95: Interval | None
    turned_away: int
    by_cause: tuple[dict[str, Any], ...]
    by_group_size: tuple[dict[str, Any], ...]
    requests_per_second: float


def replicates(tallies: Sequence[Tally]) -> tuple[dict[str, Floats], Floats3]:
    """Each sum, and the outcomes, for each seed; or for each batch, if there is one seed."""
    sums, outcomes = tallies[0].sums, tallies[0].outcomes
    if len(tallies) > 1:
        sums = np.array([tally.sums.sum(axis=0) for tally in tallies])
        outcomes = np.array([tally.outcomes.sum(axis=0) for tally in tallies])
    return dict(zip(SUMS, sums.T, strict=True)), outcomes


def _blocking(blocked: Floats, requests: Floats) -> dict[str, Any]:
    value, interval = share(blocked, requests, requests.sum())
    counts = {"requests": int(requests.sum()), "blocked": int(blocked.sum())}
    return counts | {"blocking": value, "blocking_ci95": interval}


def summarise(
    agent: str, load: float | None, tallies: Sequence[Tally], reference: Sequence[Tally]
) -> Result:
    sums, outcomes = replicates(tallies)
    requests, blocked = sums["requests"], sums["blocked"]
    theirs = replicates(reference)[0]["blocked"]
    estimates = {
        "bandwidth_blocking": share(sums["blocked_bandwidth"], sums["bandwidth"], requests.sum()),
        "mean_cost": ratio(sums["cost"], requests - blocked),
        "trees_per_request": ratio(sums["trees"], requests - blocked),
        "difference": ratio(blocked - theirs, requests),
        "relative_difference": ratio(blocked - theirs, theirs),
    }
    fields: dict[str, Any] = _blocking(blocked, requests)
    if not blocked.any() and not theirs.any():  # neither is known to be below the other's bound
        bound = fields["blocking_ci95"][1]
        estimates["difference"] = 0.0, (-bound, bound)
    for name, (value, interval) in estimates.items():
        fields |= {name: value, f"{name}_ci95": interval}
    return Result(
        agent=agent,
        load=load,
        per_seed=tuple(tally.blocking for tally in tallies),
        turned_away=int(sums["turned_away"].sum()),
        by_cause=tuple(
            {"cause": cause, **_blocking(outcomes[:, :, at].sum(axis=1), requests)}
            for at, cause in enumerate(CAUSES)
            if cause
        ),
        by_group_size=tuple(
            {"group_size": size, **_blocking(group[:, 1:].sum(axis=1), group.sum(axis=1))}
            for size, group in enumerate(outcomes.swapaxes(0, 1), 1)
            if group.any()
        ),
        requests_per_second=float(np.mean([tally.requests_per_second for tally in tallies])),
        **fields,
    )
