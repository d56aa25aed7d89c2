"""Acts for a stock Stable-Baselines3 network without `predict`, nearly all of which is overhead.

It does the same sums, on one observation. A batch of seeds would round them otherwise, so that a
result could depend on which runs were missing, or on `jobs`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from eon_baselines.agents import sb3

_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_ACTOR_CRITICS = ("ActorCriticPolicy", "MaskableActorCriticPolicy")
_NEAR_TIE = 1e-4  # `predict` compares probabilities, which may round nearer scores to a tie
_MASKED = -1e8  # the score that it gives to an action that is not allowed


class StockNetwork:
    def __init__(self, layers: list[Any], shape: tuple[int, ...]) -> None:
        import torch

        self._tensor, self._shape = torch.from_numpy, shape
        self._layers: list[Callable[[Any], Any]] = [
            partial(torch.nn.functional.linear, weight=one.weight.data, bias=one.bias.data)
            if isinstance(one, torch.nn.Linear)
            else one.forward
            for one in layers
        ]

    def action(self, observation: Any, masks: Any) -> int | None:
        """The deterministic action, or None where only `predict` can tell."""
        if type(observation) is not np.ndarray or observation.shape != self._shape:
            return None
        values = self._tensor(observation.astype(np.float32).reshape(1, -1))
        for layer in self._layers:
            values = layer(values)
        scores = values.numpy()[0]
        if masks is not None:
            scores = np.where(masks, scores, _MASKED)
        best = int(scores.argmax())
        highest, scores[best] = float(scores[best]), _MASKED
        second = float(scores[scores.argmax()])
        return best if highest - second > _NEAR_TIE * (1 + abs(highest)) else None


def stock_network(model: Any) -> StockNetwork | None:
    """None unless all that it acts by is the libraries' own: an MLP, with no hook or override."""
    if not sb3.is_model(model) or not _is_stock(model, "predict") or model.device.type != "cpu":
        return None
    policy, kind = model.policy, type(model.policy).__name__
    if kind in _ACTOR_CRITICS and type(policy.mlp_extractor).__name__ == "MlpExtractor":
        extractor = policy.pi_features_extractor
        layers = [*policy.mlp_extractor.policy_net, policy.action_net]
    elif kind == "DQNPolicy":
        extractor, layers = policy.q_net.features_extractor, list(policy.q_net.q_net)
    else:
        return None
    space = policy.observation_space
    is_plain = (
        type(extractor).__name__ == "FlattenExtractor"
        and isinstance(space, spaces.Box)
        and space.dtype.kind == "f"
        and isinstance(policy.action_space, spaces.Discrete)
        and all(map(_is_plain_module, policy.modules()))
        and all(map(_is_plain_layer, layers))
    )
    return StockNetwork(layers, space.shape) if is_plain else None


def _is_stock(thing: Any, method: str) -> bool:
    return method not in vars(thing) and getattr(thing, method).__module__.startswith(_LIBRARIES)


def _is_plain_module(module: Any) -> bool:
    return (
        type(module).__module__.startswith((*_LIBRARIES, "torch.nn.modules."))
        and not any(
            hasattr(type(module), name) and callable(one) for name, one in vars(module).items()
        )
        and not (module._forward_hooks or module._forward_pre_hooks)
    )


def _is_plain_layer(layer: Any) -> bool:
    kind = type(layer).__name__
    return kind in ("Tanh", "ReLU", "ELU", "LeakyReLU", "GELU", "SiLU") or (
        kind == "Linear" and layer.bias is not None
    )
