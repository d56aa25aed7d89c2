"""Trains the graph network: by imitating `least-harm` wherever it gets to, and then by PPO."""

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

_SUB_ENVS, _STEPS = 32, 25  # of a round of imitation; each step of the copies is one batch
_IMITATION_RATE = 4e-3  # falls to nothing


class GraphLearner(Ppo):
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
        return NativeVecEnv(self._training.scenarios[0], _SUB_ENVS, 1)

    def _policy(self) -> tuple[Any, dict[str, Any]]:
        return GraphPolicy, {}

    def improve(self) -> None:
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
        """One batch. The teacher acts at first, and the network more and more."""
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
        tensors = self._model.policy.network.state_dict()
        return {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}

    def spec(self, weights: Weights) -> AgentSpec:
        return ModelSpec(self.kind, GraphAgent(self.kind, weights))
