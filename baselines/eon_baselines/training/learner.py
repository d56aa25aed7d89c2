"""What a method of training offers to the loop that runs it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.scorer import Weights
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.trial import EVALUATION_SEEDS
from eon_baselines.study.workers import Workers
from eon_gym import InputError
from eon_gym.interface import EnvScenario

#: Training meets more traffic than the load asked for, since blocks are what it learns from.
OVERLOAD = 1.1
VALIDATION_SEEDS = 2 * EVALUATION_SEEDS
TRAINING_SEEDS = 2**40


@dataclass(frozen=True)
class TrainingRun:
    folder: Path
    scenarios: tuple[EnvScenario, ...]  # one for each network, at the load of training
    requests: int
    seed: int
    workers: Workers
    hyperparameters: dict[str, Any]  # those that the user gave, or that a resumed run began with

    def round_size(self, requests_done: int, usual: float) -> float:
        """In requests. A round that would pass the budget by over a tenth is cut short.

        It keeps a twentieth of the budget, since much less would teach only noise.
        """
        if requests_done + usual <= 1.1 * self.requests:
            return usual
        return max(self.requests - requests_done, self.requests / 20)

    def scored_actions(self) -> EnvScenario:
        """The first scenario, if its actions have features to learn from."""
        if len(self.scenarios[0].action_features) < 2:
            raise InputError("This method learns to score actions, and these have no features.")
        return self.scenarios[0]

    def loss(self, stats: RunStatistics) -> float:
        """Blocking, and moves at their weight in the reward. The lower the better."""
        weight = getattr(self.scenarios[0].settings, "move_weight", 0.0)
        return stats.blocking + weight * stats.moves_per_request

    def traffic_seed(self, requests_done: int) -> int:
        """Above all seeds of evaluation and validation, and new at each point of each run."""
        return ((self.seed + 1) << 96) + (requests_done << 32)


class Learner(ABC):
    """It is made from a `TrainingRun`, and goes on from any checkpoint in its folder."""

    kind: str  # of the policy that it learns
    hyperparameters: dict[str, Any]
    requests_done: int
    #: Whether the last policy is kept, since it gains less than a validation could tell.
    keeps_latest = False

    @abstractmethod
    def improve(self) -> None:
        """Learn for some seconds."""

    @abstractmethod
    def weights(self) -> Weights: ...

    @abstractmethod
    def save_checkpoint(self) -> None: ...

    def milestones(self) -> dict[str, Weights]:
        """Earlier policies that are worth keeping, by the names of their folders."""
        return {}

    def spec(self, weights: Weights) -> AgentSpec:
        return RuleSpec(self.kind, weights=weights)

    def evaluated(self, blocking: float, is_best: bool) -> None:  # noqa: B027
        """Keep more of a validation than the loop does."""

    def close(self) -> None:  # noqa: B027
        """Release what it holds open."""
