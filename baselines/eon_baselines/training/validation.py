"""Tries a policy, and the baselines beside it, on seeds that neither train nor report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.registry import resolve_agent
from eon_baselines.study.intervals import jackknife
from eon_baselines.study.published import usual_reference
from eon_baselines.study.statistics import SUM
from eon_baselines.study.trial import Trial
from eon_baselines.training.learner import VALIDATION_SEEDS, TrainingRun
from eon_gym.compiled import Floats3

SEEDS = 2
_PARTS = 4  # of each seed's requests, for the interval


def validate(training: TrainingRun, spec: AgentSpec, size: int) -> dict[str, Any]:
    """Run an agent on the validation seeds, and return its blocking and reward, with intervals.

    Blocking is the geometric mean over the topologies, and its interval is over batch means.
    """
    count = 1 if training.scenarios[0].trace else SEEDS  # a trace is the same for every seed
    seeds = range(VALIDATION_SEEDS, VALIDATION_SEEDS + count)
    views = (
        one.changed(**one.settings.view_for(spec.usual_settings)) for one in training.scenarios
    )
    trials = [Trial(scenario, spec, seed, size) for scenario in views for seed in seeds]
    all_stats = training.workers.run(trials)

    def geometric_mean(by_network: Any) -> float:
        return math.exp(np.log(np.maximum(by_network, 0.1 / size)).mean())

    def estimate(requests: Floats3, blocked: Floats3) -> float:
        return geometric_mean(blocked.sum(axis=(1, 2)) / np.maximum(requests.sum(axis=(1, 2)), 1))

    parts = [part.sum(axis=0) for one in all_stats for part in np.array_split(one.sums, _PARTS)]
    requests, blocked = np.array(parts).T[:2].reshape(2, len(training.scenarios), 1, -1)
    low, high = jackknife(estimate, requests, blocked)[1] or (0.0, 1.0)
    by_network = np.reshape([stats.blocking for stats in all_stats], (-1, count)).mean(axis=1)
    interval = [max(low, 0.0), min(high, 1.0)]
    found: dict[str, Any] = {"blocking": geometric_mean(by_network), "blocking_ci95": interval}
    rewards = np.array(parts)[:, SUM.reward].reshape(requests.shape)
    reward, around = jackknife(lambda count, total: total.sum() / count.sum(), requests, rewards)
    found |= {"reward": reward, "reward_ci95": [*(around or (reward, reward))]}
    if training.maximises_reward:
        return found | {"loss": -reward, "maximises_reward": True}
    if moves := float(np.mean([stats.moves_per_request for stats in all_stats])):
        losses = np.reshape([training.loss(stats) for stats in all_stats], (-1, count)).mean(axis=1)
        return found | {"moves_per_request": moves, "loss": geometric_mean(losses)}
    return found


def validate_baselines(training: TrainingRun, size: int) -> dict[str, dict[str, Any]]:
    """Validate the reference agent, "random" and the environment's hand-tuned rule, by name."""
    scenario = training.scenarios[0]
    names = usual_reference(scenario), "random", scenario.settings.hand_rule
    specs = [resolve_agent(name, scenario) for name in names]
    if training.wrappers:  # which a builder can stand behind only as one of the actions
        actions = {name: RuleSpec(name, at) for at, name in enumerate(scenario.action_names)}
        rules = (actions.get(spec.name, spec) for spec in specs)
        specs = [training.acting(rule) for rule in rules if isinstance(rule, RuleSpec)]
    return {spec.name: validate(training, spec, size) for spec in specs}


def agree(first: Mapping[str, Mapping[str, Any]], second: Mapping[str, Mapping[str, Any]]) -> bool:
    """Return whether two sets of validations give each agent the same blocking and reward."""
    return first.keys() == second.keys() and all(
        math.isclose(first[agent][measure], second[agent][measure], abs_tol=1e-12)
        for agent in first
        for measure in ("blocking", "reward")
    )


def summary(found: Mapping[str, Any]) -> str:
    """Say in a few words what a validation found, by the measure that training improves."""
    if found.get("maximises_reward"):
        return f"has a mean reward of {found['reward']:.4g}"
    return f"blocks {found['blocking']:.2%}"
