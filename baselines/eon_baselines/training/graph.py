"""Trains the graph network: first by imitating `least-harm`, and then by PPO."""

from typing import Any, ClassVar

import numpy as np
import torch

from eon_baselines.agents.graph_network import GraphAgent
from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.model import ModelSpec
from eon_baselines.agents.registry import resolve_agent
from eon_baselines.agents.scorer import Weights
from eon_baselines.training.graph_policy import GraphPolicy
from eon_baselines.training.learner import TrainingRun
from eon_baselines.training.ppo import Ppo
from eon_baselines.training.vec_env import NativeVecEnv
from eon_gym import InputError

_SUB_ENVS, _STEPS = 32, 25  # of a round of imitation; each vector step is one batch
_IMITATION_RATE = 4e-3  # the learning rate, which falls to 0


class GraphLearner(Ppo):
    """The method "graph", which imitates `least-harm` on the states it reaches, then runs PPO."""

    kind, most_steps, keeps_latest = "graph", 32, True
    usual: ClassVar[dict[str, float]] = {"learning_rate": 1e-4, "n_epochs": 1, "batch_size": 64}

    def __init__(self, training: TrainingRun) -> None:
        if training.scenarios[0].settings.own().get("shortlist", True):
            raise InputError("graph scores every block of EONRouteSlot-v0, with no shortlist.")
        super().__init__(training)
        self._share = training.hyperparameters.get("ppo_share", 0.1)
        self.hyperparameters = self.hyperparameters | {"ppo_share": self._share}
        rule: Any = resolve_agent("least-harm", training.scenarios[0])
        self._teacher = rule.through_shortlist(self._env, 0)
        self._seen = None

    def _environment(self) -> Any:
        """Make the vector environment that the graph network trains in."""
        return NativeVecEnv(self._training.scenarios[0], _SUB_ENVS, 1)

    def _policy(self) -> tuple[Any, dict[str, Any]]:
        """Return the graph policy's class, which takes no keywords."""
        return GraphPolicy, {}

    def improve(self) -> None:
        """Do one round of imitation, or of PPO once only its share of the requests is left."""
        torch.set_num_threads(self._training.workers.jobs)
        last = (1 - self._share) * self._training.requests
        if self.requests_done >= last:
            self._seen = None
            super().improve()
            return
        for _ in range(_STEPS):
            if self._env.requests_done < last:
                self._imitate(1 - self._env.requests_done / last)
        self.requests_done = self._model.requests_done = self._env.requests_done
        self._model._last_obs = None  # so that PPO begins with new episodes

    def _imitate(self, left: float) -> None:
        """Learn from one batch of the teacher's actions, and step the environments.

        `left` is the share of imitation still to do. As it falls, the network takes more of the
        steps.
        """
        policy, seen = self._model.policy, self._env.reset() if self._seen is None else self._seen
        masks, taught = self._env.action_masks(), self._teacher.predict(seen)[0]
        logits = policy.get_distribution(policy.obs_to_tensor(seen)[0], masks).distribution.logits
        loss = torch.nn.functional.nll_loss(logits, torch.as_tensor(taught, device=policy.device))
        for group in policy.optimizer.param_groups:
            group["lr"] = _IMITATION_RATE * left
        policy.optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
        policy.optimizer.step()
        self._model.num_timesteps += _SUB_ENVS
        is_taught = np.arange(_SUB_ENVS) < _SUB_ENVS * left**4
        self._seen = self._env.step(np.where(is_taught, taught, logits.argmax(1).cpu().numpy()))[0]

    def weights(self) -> Weights:
        """Return copies of the graph network's parameters, as arrays by name."""
        tensors = self._model.policy.network.state_dict()
        return {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}

    def spec(self, weights: Weights) -> AgentSpec:
        """Return an agent that acts by a graph network with these weights."""
        return ModelSpec(self.kind, GraphAgent(self.kind, weights))
