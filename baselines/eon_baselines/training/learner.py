"""What a method of training offers to the loop that runs it."""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.scorer import Inputs, Weights
from eon_baselines.agents.wrapping import Wrappers
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.trial import EVALUATION_SEEDS
from eon_baselines.study.workers import Workers
from eon_baselines.training.wrappers import behind
from eon_gym import InputError
from eon_gym.interface import EnvScenario

#: Training for low blocking meets more traffic than was asked for, to see more blocked requests.
OVERLOAD = 1.1
VALIDATION_SEEDS = 2 * EVALUATION_SEEDS
TRAINING_SEEDS = 2**40


@dataclass(frozen=True)
class TrainingRun:
    """The folder, scenarios, budget of requests, seed and workers of one training run."""

    folder: Path
    scenarios: tuple[EnvScenario, ...]  # one for each network, at the load of training
    requests: int
    seed: int
    workers: Workers
    hyperparameters: dict[str, Any]  # those that the user gave, or that a resumed run began with
    wrappers: Wrappers | None = None

    @property
    def maximises_reward(self) -> bool:
        """Whether policies are judged by their mean reward, and not by their blocking."""
        return bool(self.wrappers) or self.scenarios[0].settings.is_judged_by_reward

    @functools.cached_property
    def inputs(self) -> Inputs | None:
        """What a scorer sees on a problem of the user's own, or None on any other."""
        first = self.scenarios[0]
        is_own = self.maximises_reward or first.settings.own_features
        return Inputs.for_scenario(first) if is_own and first.action_features else None

    def acting(self, rule: RuleSpec) -> AgentSpec:
        """Return the agent that acts by a rule in this run, behind its wrappers if it has any."""
        return behind(self.wrappers, rule) if self.wrappers else rule

    def round_size(self, requests_done: int, usual: float) -> float:
        """Return the requests for the next round: `usual`, unless that overshoots the budget.

        A round that would pass the budget by over a tenth is cut short. It keeps a twentieth of the
        budget, since much less would teach only noise.
        """
        if requests_done + usual <= 1.1 * self.requests:
            return usual
        return max(self.requests - requests_done, self.requests / 20)

    def scored_actions(self) -> EnvScenario:
        """Return the first scenario, or refuse it if its actions have no features to score."""
        if len(self.scenarios[0].action_features) < 2:
            raise InputError("This method learns to score actions, and these have no features.")
        return self.scenarios[0]

    def loss(self, stats: RunStatistics) -> float:
        """Return minus a run's mean reward, or else its blocking plus its weighted moves."""
        if self.maximises_reward:
            return -stats.mean_reward
        weight = getattr(self.scenarios[0].settings, "move_weight", 0.0)
        return stats.blocking + weight * stats.moves_per_request

    def traffic_seed(self, requests_done: int) -> int:
        """Return a seed for training traffic, new at each point and above all evaluation seeds."""
        return ((self.seed + 1) << 96) + (requests_done << 32)


class Learner(ABC):
    """A method of training. It is made from a `TrainingRun`, and resumes from its checkpoint."""

    _training: TrainingRun
    kind: str  # of the policy that it learns
    hyperparameters: dict[str, Any]
    requests_done: int
    #: Whether the last policy is kept, since it gains less than a validation could tell.
    keeps_latest = False

    @abstractmethod
    def improve(self) -> None:
        """Do one round of learning, which takes some seconds, and update `requests_done`."""

    @abstractmethod
    def weights(self) -> Weights:
        """Return the weights of the policy as it is now."""

    @abstractmethod
    def save_checkpoint(self) -> None:
        """Write what is needed to resume into the run's folder."""

    def untrained_weights(self) -> Weights:
        """Return the weights from before any learning. It is called before the first round."""
        return self.weights()

    def milestones(self) -> dict[str, Weights]:
        """Return earlier policies that are worth keeping, by the names of their folders."""
        return {}

    def spec(self, weights: Weights) -> AgentSpec:
        """Return an agent that acts by these weights."""
        training = self._training
        return training.acting(RuleSpec(self.kind, weights=weights, inputs=training.inputs))

    def evaluated(self, blocking: float, is_best: bool) -> None:  # noqa: B027
        """Take note of a validation's result, for example to log it or to save the model."""

    def close(self) -> None:  # noqa: B027
        """Release the environments and logs that the learner holds open."""
