"""The numbers that a comparison reports for one agent at one point."""

from dataclasses import dataclass, field
from typing import Any

from eon_baselines.study.intervals import Interval


@dataclass(frozen=True)
class Result:
    """One agent's results at one load, and at one point of a sweep.

    Shares are between 0 and 1. Each `_ci95` is the 95% interval of the field before it, as (low,
    high). A mean is None if there is nothing to take it over, or if it comes from a stored
    run or report that is older than the measure.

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
        value_blocking: The share of the offered value that was blocked. Without `request_values`
            it equals `blocking`.
        value_blocking_ci95: Its interval.
        value_difference: The value blocking less the reference agent's, paired by seed.
        value_difference_ci95: Its interval.
        by_value: A record of the blocking for each value, if there are at most 64 values.
        mean_reward: The mean reward of a request, if `compare` was given a setting of the reward.
        mean_reward_ci95: Its interval.
        reward_difference: The mean reward less the reference agent's, paired by seed.
        reward_difference_ci95: Its interval.
        action_shares: For each action that served any request, its share of the served requests.
            Where a request takes several steps, the last counts. It is None for a builder.
        constant_action: The action that served over 99% of them, if the agent had others to take.
            It is None if the agent also decided joins or restorations, which are not counted.
        candidate: For `best-candidate`, the candidate that it chose.
        utilisation: The share of slots in use, as arrivals find it. Like the next two measures, it
            is a mean over the links, and over at least 1,000 arrivals of each run or else all.
        utilisation_ci95: Its interval.
        fragmentation: A link's external fragmentation: 1 − longest free run / free slots.
        fragmentation_ci95: Its interval.
        entropy: Σ (f / S) ln(S / f) over the free runs f of a link that has S slots.
        entropy_ci95: Its interval.
        fairness: Jain's index over the sources' shares of requests served.
        fairness_ci95: Its interval.
        modulation_shares: For each modulation format, its share of the established trees.
        point: The value of each swept setting, as a number or as text.
        metrics: For each of your metrics, the mean over the seeds of its value on a whole log.
        metrics_ci95: Each one's interval, which is None with one seed.
        metrics_difference: Each one less the reference agent's, paired by seed.
        metrics_difference_ci95: The intervals of those differences.
        join_blocking: Where sessions change, the share of the joins to sessions in service that
            were refused. This and the following fields are None in any other study.
        join_blocking_ci95: Its interval.
        restored_share: Of the members that a cut left without a path, the share restored.
        restored_share_ci95: Its interval.
        served_share: The member-time served, over all that the traffic asked for. Blocked
            sessions and their joins count in the latter.
        served_share_ci95: Its interval.
        refusals_per_request: Blocked arrivals, refused joins and lost members, for each arrival.
        refusals_per_request_ci95: Its interval.
        interruptions_per_request: Members whose path or slots were changed, for each arrival.
        interruptions_per_request_ci95: Its interval.
        penalty: Minus the mean reward for each arrival, at the study's weights.
        penalty_ci95: Its interval.
        penalty_difference: The penalty less the reference agent's, paired by seed.
        penalty_difference_ci95: Its interval.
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
    value_blocking: float | None = None
    value_blocking_ci95: Interval | None = None
    value_difference: float | None = None
    value_difference_ci95: Interval | None = None
    by_value: tuple[dict[str, Any], ...] = ()
    mean_reward: float | None = None
    mean_reward_ci95: Interval | None = None
    reward_difference: float | None = None
    reward_difference_ci95: Interval | None = None
    action_shares: dict[str, float] | None = None
    constant_action: str | None = None
    candidate: str | None = None
    utilisation: float | None = None
    utilisation_ci95: Interval | None = None
    fragmentation: float | None = None
    fragmentation_ci95: Interval | None = None
    entropy: float | None = None
    entropy_ci95: Interval | None = None
    fairness: float | None = None
    fairness_ci95: Interval | None = None
    modulation_shares: dict[str, float] | None = None
    point: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    metrics_ci95: dict[str, Interval | None] = field(default_factory=dict)
    metrics_difference: dict[str, float] = field(default_factory=dict)
    metrics_difference_ci95: dict[str, Interval | None] = field(default_factory=dict)
    join_blocking: float | None = None
    join_blocking_ci95: Interval | None = None
    restored_share: float | None = None
    restored_share_ci95: Interval | None = None
    served_share: float | None = None
    served_share_ci95: Interval | None = None
    refusals_per_request: float | None = None
    refusals_per_request_ci95: Interval | None = None
    interruptions_per_request: float | None = None
    interruptions_per_request_ci95: Interval | None = None
    penalty: float | None = None
    penalty_ci95: Interval | None = None
    penalty_difference: float | None = None
    penalty_difference_ci95: Interval | None = None
