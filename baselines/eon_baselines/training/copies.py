"""`make_vec_env`."""

from typing import TYPE_CHECKING, Any

from eon_baselines.study.setup import DEFAULT_ENV, Setup
from eon_gym.envs.vector import MAX_COPIES
from eon_gym.errors import require, whole

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def make_vec_env(
    env: str = DEFAULT_ENV, n_envs: int = 64, *, threads: int = 1, **settings: Any
) -> "VecEnv":
    """A Stable-Baselines3 VecEnv for training, which steps all copies in one compiled call.

    After `seed(s)`, copy i equals a single environment reset with the seed 2**40 + s + i, so
    training never meets the requests of a seed that `compare` takes.
    """
    require("train", "stable_baselines3")
    from eon_baselines.training.vec_env import EngineVecEnv

    copies, threads = whole("n_envs", n_envs, 1, MAX_COPIES), whole("threads", threads, 1)
    return EngineVecEnv(Setup.of(env, settings).engine(copies, threads))
