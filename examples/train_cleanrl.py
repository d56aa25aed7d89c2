"""Train a masked PPO in one file, in the manner of CleanRL. Usage: train_cleanrl.py [STEPS]

It needs only PyTorch. A sub-environment whose episode ends is reset within the same step, so the
episode's last observation and info come in infos["final_obs"] and infos["final_info"].
"""

import math
import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

import eon_baselines

COPIES, HORIZON, BATCH, EPOCHS = 16, 128, 512, 2
GAMMA, LAMBDA, CLIP, LEARNING_RATE = 0.95, 0.8, 0.2, 3e-3


class Agent(nn.Module):
    """One small scorer for all candidates, and a critic that sees the whole observation."""

    def __init__(self, layout: dict[str, slice], size: int) -> None:
        super().__init__()
        self.start, self.candidates = layout["fits"].start, len(range(size)[layout["fits"]])
        features = (size - self.start) // self.candidates
        self.scorer = nn.Sequential(nn.Linear(features, 16), nn.Tanh(), nn.Linear(16, 1))
        self.critic = nn.Sequential(nn.Linear(size, 64), nn.Tanh(), nn.Linear(64, 1))

    def policy(self, observations: Tensor, masks: Tensor) -> Categorical:
        features = observations[..., self.start :].unflatten(-1, (-1, self.candidates)).mT
        scores = self.scorer(features).squeeze(-1) * 10  # candidates differ only a little
        scores = nn.functional.pad(scores, (0, 1))  # `reject` is masked while anything fits
        return Categorical(logits=scores.masked_fill(~masks, -torch.inf))

    def value(self, observations: Tensor) -> Tensor:
        return self.critic(observations).squeeze(-1)

    @torch.no_grad()
    def predict(self, observation: np.ndarray, action_masks: np.ndarray) -> tuple[int, None]:
        return int(self.policy(torch.tensor(observation), torch.tensor(action_masks)).mode), None


@torch.no_grad()
def collect(agent: Agent, envs: Any, seen: Tensor) -> tuple[list[Tensor], Tensor, list[float]]:
    """Return a rollout, the next observations, and the blocking of each episode that ended."""
    rows, blocking = [], []
    for _ in range(HORIZON):
        masks = torch.as_tensor(envs.action_masks())
        policy = agent.policy(seen, masks)
        actions = policy.sample()
        observations, rewards, _, truncated, infos = envs.step(actions.numpy())
        assert not infos["turned_away"].any()
        # An episode is never terminated, so its last observation still has a value.
        reached = observations.copy()
        if truncated.any():
            reached[truncated] = np.stack(infos["final_obs"][truncated])
            blocking += infos["final_info"]["episode_blocking"][truncated].tolist()
            assert not infos["final_info"]["turned_away"].any()
        targets = torch.as_tensor(rewards).float() + GAMMA * agent.value(torch.as_tensor(reached))
        goes_on = torch.as_tensor(~truncated)
        rows.append((seen, masks, actions, policy.log_prob(actions), targets, goes_on))
        seen = torch.as_tensor(observations)

    *taken, targets, goes_on = (torch.stack(column) for column in zip(*rows, strict=True))
    values = agent.value(taken[0])
    advantages = targets - values
    for step in reversed(range(HORIZON - 1)):  # no advantage passes from one episode to another
        advantages[step] += GAMMA * LAMBDA * goes_on[step] * advantages[step + 1]
    rollout = [part.flatten(0, 1) for part in (*taken, advantages, advantages + values)]
    return rollout, seen, blocking


def update(agent: Agent, optimiser: torch.optim.Optimizer, rollout: list[Tensor]) -> None:
    for _ in range(EPOCHS):
        for batch in torch.randperm(COPIES * HORIZON).split(BATCH):
            seen, masks, actions, old, advantages, returns = (part[batch] for part in rollout)
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            ratio = (agent.policy(seen, masks).log_prob(actions) - old).exp()
            gain = torch.minimum(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
            loss = 0.5 * (agent.value(seen) - returns).square().mean() - gain.mean()
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimiser.step()


def train(steps: int) -> Agent:
    envs: Any = gym.make_vec(
        "EONMulticast-v0",
        COPIES,
        autoreset_mode=gym.vector.AutoresetMode.SAME_STEP,
        episode_length=min(2_000, math.ceil(steps / COPIES)),  # a short run ends episodes too
        info="numeric",
    )
    agent = Agent(envs.observation_layout, envs.single_observation_space.shape[0])
    optimiser = torch.optim.Adam(agent.parameters(), LEARNING_RATE)
    seen = torch.as_tensor(envs.reset(seed=2**32)[0])  # `compare` uses only seeds below this
    for done in range(0, steps, COPIES * HORIZON):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / steps)
        rollout, seen, blocking = collect(agent, envs, seen)
        update(agent, optimiser, rollout)
        if blocking:
            print(f"Step {done + COPIES * HORIZON:,}: episode_blocking {np.mean(blocking):.2%}")
    envs.close()
    return agent


if __name__ == "__main__":
    torch.manual_seed(0)
    torch.set_num_threads(1)
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 256_000
    agents = {"n-dlfc": "n-dlfc", "best-candidate": "best-candidate", "mine": train(steps)}
    print(eon_baselines.compare(agents, requests=max(steps // 50, 200), seeds=3, jobs=1))
