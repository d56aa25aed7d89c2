"""Runs a standard Stable-Baselines3 MLP in NumPy, since `predict` is nearly all overhead.

It takes one observation at a time, and leaves near ties to `predict`. So rounding changes no
action, as it could in a batch of seeds, whose size depends on `jobs` and on resuming.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from eon_baselines.agents import sb3

_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")
_ACTOR_CRITICS = ("ActorCriticPolicy", "MaskableActorCriticPolicy")
_NEAR_TIE = 1e-4  # `predict` compares probabilities, which may round nearer scores to a tie
_MASKED = -1e8  # the score that it gives to an action that is not allowed


def _in_numpy(layer: Any) -> Callable[[Any], Any]:
    """Return a function that does to a NumPy array what a PyTorch layer does to a tensor."""
    import torch

    if isinstance(layer, torch.nn.Linear):
        times, bias = layer.weight.detach().numpy().dot, layer.bias.detach().numpy()
        return lambda values: times(values) + bias
    if isinstance(layer, torch.nn.Tanh):
        return np.tanh
    if isinstance(layer, torch.nn.ReLU):
        return lambda values: np.maximum(values, 0)
    return lambda values: layer(torch.from_numpy(values)).numpy()


class NumpyMlp:
    """The layers of a policy's multilayer perceptron, evaluated in NumPy."""

    def __init__(self, layers: list[Any], shape: tuple[int, ...]) -> None:
        self._layers, self._shape = [_in_numpy(layer) for layer in layers], shape

    def action(self, observation: Any, masks: Any) -> int | None:
        """Return the deterministic action, or None for a near tie or an unusual observation."""
        if type(observation) is not np.ndarray or observation.shape != self._shape:
            return None
        scores = observation.astype(np.float32).ravel()
        for layer in self._layers:
            scores = layer(scores)
        if masks is not None:
            scores = np.where(masks, scores, _MASKED)
        best = int(scores.argmax())
        highest, scores[best] = float(scores[best]), _MASKED
        second = float(scores[scores.argmax()])
        return best if highest - second > _NEAR_TIE * (1 + abs(highest)) else None


def numpy_mlp(model: Any) -> NumpyMlp | None:
    """Return a model's network in NumPy, or None unless it is a standard, unmodified MLP."""
    if (
        not sb3.is_model(model)
        or not _is_library_method(model, "predict")
        or model.device.type != "cpu"
    ):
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
    return NumpyMlp(layers, space.shape) if is_plain else None


def _is_library_method(thing: Any, method: str) -> bool:
    """Return whether an object's method is Stable-Baselines3's own, and not overridden."""
    return method not in vars(thing) and getattr(thing, method).__module__.startswith(_LIBRARIES)


def _is_plain_module(module: Any) -> bool:
    """Return whether a PyTorch module is a library's, with no hook or replaced method."""
    return (
        type(module).__module__.startswith((*_LIBRARIES, "torch.nn.modules."))
        and not any(
            hasattr(type(module), name) and callable(one) for name, one in vars(module).items()
        )
        and not (module._forward_hooks or module._forward_pre_hooks)
    )


def _is_plain_layer(layer: Any) -> bool:
    """Return whether a layer is a common activation, or a float32 linear layer with a bias."""
    kind = type(layer).__name__
    return kind in ("Tanh", "ReLU", "ELU", "LeakyReLU", "GELU", "SiLU") or (
        kind == "Linear" and layer.bias is not None and str(layer.weight.dtype) == "torch.float32"
    )
