"""The graph network as a policy for MaskablePPO.

    env = gym.make("EONRouteSlot-v0", preset="deeprmsa-nsfnet", observation="dict")
    model = MaskablePPO(GraphPolicy, env, device="cpu")

To try a network of your own, copy this file and `agents/graph_network.py`, and change them.
Saved models name `GraphPolicy` by this module's path, so neither may move.
"""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from eon_baselines.agents.graph_network import GraphNetwork


class _Unchanged(BaseFeaturesExtractor):
    """A features extractor that passes the dict observation on as it is."""

    def __init__(self, observation_space: Any) -> None:
        super().__init__(observation_space, 1)

    def forward(self, observations: Any) -> Any:
        return observations


class _Heads(nn.Module):
    """Stable-Baselines3's "MLP extractor", which here already gives the logits and the value."""

    def __init__(self, network: GraphNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, seen: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """Return the actions' logits and the state's value."""
        return self.network(seen)

    def forward_actor(self, seen: Mapping[str, Tensor]) -> Tensor:
        """Return the actions' logits."""
        return self.network(seen)[0]

    def forward_critic(self, seen: Mapping[str, Tensor]) -> Tensor:
        """Return the state's value."""
        return self.network(seen)[1]


class GraphPolicy(MaskableActorCriticPolicy):
    """A MaskablePPO policy made of a `GraphNetwork`. The environment must have no shortlist."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["features_extractor_class"] = _Unchanged
        super().__init__(*args, **kwargs)

    @property
    def network(self) -> GraphNetwork:
        """The graph network that gives the logits and the value."""
        return self.mlp_extractor.network  # type: ignore[return-value]

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        """Create the network and its optimiser, in place of Stable-Baselines3's own layers."""
        self.mlp_extractor = _Heads(GraphNetwork())  # type: ignore[assignment]
        self.action_net = self.value_net = nn.Identity()  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)
