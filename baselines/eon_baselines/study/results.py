"""The numbers that a comparison reports for one agent at one load."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.study.intervals import Interval, ratio, share
from eon_baselines.study.statistics import SUMS, USUAL_CAUSES, RunStatistics
from eon_gym import CAUSES
from eon_gym.compiled import Floats, Floats2


@dataclass(frozen=True)
class Result:
    """One agent's results at one load.

    Shares are between 0 and 1. Each `_ci95` is the 95% interval of the field before it, as (low,
    high). A mean is None if there is nothing to take it over.

    Attributes:
        agent: The agent's name in the report.
        load: The offered load in Erlang, or None for a trace.
        requests: The requests counted, over all seeds and training runs.
        blocked: How many of those were blocked.
        blocking: The share of requests blocked.
        blocking_ci95: Its interval.
        per_seed: The blocking on each seed.
        bandwidth_blocking: Blocking with each request weighted by rate × destinations.
        bandwidth_blocking_ci95: Its interval.
        mean_cost: The frequency slots that a served request takes, summed over links.
        mean_cost_ci95: Its interval.
        trees_per_request: The mean number of light-trees of a served request.
        trees_per_request_ci95: Its interval.
        difference: The blocking less the reference agent's, paired by seed.
        difference_ci95: Its interval.
        relative_difference: That difference over the reference's blocking.
        relative_difference_ci95: Its interval.
        turned_away: The requests blocked although another action would have served them.
        by_cause: A record of the blocking for each cause.
        by_group_size: A record of the blocking for each number of destinations.
        requests_per_second: The speed of one worker, without start-up.
        per_run: The blocking of each training run, if the method has several.
        sees_holding_times: Whether the agent's observation showed holding times.
        moves_per_request: How often it retuned an established tree, per request.
        moves_per_request_ci95: Its interval, or None if the agent moved nothing.
    """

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
    per_run: tuple[float, ...] = ()
    sees_holding_times: bool = False
    moves_per_request: float = 0.0
    moves_per_request_ci95: Interval | None = None


#: [run][seed]: the statistics of a method, which is one agent or several training runs.
MethodStatistics = Sequence[Sequence[RunStatistics]]


def replicates(all_stats: MethodStatistics) -> tuple[dict[str, Floats2], Floats]:
    """Return each sum as [run, replicate], and the counts by group size and cause.

    A replicate is a seed, or a batch of the run if there is only one seed.
    """

    def gather(part: str) -> Floats:
        if len(all_stats[0]) == 1:
            return np.array([getattr(run[0], part) for run in all_stats])
        return np.array([[getattr(one, part).sum(axis=0) for one in run] for run in all_stats])

    return dict(zip(SUMS, np.moveaxis(gather("sums"), 2, 0), strict=True)), gather("outcomes")


def blocking_of(blocked: Floats2, requests: Floats2) -> dict[str, Any]:
    """Return the counts, the blocking and its interval, from counts [run, replicate]."""
    value, interval = share(blocked, requests, requests[0].sum())  # all runs meet the same requests
    counts = {"requests": int(requests.sum()), "blocked": int(blocked.sum())}
    return counts | {"blocking": value, "blocking_ci95": interval}


def moves_of(sums: dict[str, Floats2]) -> dict[str, Any]:
    """Return the moves per request and their interval, or nothing if no tree was moved."""
    if not sums["moves"].any():
        return {}
    value, interval = ratio(sums["moves"], sums["requests"])
    interval = interval and (max(interval[0], 0.0), interval[1])
    return {"moves_per_request": value, "moves_per_request_ci95": interval}


def summarise(
    agent: str,
    load: float | None,
    all_stats: MethodStatistics,
    reference: MethodStatistics,
    sees_holding_times: bool,
) -> Result:
    """Make an agent's `Result` from the statistics of its runs and of the reference's."""
    sums, outcomes = replicates(all_stats)
    requests, blocked = sums["requests"], sums["blocked"]
    theirs = blocked if reference is all_stats else replicates(reference)[0]["blocked"][:, None]
    estimates = {
        "bandwidth_blocking": share(
            sums["blocked_bandwidth"], sums["bandwidth"], requests[0].sum()
        ),
        "mean_cost": ratio(sums["cost"], requests - blocked),
        "trees_per_request": ratio(sums["trees"], requests - blocked),
        "difference": ratio(blocked - theirs, requests),
        "relative_difference": ratio(blocked - theirs, theirs),
    }
    fields: dict[str, Any] = blocking_of(blocked, requests)
    if not blocked.any() and not theirs.any():  # neither is known to be below the other's bound
        bound = fields["blocking_ci95"][1]
        estimates["difference"] = 0.0, (-bound, bound)
    for name, (value, interval) in estimates.items():
        fields |= {name: value, f"{name}_ci95": interval}
    fields |= moves_of(sums)
    each = np.array([[stats.blocking for stats in run] for run in all_stats])
    speeds = [one.requests_per_second for run in all_stats for one in run]
    return Result(
        agent=agent,
        load=load,
        per_seed=tuple(each.mean(axis=0).tolist()),
        per_run=tuple(each.mean(axis=1).tolist()) if len(all_stats) > 1 else (),
        sees_holding_times=sees_holding_times,
        turned_away=int(sums["turned_away"].sum()),
        by_cause=tuple(
            {"cause": cause, **blocking_of(outcomes[..., at].sum(axis=2), requests)}
            for at, cause in enumerate(CAUSES)
            if cause and (at < USUAL_CAUSES or outcomes[..., at].any())
        ),
        by_group_size=tuple(
            {"group_size": size, **blocking_of(group[..., 1:].sum(axis=2), group.sum(axis=2))}
            for size, group in enumerate(np.moveaxis(outcomes, 2, 0), 1)
            if group.any()
        ),
        requests_per_second=float(np.mean(speeds)),
        **fields,
    )
