"""The scorer of `agents.scorer` in PyTorch, as a policy for MaskablePPO.

Saved models name `ScorerPolicy` by this module's path, so neither may move.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn

from eon_baselines.agents.scorer import CONTEXT, SPREAD, Weights, linear_weights

SCORER_UNITS, CRITIC_UNITS = 16, 64


class _Networks(nn.Module):
    """Stable-Baselines3's "MLP extractor". Its actor already gives the logits."""

    def __init__(self, layout: dict[str, tuple[int, int]]) -> None:
        super().__init__()
        self.state_size, stop = layout["fits"]
        self.actions = stop - self.state_size
        features = sum(start > self.state_size for start, _ in layout.values())
        self.latent_dim_pi, self.latent_dim_vf = self.actions + 1, CRITIC_UNITS
        means = torch.zeros(self.state_size, len(CONTEXT))
        for column, name in enumerate(CONTEXT):
            start, stop = layout.get(name, (0, 0))
            means[start:stop, column] = 1 / max(stop - start, 1)
        self.context_means: Tensor
        self.register_buffer("context_means", means)
        self.linear = nn.Parameter(torch.zeros(features))
        self.hidden = nn.Linear(features + len(CONTEXT), SCORER_UNITS)
        self.output = nn.Parameter(torch.zeros(SCORER_UNITS))
        self.reject = nn.Parameter(torch.tensor(-3.0))
        self.critic = nn.Sequential(
            nn.Linear(self.state_size + features + 1, CRITIC_UNITS),
            nn.Tanh(),
            nn.Linear(CRITIC_UNITS, CRITIC_UNITS),
            nn.Tanh(),
        )

    def _split(self, observations: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Return the state, the features [batch, feature, action], their means, and if any fits."""
        state = observations[:, : self.state_size]
        table = observations[:, self.state_size :].reshape(len(state), -1, self.actions)
        fitting = table[:, 0].sum(dim=1, keepdim=True)
        return state, table[:, 1:], table[:, 1:].sum(dim=2) / fitting.clamp(min=1), fitting > 0

    def forward_actor(self, observations: Tensor) -> Tensor:
        """Return each action's score as its logit, with `reject` last."""
        state, features, means, _ = self._split(observations)
        centred = SPREAD * (features - means[:, :, None]).transpose(1, 2)
        context = (state @ self.context_means)[:, None].expand(-1, self.actions, -1)
        units = self.hidden(torch.cat([centred, context], dim=2)).relu()
        scores = centred @ self.linear + units @ self.output
        return torch.cat([scores, self.reject.expand(len(state), 1)], dim=1)

    def forward_critic(self, observations: Tensor) -> Tensor:
        """Return the critic's last hidden layer, from the state and the features' means."""
        state, _, means, any_fits = self._split(observations)
        return self.critic(torch.cat([state - 0.4, means, any_fits], dim=1))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the actions' logits and the critic's last hidden layer."""
        return self.forward_actor(observations), self.forward_critic(observations)


class ScorerPolicy(MaskableActorCriticPolicy):
    """A MaskablePPO policy with one small scorer shared by all actions, and an ordinary critic."""

    def __init__(self, *args: Any, layout: dict[str, tuple[int, int]], **kwargs: Any) -> None:
        self.layout = layout
        super().__init__(*args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"layout": self.layout}

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        """Create the networks and their optimiser, in place of Stable-Baselines3's own layers."""
        self.networks = _Networks(self.layout)
        self.mlp_extractor = self.networks  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Linear(CRITIC_UNITS, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)

    def scorer_weights(self, may_reject: bool) -> Weights:
        """Export the scorer's weights as arrays, with a score for `reject` only if `may_reject`."""
        net = self.networks
        tensors = {"linear": net.linear, "hidden": net.hidden.weight, "bias": net.hidden.bias}
        tensors |= {"output": net.output} | ({"reject": net.reject} if may_reject else {})
        return linear_weights([]) | {k: np.array(t.tolist(), float) for k, t in tensors.items()}
