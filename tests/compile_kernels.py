"""Fills the cache of kernels, so that the workers of `make test` do not each compile the same."""

import gymnasium as gym

import eon_baselines
import eon_gym
from helpers import CROWDED, IDS, SESSION

if __name__ == "__main__":
    for env_id in (*IDS, SESSION):
        env = gym.make(env_id, observation="dict", **CROWDED)
        env.reset(seed=0)
        env.unwrapped.fork(0)
    agents = [name for name in eon_gym.BUILDERS if name != "learned"]
    eon_baselines.compare([*agents, "random"], seeds=1, requests=1, jobs=1, **CROWDED)
