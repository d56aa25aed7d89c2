"""The scorer of `agents.scorer` in PyTorch, as a policy for MaskablePPO.

Saved models name `ScorerPolicy` by this module's path, so neither may move.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from eon_baselines.agents.scorer import (
    LEAST_VALUE,
    SPREAD,
    Inputs,
    Layout,
    Weights,
    averaged_spans,
    linear_weights,
)
from eon_gym import InputError

SCORER_UNITS, CRITIC_UNITS = 16, 64


class _Networks(nn.Module):
    """Stable-Baselines3's "MLP extractor", for a scorer that sees only the basic inputs.

    Its actor already gives the logits.
    """

    def __init__(self, layout: Layout, inputs: Inputs | None = None) -> None:
        super().__init__()
        self.state_size = layout["fits"].start
        self.actions = layout["fits"].stop - self.state_size
        features = sum(part.start > self.state_size for part in layout.values())
        self.latent_dim_pi, self.latent_dim_vf = self.actions + 1, CRITIC_UNITS
        spans = averaged_spans(layout, inputs.state if inputs else {})
        means = torch.zeros(self.state_size, len(spans))
        for column, (start, stop) in enumerate(spans):
            means[start:stop, column] = 1 / max(stop - start, 1)
        self.context_means: Tensor
        self.register_buffer("context_means", means)
        self.linear = nn.Parameter(torch.zeros(features))
        self.hidden = nn.Linear(inputs.count if inputs else features + len(spans), SCORER_UNITS)
        self.output = nn.Parameter(torch.zeros(SCORER_UNITS))
        self.reject = nn.Parameter(torch.tensor(-3.0))
        self.critic = nn.Sequential(
            nn.Linear(self.state_size + features + 1, CRITIC_UNITS),
            nn.Tanh(),
            nn.Linear(CRITIC_UNITS, CRITIC_UNITS),
            nn.Tanh(),
        )

    def _split(self, observations: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Return the state, the features [batch, feature, action], their means, and what fits."""
        state = observations[:, : self.state_size]
        table = observations[:, self.state_size :].reshape(len(state), -1, self.actions)
        fitting = table[:, 0].sum(dim=1, keepdim=True)
        return state, table[:, 1:], table[:, 1:].sum(dim=2) / fitting.clamp(min=1), table[:, 0] > 0

    def _more_inputs(self, state: Tensor, features: Tensor) -> list[Tensor]:
        """Return the inputs that follow the averaged parts, each as [batch, action, input]."""
        return []

    def _reject(self, scores: Tensor, inputs: Tensor, fits: Tensor) -> Tensor:
        """Return the logit of `reject`, as [batch, 1]."""
        return self.reject.expand(len(scores), 1)

    def forward_actor(self, observations: Tensor) -> Tensor:
        """Return each action's score as its logit, with `reject` last."""
        state, features, means, fits = self._split(observations)
        centred = SPREAD * (features - means[:, :, None]).transpose(1, 2)
        context = (state @ self.context_means)[:, None].expand(-1, self.actions, -1)
        inputs = torch.cat([centred, context, *self._more_inputs(state, features)], dim=2)
        units = self.hidden(inputs).relu()
        scores = centred @ self.linear + units @ self.output
        return torch.cat([scores, self._reject(scores, inputs, fits)], dim=1)

    def forward_critic(self, observations: Tensor) -> Tensor:
        """Return the critic's last hidden layer, from the state and the features' means."""
        state, _, means, fits = self._split(observations)
        return self.critic(torch.cat([state - 0.4, means, fits.any(dim=1, keepdim=True)], dim=1))

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """Return the actions' logits and the critic's last hidden layer."""
        return self.forward_actor(observations), self.forward_critic(observations)


