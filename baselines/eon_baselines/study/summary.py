"""Turns the statistics of an agent's runs into its `Result`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from eon_baselines.study.intervals import Estimate, around, ratio, share
from eon_baselines.study.results import Result
from eon_baselines.study.session_measures import session_estimates
from eon_baselines.study.statistics import MAX_VALUES, SUMS, USUAL_CAUSES, RunStatistics
from eon_gym import CAUSES
from eon_gym.compiled import Floats, Floats2, floats

NEARLY_ALL = 0.99  # an action that serves a greater share of the requests is as good as constant

#: [run][seed]: the statistics of a method, which is one agent or several training runs.
MethodStatistics = Sequence[Sequence[RunStatistics]]


def _gather(all_stats: MethodStatistics, part: Callable[[Any], Floats]) -> Floats:
    """Return a part [batch, ...] of each run's statistics as one array [run, replicate, ...].

    A replicate is a seed, or a batch of the run if there is only one seed.
    """
    if len(all_stats[0]) == 1:
        return np.array([part(run[0]) for run in all_stats])
    return np.array([[part(one).sum(axis=0) for one in run] for run in all_stats])


def sums_of(all_stats: MethodStatistics) -> dict[str, Floats2]:
    """Return each of a method's sums by name, as [run, replicate]."""
    sums = _gather(all_stats, lambda one: one.sums)
    return dict(zip(SUMS, np.moveaxis(sums, 2, 0), strict=True))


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
    all_stats: MethodStatistics,
    reference: MethodStatistics,
    *,
    has_reward: bool,
    has_choices: bool,
    has_sessions: bool = False,
    **known: Any,
) -> Result:
    """Make an agent's `Result` from the statistics of its runs and of the reference's.

    `has_reward` says whether to report the reward, and `has_choices` whether the agent had several
    actions to serve with. `has_sessions` adds the measures of changing sessions. `known` are the
    fields that need no statistics.
    """
    sums, outcomes = sums_of(all_stats), _gather(all_stats, lambda one: one.outcomes)
    theirs = {name: one[:, None] for name, one in sums_of(reference).items()}
    estimates = _estimates(sums, sums if reference is all_stats else theirs)
    if has_sessions:
        estimates |= session_estimates(sums, estimates)
    if not has_reward:
        del estimates["mean_reward"], estimates["reward_difference"]
    fields = blocking_of(sums["blocked"], sums["requests"]) | moves_of(sums) | known
    fields |= _metrics(all_stats, reference)
    if all(one.counts for run in all_stats for one in run):
        estimates["fairness"] = _fairness(_gather(all_stats, lambda one: one.counts.by_source))
        # Only the actions at arrivals are counted, so they cannot show that others were constant.
        are_all = not any(sums[name].any() for name in ("joins", "restored", "lost"))
        fields |= _from_counts(all_stats, known.get("candidate"), has_choices and are_all)
    for name, (value, interval) in estimates.items():
        if value is not None and np.isnan(value):  # an old stored run lacks it
            value = interval = None
        fields |= {name: value, f"{name}_ci95": interval}
    each = np.array([[stats.blocking for stats in run] for run in all_stats])
    speeds = [one.requests_per_second for run in all_stats for one in run]
    return Result(
        per_seed=tuple(each.mean(axis=0).tolist()),
        per_run=tuple(each.mean(axis=1).tolist()) if len(all_stats) > 1 else (),
        turned_away=int(sums["turned_away"].sum()),
        by_cause=tuple(
            {"cause": cause, **blocking_of(outcomes[..., at].sum(axis=2), sums["requests"])}
            for at, cause in enumerate(CAUSES)
            if cause and (at < USUAL_CAUSES or outcomes[..., at].any())
        ),
        by_group_size=_breakdown("group_size", range(1, outcomes.shape[2] + 1), outcomes),
        requests_per_second=float(np.mean(speeds)),
        **fields,
    )


