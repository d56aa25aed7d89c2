"""Add heuristics of your own: one by its link weights, and one by its whole routing."""

import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
from numpy.typing import NDArray

import eon_baselines
import eon_gym


def fullness(state: eon_gym.NetworkState) -> NDArray[np.float64]:
    """Weigh each link from 1 when it is empty to 3 when it is full."""
    return 1 + 2 * np.asarray(state.occupancy.mean(axis=1))


def emptiest_links(request: eon_gym.Request, state: eon_gym.NetworkState) -> eon_gym.TreeProposal:
    """Propose one shortest-path tree, where a link is longer the fuller it is."""
    graph = state.topology.to_networkx()
    for link, factor in zip(state.topology.links, fullness(state), strict=True):
        graph.edges[link]["length_km"] *= factor
    paths = nx.single_source_dijkstra_path(graph, request.source, weight="length_km")
    links = {link for node in request.destinations for link in itertools.pairwise(paths[node])}
    # The tree is checked, given its modulation and placed first-fit. If it cannot be, it is masked.
    return eon_gym.TreeProposal(sorted(links), request.destinations)


if __name__ == "__main__":
    weighted = eon_gym.custom_builder("n-dlfc", fullness, placement="best-fit", name="weighted")
    builders = ["n-dlfc", weighted, emptiest_links]
    env = gym.make("EONMulticast-v0", candidates=builders).unwrapped
    assert isinstance(env, eon_gym.MulticastEnv)
    env.reset(seed=0)
    print(env.request)
    for name, forest in zip(env.action_names, env.candidates, strict=True):
        print(f"  {name}: {f'{forest.cost} FS' if forest else 'blocks it'}")

    print(eon_baselines.compare(builders, requests=1_000, seeds=2, warm_up=1_000))
