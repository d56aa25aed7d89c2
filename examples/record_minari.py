"""Record a heuristic as a Minari data set, and load it. Usage: record_minari.py [STEPS] [FOLDER]

The infos are recorded too, since they hold the action masks. With no FOLDER, the data set goes to
a new temporary one. To load it later, set MINARI_DATASETS_PATH to that folder.
"""

import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np

import eon_baselines
import eon_gym

RULE, EPISODE = "least-loss", 1_000
NAME = f"eon-gym/{RULE}-v0"


def record(steps: int) -> None:
    # Minari needs infos of numbers alone, with the same keys at reset and at every step.
    env = gym.make("EONMulticast-v0", episode_length=EPISODE, info="numeric")
    agent = eon_baselines.load_agent(RULE, env)
    recorder = minari.DataCollector(env, record_infos=True)
    for episode, done in enumerate(range(0, steps, EPISODE)):
        # Minari draws a seed for any reset without one. `compare` uses only seeds below 2**32.
        observation, _ = recorder.reset(seed=2**32 + episode)
        for _ in range(min(EPISODE, steps - done)):
            observation, *_ = recorder.step(agent.predict(observation)[0])
    recorder.create_dataset(
        NAME, eval_env=env, algorithm_name=RULE, description=f"{RULE} on nsfnet, with action masks"
    )
    recorder.close()


def summarise() -> None:
    dataset = minari.load_dataset(NAME)
    outcomes: Counter[str] = Counter()
    masked = 0
    for episode in dataset.iterate_episodes():
        # Infos start at the reset: row t has the mask for action t, and row t + 1 its outcome.
        masks, causes = episode.infos["action_mask"][:-1], episode.infos["cause"][1:]
        masked += int(np.sum(masks[np.arange(len(episode)), episode.actions] == 0))
        outcomes.update(eon_gym.CAUSES[cause] or "served" for cause in causes)
    print(f"{dataset.total_episodes} episodes, {dataset.total_steps:,} steps")
    # This heuristic is one constant action, taken even when its forest does not fit.
    print(f"masked actions: {masked / dataset.total_steps:.2%}")
    for outcome, count in outcomes.most_common():
        print(f"{outcome}: {count / dataset.total_steps:.2%}")


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
    folder = Path(sys.argv[2] if len(sys.argv) > 2 else tempfile.mkdtemp(prefix="eon-gym-"))
    if (folder / NAME).exists():
        sys.exit(f"{folder / NAME} exists already. Give another folder.")
    os.environ["MINARI_DATASETS_PATH"] = str(folder.resolve())
    record(steps)
    print(f"Recorded {NAME} in {folder}")
    summarise()
