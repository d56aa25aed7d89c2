"""The hyperparameters that users may set. PPO's have Stable-Baselines3's names."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from eon_gym.errors import InputError, positive, quote, real, unknown, whole


class Hyperparameter(NamedTuple):
    kind: type
    check: Callable[[str, Any], float]
    help: str
    default: str


def _even(name: str, value: Any) -> int:
    if whole(name, value, 2) % 2:  # a last batch of one sample has no spread to normalise by
        raise InputError(f"{name} must be even, not {value}.")
    return int(value)


def _whole(least: int, most: int) -> Callable[[str, Any], int]:
    return partial(whole, least=least, most=most)


_SHARE = partial(real, most=1)
PPO = {
    "learning_rate": Hyperparameter(float, positive, "It falls to a tenth by the end.", "0.003"),
    "n_steps": Hyperparameter(int, _whole(1, 8192), "Of each copy, between updates.", "up to 512"),
    "batch_size": Hyperparameter(int, _even, "Steps in a minibatch.", "8 × n-steps"),
    "n_epochs": Hyperparameter(int, _whole(1, 1000), "Passes over each rollout.", "2"),
    "gamma": Hyperparameter(float, _SHARE, "The discount for each step.", "0.995 a request"),
    "gae_lambda": Hyperparameter(float, _SHARE, "The lambda of the advantages.", "0.97"),
    "clip_range": Hyperparameter(float, positive, "How far an update may move.", "0.2"),
    "ent_coef": Hyperparameter(float, real, "The weight of the entropy bonus.", "0"),
}
SEARCH = {
    "members": Hyperparameter(
        int, _whole(4, 1024), "Of a generation.", "16 for scorer, 24 for builder"
    ),
    "trial_requests": Hyperparameter(
        int, _whole(1, 10**9), "That judge each member.", "1000 to 60000"
    ),
}


def checked(method: str, given: object) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"hyperparameters must be a dict, not {quote(given)}.")
    known = PPO if method == "ppo" else SEARCH
    for name in given.keys() - known.keys():
        raise unknown(f"hyperparameter of {method}", name, known)
    return {name: known[name].check(name, value) for name, value in given.items()}
