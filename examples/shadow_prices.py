"""Learn whom to admit, by shadow prices, in plain NumPy. Usage: shadow_prices.py [REQUESTS]

One request in five is worth 10, and the rest 1. We learn how much value the network will lose in
the future, as a linear function of its links' utilisation. The rise in that loss which a forest
would cause is its shadow price, and a request is admitted only if it is worth more.

The fit is LSTD(lambda), least-squares temporal-difference learning (Boyan, 2002).
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

import eon_baselines

PROBLEM: dict[str, Any] = {"load": 330, "request_values": {1: 4, 10: 1}, "allow_reject": True}
PROBLEM |= {"candidates": ["balanced"]}
ADMIT, REJECT = 0, 1
GAMMA, LAMBDA, ROUNDS = 0.998, 0.9, 8


def basis(utilisation: NDArray[Any]) -> NDArray[Any]:
    """Return the numbers in which the future loss is linear."""
    return np.concatenate([[1, utilisation.mean() ** 2], utilisation, utilisation**2])


class ShadowPrices:
    """Admits a request if its value exceeds its shadow price."""

    weights: NDArray[Any] | None = None  # with none, it admits all that fits

    def __init__(self, env: Any) -> None:
        self.base = env.unwrapped
        self.links = self.base.observation_layout["utilisation"]
        self.slots = self.base.occupancy.shape[1]

    def predict(self, observation: NDArray[Any]) -> int:
        forest = self.base.candidates[ADMIT]
        if forest is None or self.weights is None:
            return ADMIT if forest else REJECT
        before, after = observation[self.links], observation[self.links].copy()
        for tree in forest.trees:
            links = [self.base.topology.link_indices[link] for link in tree.links]
            after[links] += tree.width / self.slots
        price = self.weights @ (basis(after) - basis(before))
        return ADMIT if self.base.request.value > price else REJECT


requests = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
env = gym.make("EONMulticast-v0", cost_weight=0, episode_length=requests, **PROBLEM)
observation = env.reset(seed=2**40)[0]  # a seed that no study uses
agent, fits = ShadowPrices(env), []
for _ in range(ROUNDS):  # evaluate the present policy, and then act on what was learned
    states, losses = [basis(observation[agent.links])], []
    for _ in range(requests // ROUNDS):
        observation, reward = env.step(agent.predict(observation))[:2]
        states.append(basis(observation[agent.links]))
        losses.append(-float(reward))
    now, then = np.array(states[:-1]), np.array(states[1:])
    traces = now.copy()
    for step in range(1, len(traces)):
        traces[step] += GAMMA * LAMBDA * traces[step - 1]
    matrix = traces.T @ (now - GAMMA * then) + 1e-5 * len(now) * np.eye(now.shape[1])
    fits.append(np.linalg.solve(matrix, traces.T @ losses))
    ShadowPrices.weights = np.mean(fits, axis=0)  # the last fit alone would swing to and fro

agents = {"n-dlfc": "n-dlfc", "best-candidate": "best-candidate", "shadow prices": ShadowPrices}
print(eon_baselines.compare(agents, requests=requests // 10, seeds=4, **PROBLEM))