class _FullNetworks(_Networks):
    """The networks of a scorer that sees all of `Inputs`, and weighs them to decide admission."""

    def __init__(self, layout: Layout, inputs: Inputs, link_ends: list[list[int]]) -> None:
        super().__init__(layout, inputs)
        self._layout, ends = layout, torch.tensor(link_ends).T
        self.ends: Tensor  # [2, link] where its source and its target are marked in the observation
        self.register_buffer("ends", torch.stack([ends[0], layout["destinations"].start + ends[1]]))
        self.admission = nn.Parameter(torch.zeros(inputs.count))

    def _more_inputs(self, state: Tensor, features: Tensor) -> list[Tensor]:
        log_value = torch.zeros_like(state[:, :1])
        if "value" in self._layout:
            log_value = (state[:, self._layout["value"]].clamp(min=0) + LEAST_VALUE).log()
        marked, used = state[:, self.ends], state[:, None, self._layout["utilisation"]]
        at_ends = (marked * used).sum(dim=2) / marked.sum(dim=2).clamp(min=1)
        derived = torch.cat([log_value, at_ends], dim=1)[:, None].expand(-1, self.actions, -1)
        return [derived, features.transpose(1, 2)]

    def _reject(self, scores: Tensor, inputs: Tensor, fits: Tensor) -> Tensor:
        rows, best = torch.arange(len(scores)), scores.masked_fill(~fits, -torch.inf).argmax(dim=1)
        return (scores[rows, best] + self.reject - inputs[rows, best] @ self.admission)[:, None]


class _FlatPart(BaseFeaturesExtractor):
    """Passes on a flat observation, or the part "features" of a dict observation."""

    def forward(self, observations: Any) -> Tensor:
        return observations["features"] if isinstance(observations, dict) else observations


class ScorerPolicy(MaskableActorCriticPolicy):
    """A policy for `MaskablePPO` in which one small network scores every action.

    Use it as `MaskablePPO(eon_baselines.ScorerPolicy, env)`. The network sees an action's features,
    the request, a summary of the links, and your own features. It also scores `reject`.

    Args:
        observation_space: The space of an environment of eon-gym, which carries its layout. Its
            actions must have features, which in "EONRouteSlot-v0" needs a `shortlist`.
        *args: As for Stable-Baselines3's `MaskableActorCriticPolicy`.
        layout: Set only by `train`, for a scorer that sees just the basic inputs.
        **kwargs: As for `MaskableActorCriticPolicy`. The networks' sizes are fixed.

    Raises:
        InputError: If the algorithm is not `MaskablePPO`, a wrapper has replaced a space, or the
            actions have no features.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        *args: Any,
        layout: dict[str, tuple[int, int]] | None = None,
        **kwargs: Any,
    ) -> None:
        if "use_sde" in kwargs:  # which the algorithms without masks pass to their policies
            raise InputError("ScorerPolicy needs action masks. Use sb3_contrib's MaskablePPO.")
        self.layout = layout
        if layout is None:
            kwargs["features_extractor_class"] = _FlatPart
            kwargs["features_extractor_kwargs"] = {"features_dim": 1}  # which nothing reads
        super().__init__(observation_space, *args, **kwargs)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"layout": self.layout}

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        """Create the networks and their optimiser, in place of Stable-Baselines3's own layers."""
        self.networks = _Networks(_slices(self.layout)) if self.layout else self._from_spaces()
        self.mlp_extractor = self.networks  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Linear(CRITIC_UNITS, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)

    def _from_spaces(self) -> _Networks:
        """Make the networks for the layout that the observation space carries."""
        space: Any = self.observation_space
        space = space.get("features") if isinstance(space, spaces.Dict) else space
        if not hasattr(space, "parts"):
            raise InputError(
                "ScorerPolicy reads an environment's own observations, and a wrapper has changed "
                "these. Add numbers to them with state_features or action_features."
            )
        layout = _slices(space.parts)
        fits = layout.get("fits", slice(0, 0))
        if getattr(self.action_space, "n", None) != fits.stop - fits.start + 1:
            raise InputError(
                "ScorerPolicy scores each action by its features, and these actions have none. "
                "In EONRouteSlot-v0, give a shortlist."
            )
        return _FullNetworks(layout, Inputs.of(layout, space.own_parts), space.link_ends)

    def scorer_weights(self, may_reject: bool) -> Weights:
        """Export the scorer's weights as arrays.

        Args:
            may_reject: Whether to include the weights that score `reject`.

        Returns:
            The arrays by name, as a training run stores them.
        """
        net = self.networks
        tensors = {"linear": net.linear, "hidden": net.hidden.weight, "bias": net.hidden.bias}
        tensors["output"] = net.output
        for name in ("reject", "admission") if may_reject else ():
            tensors |= {name: getattr(net, name)} if hasattr(net, name) else {}
        return linear_weights([]) | {k: np.array(t.tolist(), float) for k, t in tensors.items()}


def _slices(parts: dict[str, tuple[int, int]]) -> Layout:
    return {name: slice(*ends) for name, ends in parts.items()}
