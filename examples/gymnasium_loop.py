"""The plain Gymnasium loop: serve 2,000 requests with a random candidate that fits."""

from collections import Counter

import gymnasium as gym

import eon_gym  # noqa: F401 (registers the environments)

env = gym.make("EONMulticast-v0", episode_length=2_000)
env.action_space.seed(0)
observation, info = env.reset(seed=0)

outcomes: Counter[str] = Counter()
truncated = False
while not truncated:
    action = env.action_space.sample(mask=info["action_mask"])
    observation, reward, terminated, truncated, info = env.step(action)
    outcomes[info["cause"] or "served"] += 1

for outcome, count in outcomes.most_common():
    print(f"{outcome}: {count}")
