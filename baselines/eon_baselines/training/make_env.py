"""`make_vec_env`, which can be imported without Stable-Baselines3."""

import os
from typing import TYPE_CHECKING, Any

from eon_baselines.training.wrappers import training_wrappers
from eon_gym import InputError
from eon_gym.errors.checks import require, whole
from eon_gym.errors.limits import MAX_SUB_ENVS
from eon_gym.interface import DEFAULT_ENV, scenario_for

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def make_vec_env(
    env: str = DEFAULT_ENV,
    n_envs: int = 64,
    *,
    threads: int = 1,
    seed: int | None = None,
    monitor_dir: str | os.PathLike[str] | None = None,
    wrappers: Any = None,
    **settings: Any,
) -> "VecEnv":
    """Make a Stable-Baselines3 VecEnv that steps all sub-environments in one compiled call.

    Episodes are reported as a `Monitor` does, with their `episode_blocking`.

    Args:
        env: The environment id.
        n_envs: The number of sub-environments.
        threads: The number of threads that step them.
        seed: With the seed s, sub-environment i equals a single environment reset with the seed
            2**40 + s + i. So training never meets the requests of a seed that `compare` takes.
        monitor_dir: A folder in which to log the episodes to a new file.
        wrappers: A Gymnasium wrapper, or a list from the innermost, to put around each
            sub-environment. These are then stepped one by one, and episodes report their reward.
        **settings: Settings of the environment, as `gym.make` takes them.

    Returns:
        The vector environment.

    Raises:
        InputError: If an argument or setting is invalid, the `train` extra is not installed, or
            `monitor_dir` cannot be written.
    """
    require("train", "stable_baselines3")
    from eon_baselines.training.vec_env import make_training_env

    count, threads = whole("n_envs", n_envs, 1, MAX_SUB_ENVS), whole("threads", threads, 1)
    seed = None if seed is None else whole("seed", seed, 0)
    scenario, layers = scenario_for(env, settings), training_wrappers(wrappers)
    try:
        sub_envs = make_training_env(scenario, count, threads, layers, monitor_dir)
    except OSError as error:
        raise InputError(f"{monitor_dir} cannot be written ({error.strerror}).") from None
    if seed is not None:
        sub_envs.seed(seed)
    return sub_envs
