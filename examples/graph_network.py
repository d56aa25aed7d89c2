"""A small graph network in plain PyTorch, on the dict observation. Usage: graph_network.py [STEPS]

From the links alone, it learns to tell which of three candidates has the least priced cost. No
weight depends on the size of the network, so the same model runs on another one.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

import eon_gym  # noqa: F401 (registers the environments)

WIDTH = 16


class GraphNetwork(nn.Module):
    """Links and nodes exchange messages. A candidate's score is the sum of its links' scores."""

    def __init__(self) -> None:
        super().__init__()
        self.link, self.node = nn.Linear(2, WIDTH), nn.Linear(2, WIDTH)
        self.rounds = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in range(2))
        self.score = nn.Linear(WIDTH, 1)

    def forward(self, observation: dict[str, np.ndarray], layout: Any) -> Tensor:
        seen = {key: torch.as_tensor(part) for key, part in observation.items()}
        tail, head, flat = seen["link_source"][0], seen["link_target"][0], seen["features"]
        used = seen["occupancy"].float().mean(dim=2)
        links = self.link(torch.stack([used, seen["link_length"]], dim=2))
        roles = [flat[:, layout["source"]], flat[:, layout["destinations"]]]
        nodes = self.node(torch.stack(roles, dim=2))
        for update in self.rounds:
            links = links + update(torch.cat([links, nodes[:, tail], nodes[:, head]], dim=2)).relu()
            nodes = nodes.index_add(1, head, links / 4)
        return (seen["action_links"].float() @ self.score(links)).squeeze(2)


def run(network: GraphNetwork, topology: str, steps: int, optimiser: Any = None) -> float:
    """Follow the candidate of least priced cost, and return how often the network agrees."""
    candidates = ["n-lt-dp-spt", "b-lt-dp-mst", "least-loss"]
    envs: Any = gym.make_vec(
        "EONMulticast-v0", 16, topology=topology, candidates=candidates, observation="dict"
    )
    layout, agreed = envs.observation_layout, []
    observation, _ = envs.reset(seed=2**32)  # `compare` uses only seeds below this
    for _ in range(steps):
        fits = torch.as_tensor(envs.action_masks()[:, :-1])
        priced = torch.as_tensor(observation["features"][:, layout["priced_cost"]])
        best = priced.masked_fill(~fits, 2).argmin(dim=1)
        logits = network(observation, layout).masked_fill(~fits, -1e6)
        if optimiser:
            optimiser.zero_grad()
            nn.functional.cross_entropy(logits, best).backward()
            optimiser.step()
        chosen = priced.gather(1, logits.argmax(dim=1, keepdim=True))
        agreed.append((chosen < 0.05).float().mean().item())
        observation, *_ = envs.step(best.numpy())
    return float(np.mean(agreed))


if __name__ == "__main__":
    torch.manual_seed(0)
    steps, network = int(sys.argv[1]) if len(sys.argv) > 1 else 500, GraphNetwork()
    print(f"Choices within 5% of the best, untrained: {run(network, 'nsfnet', 50):.0%}")
    run(network, "nsfnet", steps, torch.optim.Adam(network.parameters(), 3e-3))
    for topology in ("nsfnet", "usb28"):
        print(f"After training on nsfnet, on {topology}: {run(network, topology, 50):.0%}")
