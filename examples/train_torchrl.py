"""Train a masked PPO in TorchRL, and compare it with N-DLFC. Usage: train_torchrl.py [STEPS]

GymWrapper takes the native vector environment, so all sub-environments step in one compiled call.
Its infos are arrays, which TorchRL's info reader needs.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from tensordict.nn import TensorDictModule
from torch import Tensor, nn
from torchrl.collectors import Collector
from torchrl.envs import GymWrapper
from torchrl.modules import ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import eon_baselines

COPIES, ROLLOUT, BATCH, EPOCHS = 32, 2_048, 512, 2


class Scorer(nn.Module):
    """One small network for all candidates."""

    def __init__(self, layout: dict[str, slice], size: int) -> None:
        super().__init__()
        self.start, self.candidates = layout["fits"].start, len(range(size)[layout["fits"]])
        features = (size - self.start) // self.candidates
        self.score = nn.Sequential(nn.Linear(features, 16), nn.Tanh(), nn.Linear(16, 1))

    def forward(self, observations: Tensor, masks: Tensor) -> Tensor:
        features = observations[..., self.start :].unflatten(-1, (-1, self.candidates)).mT
        scores = self.score(features).squeeze(-1) * 10  # candidates differ only a little
        scores = nn.functional.pad(scores, (0, 1))  # `reject` is masked while anything fits
        return scores.masked_fill(masks == 0, -torch.inf)

    @torch.no_grad()
    def predict(self, observation: np.ndarray, action_masks: np.ndarray) -> tuple[int, None]:
        return int(self(torch.tensor(observation), torch.tensor(action_masks)).argmax()), None


def train(steps: int) -> Scorer:
    mode = gym.vector.AutoresetMode.DISABLED  # TorchRL resets the sub-environments itself
    envs: Any = gym.make_vec(
        "EONMulticast-v0", COPIES, autoreset_mode=mode, episode_length=2_000, info="numeric"
    )
    env = GymWrapper(envs, categorical_action_encoding=True)
    env.set_seed(2**32)  # `compare` uses only seeds below this
    env = env.auto_register_info_dict()  # brings "action_mask" and "turned_away"

    size = envs.single_observation_space.shape[0]
    scorer = Scorer(envs.observation_layout, size)
    logits = TensorDictModule(scorer, ["observation", "action_mask"], ["logits"])
    actor = ProbabilisticActor(
        logits, ["logits"], distribution_class=torch.distributions.Categorical, return_log_prob=True
    )
    critic = ValueOperator(nn.Sequential(nn.Linear(size, 64), nn.Tanh(), nn.Linear(64, 1)))
    add_advantages = GAE(gamma=0.95, lmbda=0.8, value_network=critic, average_gae=True)
    ppo = ClipPPOLoss(actor, critic, entropy_bonus=False)
    optimiser = torch.optim.Adam(ppo.parameters(), 3e-3)

    total = -(-steps // ROLLOUT) * ROLLOUT  # whole rollouts
    collector = Collector(
        env,
        actor,
        frames_per_batch=ROLLOUT,
        total_frames=total,
        auto_register_policy_transforms=True,
    )
    for rollout in collector:
        assert not rollout["next", "turned_away"].any()
        with torch.no_grad():
            samples = add_advantages(rollout).reshape(-1)
        for _ in range(EPOCHS):
            for batch in torch.randperm(ROLLOUT).split(BATCH):
                losses = ppo(samples[batch])
                optimiser.zero_grad()
                (losses["loss_objective"] + losses["loss_critic"]).backward()
                optimiser.step()
    collector.shutdown()
    return scorer


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
    agents = {"n-dlfc": "n-dlfc", "best-candidate": "best-candidate", "mine": train(steps)}
    print(eon_baselines.compare(agents, requests=max(steps // 40, 200), seeds=3, jobs=1))
