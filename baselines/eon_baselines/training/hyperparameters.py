"""The hyperparameters that users may set. PPO's have Stable-Baselines3's names."""

from functools import partial
from typing import Any

from eon_gym import InputError
from eon_gym.errors.checks import positive, real, whole
from eon_gym.interface import Setting
from eon_gym.settings.fields import whole_from


def _even(name: str, value: Any) -> int:
    """Check that a batch size is an even whole number, and return it."""
    if whole(name, value, 2) % 2:  # a last batch of one sample has no spread to normalise by
        raise InputError(f"{name} must be even, not {value}.")
    return int(value)


_SHARE = partial(real, most=1)
_of_ppo = partial(Setting, "Hyperparameters of ppo (neural and graph have defaults of their own)")
_of_search = partial(Setting, "Hyperparameters of the searches")
PPO = {
    "learning_rate": _of_ppo("It falls to a tenth by the end.", positive, "X", "0.003"),
    "n_steps": _of_ppo("Of each copy, between updates.", whole_from(1, 8192), "N", "up to 512"),
    "batch_size": _of_ppo("Steps in a minibatch.", _even, "N", "8 × n-steps"),
    "n_epochs": _of_ppo("Passes over each rollout.", whole_from(1, 1000), "N", "2"),
    "gamma": _of_ppo("The discount for each step.", _SHARE, "X", "0.995 a request"),
    "gae_lambda": _of_ppo("The lambda of the advantages.", _SHARE, "X", "0.97"),
    "clip_range": _of_ppo("How far an update may move.", positive, "X", "0.2"),
    "ent_coef": _of_ppo("The weight of the entropy bonus.", real, "X", "0"),
}
SEARCH = {
    "members": _of_search("Of a generation.", whole_from(4, 1024), "N", "by the method"),
    "trial_requests": _of_search("For each member.", whole_from(1, 10**9), "N", "1000 to 60000"),
}
STAGES = {
    "ppo_share": Setting(
        "Hyperparameters of neural and graph",
        "Of the requests, at the end.",
        _SHARE,
        "X",
        "0.4 for neural, 0.1 for graph",
    )
}
