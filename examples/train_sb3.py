"""Train MaskablePPO, and compare it with heuristics. Usage: train_sb3.py [STEPS]

`ScorerPolicy` scores all candidates with one small network. Try "MlpPolicy" in its place: that
must learn about each candidate separately, and settles on one of them, as the report then says.
"""

import sys
from typing import Any

from sb3_contrib import MaskablePPO

import eon_baselines

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000

# Sixteen sub-environments in one compiled call, on traffic that `compare` never uses.
env = eon_baselines.make_vec_env("EONMulticast-v0", n_envs=16, load=275, episode_length=2_000)
tuning: dict[str, Any] = {
    "learning_rate": 0.003,
    "n_steps": 512,
    "batch_size": 1024,
    "n_epochs": 2,
    "gamma": 0.995,
}
model = MaskablePPO(eon_baselines.ScorerPolicy, env, seed=0, **tuning)
model.learn(steps)
if episodes := model.ep_info_buffer:
    print(f"The last episode blocked {episodes[-1]['episode_blocking']:.2%}.")

agents = {"n-dlfc": "n-dlfc", "best-candidate": "best-candidate", "mine": model}
print(eon_baselines.compare(agents, requests=steps // 40, seeds=3, warm_up=1_000, jobs=1))