def _estimates(sums: dict[str, Floats2], theirs: dict[str, Floats2]) -> dict[str, Estimate]:
    """Return the means that are ratios of an agent's sums, or of their excess over `theirs`."""
    requests, blocked, trials = sums["requests"], sums["blocked"], sums["requests"][0].sum()
    excess = {name: sums[name] - theirs[name] for name in ("blocked", "blocked_value", "reward")}
    estimates: dict[str, Estimate] = {
        "bandwidth_blocking": share(sums["blocked_bandwidth"], sums["bandwidth"], trials),
        "value_blocking": share(sums["blocked_value"], sums["value"], trials),
        "mean_cost": ratio(sums["cost"], requests - blocked),
        "trees_per_request": ratio(sums["trees"], requests - blocked),
        "mean_reward": ratio(sums["reward"], requests),
        "difference": ratio(excess["blocked"], requests),
        "relative_difference": ratio(excess["blocked"], theirs["blocked"]),
        "value_difference": ratio(excess["blocked_value"], sums["value"]),
        "reward_difference": ratio(excess["reward"], requests),
    }
    for name in ("utilisation", "fragmentation", "entropy"):
        estimates[name] = ratio(sums[name], sums["samples"])
    bound = share(blocked, requests, trials)[1][1]
    if not blocked.any() and theirs["blocked"].any():  # seeds that agree on 0 show no spread
        of_theirs = theirs["blocked"].sum() / theirs["requests"].sum()
        estimates["relative_difference"] = -1.0, (-1.0, float(bound / of_theirs) - 1)
    elif not blocked.any():  # neither is known to be the lower
        estimates["difference"] = estimates["value_difference"] = 0.0, (-bound, bound)
    return estimates


def _metrics(all_stats: MethodStatistics, reference: MethodStatistics) -> dict[str, dict[str, Any]]:
    """Return the means of the user's metrics and of their paired differences, with intervals."""
    fields: dict[str, dict[str, Any]] = defaultdict(dict)
    for name in all_stats[0][0].metrics:
        ours, theirs = (
            np.array([[one.metrics[name] for one in run] for run in method])
            for method in (all_stats, reference)
        )
        excess = ours - (ours if reference is all_stats else theirs[:, None])
        for field, values in (("metrics", ours), ("metrics_difference", excess)):
            fields[field][name] = mean = float(values.mean())
            fields[f"{field}_ci95"][name] = around(mean, values - mean)
    return fields


def _breakdown(key: str, labels: Iterable[float], counts: Floats) -> tuple[dict[str, Any], ...]:
    """Return the blocking of each class of requests, from counts [run, replicate, class, outcome].

    Outcome 0 is served, and all others are blocked.
    """
    return tuple(
        {key: label, **blocking_of(one[..., 1:].sum(axis=2), one.sum(axis=2))}
        for label, one in zip(labels, np.moveaxis(counts, 2, 0), strict=True)
        if one.any()
    )


def _from_counts(
    all_stats: MethodStatistics, candidate: str | None, has_choices: bool
) -> dict[str, Any]:
    """Return the shares of actions and of modulation formats, and the blocking by value."""
    counts = [one.counts for run in all_stats for one in run if one.counts]
    actions = {candidate: 1.0} if candidate else _shares(one.actions for one in counts)
    actions = dict(sorted(actions.items(), key=lambda item: -item[1]))
    constant = [name for name, one in actions.items() if one > NEARLY_ALL and has_choices]
    values = sorted({value for one in counts for value in one.values})

    def by_value(stats: Any) -> Floats:
        table = floats(len(stats.sums), len(values), 2)
        table[:, np.searchsorted(values, stats.counts.values)] = stats.counts.by_value
        return table

    is_listed = all(one.values for one in counts) and len(values) <= MAX_VALUES
    return {
        "action_shares": actions or None,
        "constant_action": constant[0] if constant else None,
        "modulation_shares": _shares(one.formats for one in counts) or None,
        "by_value": _breakdown("value", values, _gather(all_stats, by_value)) if is_listed else (),
    }


def _shares(counts: Iterable[Mapping[str, int]]) -> dict[str, float]:
    """Add up several runs' counts by name, and return each name's share; none if all are 0."""
    total = Counter[str]()
    for one in counts:
        total.update(one)
    whole = total.total()
    return {name: count / whole for name, count in total.items()} if whole else {}


def _fairness(by_source: Floats) -> Estimate:
    """Return Jain's index over the sources' shares served, and its interval by the delta method.

    The counts are [run, replicate, node, served or blocked]. Nodes that sent nothing are left out.
    """
    by_source = by_source[:, :, by_source.any(axis=(0, 1, 3))]
    served, offered = by_source[..., 0], by_source.sum(axis=3)
    mean_offered = offered.mean(axis=(0, 1))
    share = served.mean(axis=(0, 1)) / mean_offered
    if not share.any():
        return None, None
    index = min(float(share.sum() ** 2 / (len(share) * (share @ share))), 1.0)
    gradient = 2 * index * (1 / share.sum() - share / (share @ share))
    interval = around(index, np.dot((served - share * offered) / mean_offered, gradient))
    return index, interval and (max(interval[0], 0.0), min(interval[1], 1.0))
