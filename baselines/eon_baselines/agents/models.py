"""Calls the user's policies: any object with a `predict`, or a function of the observation."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_baselines.agents.numpy_inference import numpy_mlp
from eon_gym import InputError
from eon_gym.errors.checks import takes

_KEYWORDS = ("state", "episode_start", "deterministic", "action_masks")
_HOW = (
    "A policy is a function of the observation, and of action_masks if it names them, or an object "
    "with such a predict(). It returns the action as a whole number."
)


@dataclass(frozen=True)
class FunctionPolicy:
    """A function of the observation, presented as an object with `predict`."""

    predict: Callable[..., Any]


def as_policy(name: str, function: Callable[..., Any]) -> FunctionPolicy | None:
    """Wrap a function as a policy, or return None if its parameters show that it is a builder."""
    is_network = hasattr(function, "state_dict") and hasattr(function, "forward")
    call = function.forward if is_network else function  # type: ignore[attr-defined]
    first, second, *_ = *_parameters(call), "", ""
    if takes(call, 2) and not first.startswith("obs") and "mask" not in second:
        return None
    if is_network or inspect.isclass(function):
        raise InputError(f"{name} has no predict(), so it is unclear how it acts. {_HOW}")
    return FunctionPolicy(function)


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return a function's parameters by name, or none if it has no signature."""
    try:
        return dict(inspect.signature(function).parameters)
    except ValueError:  # it has no signature
        return {}


class Predictor:
    """Calls any model as MaskablePPO is called, passing only the keywords that it takes."""

    def __init__(
        self, name: str, model: Any, normaliser: Any = None, exclusive: bool = False
    ) -> None:
        """Set `exclusive` if nothing else holds the model and all its actions are deterministic."""
        self.model, self._normaliser = model, normaliser
        self._numpy_mlp = numpy_mlp(model) if exclusive else None
        parameters = _parameters(model.predict)
        takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        self._keywords = {key: key for key in _KEYWORDS if takes_any or key in parameters}
        for key, one in list(parameters.items())[1:]:
            if "mask" in key and (one.default is one.empty or isinstance(model, FunctionPolicy)):
                self._keywords["action_masks"] = key
        try:
            if parameters or isinstance(model, FunctionPolicy):
                inspect.signature(model.predict).bind(0, **dict.fromkeys(self._keywords.values()))
        except TypeError as error:
            raise InputError(f"{name} cannot be called as a policy: {error}. {_HOW}") from None
        self.takes_masks = "action_masks" in self._keywords

    def __call__(self, observation: Any, *more: Any) -> tuple[Any, Any]:
        """Return the action and state. `more` is state, episode_start, deterministic and masks."""
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        if self._numpy_mlp is not None:
            action = self._numpy_mlp.action(observation, more[-1] if self.takes_masks else None)
            if action is not None:
                return np.array(action), None
        given = dict(zip(_KEYWORDS, more, strict=True))
        keywords = {theirs: given[ours] for ours, theirs in self._keywords.items()}
        result = self.model.predict(observation, **keywords)
        return result if isinstance(result, tuple) else (result, None)
