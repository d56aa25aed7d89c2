"""Tries a policy, and the baselines beside it, on seeds that neither train nor report."""

import math
from typing import Any

import numpy as np

from eon_baselines.agents.naming import Player, identify
from eon_baselines.study.intervals import jackknife
from eon_baselines.study.trial import Trial
from eon_baselines.training.learner import VALIDATION_SEEDS, Task
from eon_gym.compiled import Floats3

SEEDS = 2
_PARTS = 4  # of each seed's requests, for the interval


def validate(task: Task, player: Player, size: int) -> dict[str, Any]:
    """The geometric mean over the networks of blocking, and its interval over batch means."""
    count = 1 if task.setups[0].scenario.trace else SEEDS  # a trace is the same for every seed
    seeds = range(VALIDATION_SEEDS, VALIDATION_SEEDS + count)
    trials = [Trial(setup, player, seed, size) for setup in task.setups for seed in seeds]
    tallies = task.workers.run(trials)

    def geometric_mean(by_network: Any) -> float:
        return math.exp(np.log(np.maximum(by_network, 0.1 / size)).mean())

    def estimate(requests: Floats3, blocked: Floats3) -> float:
        return geometric_mean(blocked.sum(axis=(1, 2)) / np.maximum(requests.sum(axis=(1, 2)), 1))

    parts = [part.sum(axis=0) for one in tallies for part in np.array_split(one.sums, _PARTS)]
    requests, blocked = np.array(parts).T[:2].reshape(2, len(task.setups), 1, -1)
    low, high = jackknife(estimate, requests, blocked)[1] or (0.0, 1.0)
    by_network = np.reshape([tally.blocking for tally in tallies], (-1, count)).mean(axis=1)
    return {
        "blocking": geometric_mean(by_network),
        "blocking_ci95": [max(low, 0.0), min(high, 1.0)],
    }


def validate_baselines(task: Task, size: int) -> dict[str, dict[str, Any]]:
    """The paper's best, chance, and the hand rule that the environment offers as an action."""
    setup = task.setups[0]
    names = "n-dlfc", "random", "least-loss" if setup.settings.builders else "priced"
    return {name: validate(task, identify(name, setup.engine_class), size) for name in names}
