"""The measures of a study in which members join and leave, and fibres are cut."""

from collections.abc import Mapping, Sequence
from typing import Any

from eon_baselines.study.intervals import Estimate, ratio, share
from eon_baselines.study.statistics import SUM, RunStatistics
from eon_gym.compiled import Floats2
from eon_gym.errors import warn_once
from eon_gym.interface import EnvScenario

_LEAST_CUTS = 100  # over all seeds, below which Student's interval covers too seldom


def session_estimates(
    sums: Mapping[str, Floats2], usual: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """Return the measures of sessions, from an agent's sums and its usual estimates."""
    requests, cut_off = sums["requests"], sums["restored"] + sums["lost"]
    refusals = sums["blocked"] + sums["refused_joins"] + sums["lost"]

    def proportion(part: Floats2, whole: Floats2, trials: float) -> Estimate:
        return share(part, whole, max(trials, 1)) if whole.any() else (None, None)

    # The members of one cut share their fate, so a bound at 0 or 1 counts cuts as its trials.
    cuts = min(sums["cuts"][0].sum(), cut_off[0].sum())
    trials = min(sums["cuts"][0].sum() or requests[0].sum(), requests[0].sum())
    return {
        "join_blocking": proportion(sums["refused_joins"], sums["joins"], sums["joins"][0].sum()),
        "restored_share": proportion(sums["restored"], cut_off, cuts),
        "served_share": proportion(sums["served_time"], sums["asked_time"], trials),
        "refusals_per_request": _not_below_0(ratio(refusals, requests)),
        "interruptions_per_request": _not_below_0(ratio(sums["interrupted"], requests)),
        "penalty": _negated(usual["mean_reward"]),
        "penalty_difference": _negated(usual["reward_difference"]),
    }


def _not_below_0(estimate: Estimate) -> Estimate:
    """Cut off the part of an interval that a count cannot reach."""
    value, interval = estimate
    return value, interval and (max(interval[0], 0.0), interval[1])


def _negated(estimate: Estimate) -> Estimate:
    """Return minus a mean, with its interval."""
    value, interval = estimate
    return value and -value, interval and (0.0 - interval[1], 0.0 - interval[0])


def warn_if_few_cuts(all_stats: Sequence[Sequence[RunStatistics]], scenario: EnvScenario) -> None:
    """Warn if a method's runs met no scripted cut, or too few random ones for their intervals."""
    settings: Any = scenario.settings
    if not settings.problem_settings:
        return
    cuts = sum(stats.sums[:, SUM.cuts].sum() for stats in all_stats[0])
    if settings.failure_rate and cuts < _LEAST_CUTS:
        warn_once(
            f"The counted requests met fewer than {_LEAST_CUTS} cuts, so the intervals may be "
            "too narrow. Give more requests or seeds."
        )
    if settings.failures and scenario.load:
        counted = all_stats[0][0].sums[:, SUM.requests].sum()
        start, stop = scenario.warm_up / scenario.load, (scenario.warm_up + counted) / scenario.load
        if not any(start - lasts < time < stop for time, _, lasts in settings.failures):
            warn_once(
                f"No cut of failures falls among the counted requests, which arrive from about "
                f"time {start:.3g} to {stop:.3g}. Time starts with the warm-up."
            )
    if not settings.failure_rate and not settings.is_default("repair_time"):
        warn_once("repair_time has no effect without failure_rate.")
