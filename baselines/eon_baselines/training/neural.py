"""Trains a neural scorer on several networks: a search for its linear part, and then PPO."""

import dataclasses
from typing import Any, ClassVar

import torch

from eon_baselines.agents.scorer import Weights
from eon_baselines.training.learner import Learner, TrainingRun
from eon_baselines.training.multi_network import MultiNetworkVecEnv
from eon_baselines.training.ppo import CHECKPOINT, Ppo
from eon_baselines.training.search import ScorerSearch

_TRIAL_REQUESTS, _MOST_MEMBERS = 8_000, 256
_SUB_ENVS = 64  # of each network
_SHARPNESS = 3.0  # PPO's first logits are the search's scores times this


class _WideSearch(ScorerSearch):
    """A search in a few large generations; near a good start, small ones would follow noise."""

    generations = 4

    def __init__(self, training: TrainingRun) -> None:
        trials = training.requests // (_TRIAL_REQUESTS * len(training.scenarios))
        self.members = min(max(trials // self.generations, self.members), _MOST_MEMBERS)
        super().__init__(training)


class _MultiNetworkPpo(Ppo):
    """PPO on several topologies at once, which starts from a linear scorer."""

    most_steps = 256
    usual: ClassVar[dict[str, float]] = {"gamma": 0.998, "gae_lambda": 0.99, "learning_rate": 6e-4}

    def _environment(self) -> Any:
        """Make one vector environment over all the topologies of the training run."""
        return MultiNetworkVecEnv(self._training.scenarios, _SUB_ENVS, self._training.workers.jobs)

    def start_from(self, weights: Weights) -> None:
        """Set the policy's linear part to a multiple of a linear scorer's weights."""
        self._model.policy.networks.linear.data[:] = _SHARPNESS * torch.tensor(weights["linear"])

    def evaluated(self, blocking: float, is_best: bool) -> None:
        """Log a validation's blocking, but save no model.zip."""
        super().evaluated(blocking, is_best=False)  # no user's environment has its observation


class Neural(Learner):
    """The method "neural": a search for a scorer's linear part, and then PPO on all of it."""

    kind, keeps_latest = "scorer", True

    def __init__(self, training: TrainingRun) -> None:
        self._training, share = training, training.hyperparameters.get("ppo_share", 0.4)
        self._for_search = round((1 - share) * training.requests)
        self._search = _WideSearch(dataclasses.replace(training, requests=max(self._for_search, 1)))
        if (training.folder / CHECKPOINT).exists():  # PPO has begun, so it gets all that is left
            self._for_search = 0
        left = training.requests - max(self._for_search, self._search.requests_done)
        # Another seed, so that it does not meet the search's requests again.
        self._ppo = _MultiNetworkPpo(
            dataclasses.replace(training, requests=max(left, 1), seed=training.seed ^ 2**31)
        )
        self.hyperparameters = self._search.hyperparameters | self._ppo.hyperparameters
        self.hyperparameters["ppo_share"] = share
        self.requests_done = self._search.requests_done + self._ppo.requests_done

    def improve(self) -> None:
        """Do one generation of the search, or one round of PPO once the search is over."""
        if self._search.requests_done < self._for_search:
            self._search.improve()
        else:
            if not self._ppo.requests_done:
                self._ppo.start_from(self._search.weights())
            self._ppo.improve()
        self.requests_done = self._search.requests_done + self._ppo.requests_done

    def weights(self) -> Weights:
        """Return PPO's weights if it has begun, or else the search's."""
        return (self._ppo if self._ppo.requests_done else self._search).weights()

    def milestones(self) -> dict[str, Weights]:
        """Return the scorer before any learning, and the one that the search has found."""
        return {"start": self._search.first_weights, "linear": self._search.weights()}

    def save_checkpoint(self) -> None:
        """Save the checkpoint of the stage that is under way."""
        (self._ppo if self._ppo.requests_done else self._search).save_checkpoint()

    def evaluated(self, blocking: float, is_best: bool) -> None:
        """Pass a validation's result on to PPO's log."""
        self._ppo.evaluated(blocking, is_best)

    def close(self) -> None:
        self._ppo.close()
