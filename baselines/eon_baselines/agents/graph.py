"""The graph network's stored weights as an agent, on any network."""

from typing import Any

import numpy as np

from eon_baselines.agents.randomness import one_thread, random_state_kept
from eon_baselines.agents.scorer import Weights
from eon_gym import InputError
from eon_gym.errors.checks import require


class GraphAgent:
    def __init__(self, name: str, weights: Weights) -> None:
        require("train", "torch", "sb3_contrib")
        import torch

        from eon_baselines.agents.graph_network import GraphNetwork

        with random_state_kept():
            self.network = GraphNetwork()
        try:
            self.network.load_state_dict({key: torch.tensor(one) for key, one in weights.items()})
        except RuntimeError:
            raise InputError(f"{name}: the weights are not those of the graph network.") from None

    def predict(self, observation: Any, action_masks: Any) -> Any:
        import torch

        if not isinstance(observation, dict):
            raise InputError('The graph network needs an environment with observation="dict".')
        seen = {key: torch.tensor(np.atleast_2d(part)).float() for key, part in observation.items()}
        with torch.no_grad(), one_thread():  # more are far slower on a busy machine
            scores = self.network(seen)[0].numpy()
        if scores.size != np.size(action_masks):
            raise InputError("The graph network scores every block, so it takes no shortlist.")
        return np.where(action_masks, scores.reshape(np.shape(action_masks)), -np.inf).argmax(
            axis=-1
        )
