"""Train a masked PPO in Tianshou, and compare it with N-DLFC. Usage: train_tianshou.py [STEPS]

The mask goes into the observation. Tianshou's buffer keeps each observation with the info of the
step after it, so in an update, info["action_mask"] would be the next request's.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from torch import Tensor, nn

import eon_baselines

COPIES, ROLLOUT = 16, 2_048


def make_env() -> gym.Env[Any, Any]:
    # Tianshou's buffer refuses the None that the default info holds.
    env: Any = gym.make("EONMulticast-v0", episode_length=2_000, info="numeric")
    base = env.unwrapped
    masks = gym.spaces.MultiBinary(len(base.action_names))
    space = gym.spaces.Dict(obs=env.observation_space, mask=masks)
    return gym.wrappers.TransformObservation(
        env, lambda observation: {"obs": observation, "mask": base.action_masks()}, space
    )


class Actor(nn.Module):
    """One small scorer for all candidates."""

    def __init__(self, layout: dict[str, slice], size: int) -> None:
        super().__init__()
        self.start, self.candidates = layout["fits"].start, len(range(size)[layout["fits"]])
        features = (size - self.start) // self.candidates
        self.scorer = nn.Sequential(nn.Linear(features, 16), nn.Tanh(), nn.Linear(16, 1))

    def forward(self, seen: Batch, state: None = None, info: Any = None) -> tuple[Tensor, None]:
        features = torch.as_tensor(seen.obs[..., self.start :]).unflatten(-1, (-1, self.candidates))
        scores = self.scorer(features.mT).squeeze(-1) * 10  # candidates differ only a little
        scores = nn.functional.pad(scores, (0, 1))  # `reject` is masked while anything fits
        return scores.masked_fill(~torch.as_tensor(seen.mask), -torch.inf), None

    @torch.no_grad()
    def predict(self, observation: np.ndarray, action_masks: np.ndarray) -> tuple[int, None]:
        return int(self(Batch(obs=observation, mask=action_masks))[0].argmax()), None


class Critic(nn.Sequential):
    def forward(self, seen: Batch) -> Tensor:
        return super().forward(torch.as_tensor(seen.obs))


def check_masks(actions: Batch, step: Batch) -> None:
    assert not step.info.turned_away.any()


def train(steps: int) -> Actor:
    base: Any = make_env().unwrapped
    size = base.observation_space.shape[0]
    actor = Actor(base.observation_layout, size)
    critic = Critic(nn.Linear(size, 64), nn.Tanh(), nn.Linear(64, 1))
    policy = DiscreteActorPolicy(actor=actor, action_space=base.action_space)
    optim = AdamOptimizerFactory(lr=3e-3)
    ppo = PPO(policy=policy, critic=critic, optim=optim, gamma=0.95, gae_lambda=0.8, ent_coef=0)
    envs = DummyVectorEnv([make_env] * COPIES)
    envs.seed(2**32)  # `compare` uses only seeds below this
    buffer = VectorReplayBuffer(ROLLOUT, COPIES)
    parameters = OnPolicyTrainerParams(
        training_collector=Collector(ppo, envs, buffer, on_step_hook=check_masks),
        max_epochs=1,
        epoch_num_steps=steps,
        collection_step_num_env_steps=ROLLOUT,
        update_step_num_repetitions=2,
        batch_size=512,
        show_progress=False,
    )
    ppo.run_training(parameters)
    return actor


if __name__ == "__main__":
    np.random.seed(0)  # noqa: NPY002 (Tianshou shuffles with the global generator)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    agents = {"n-dlfc": "n-dlfc", "best-candidate": "best-candidate", "mine": train(steps)}
    print(eon_baselines.compare(agents, requests=max(steps // 20, 200), seeds=3, jobs=1))
