"""Add a candidate builder of your own, in plain Python."""

import itertools

import gymnasium as gym
import networkx as nx

import eon_baselines
import eon_gym


def emptiest_links(
    request: eon_gym.Request, state: eon_gym.NetworkState
) -> list[eon_gym.TreeProposal]:
    """One shortest-path tree, where a link is longer the fuller it is."""
    graph, topology = nx.DiGraph(), state.topology
    for link, km, used in zip(topology.links, topology.lengths_km, state.occupancy, strict=True):
        graph.add_edge(*link, weight=km * (1 + 2 * used.mean()))
    paths = nx.single_source_dijkstra_path(graph, request.source)
    links = {link for node in request.destinations for link in itertools.pairwise(paths[node])}
    # The tree is checked, given its modulation and placed first-fit. If it cannot be, it is masked.
    return [eon_gym.TreeProposal(sorted(links), request.destinations)]


if __name__ == "__main__":
    env = gym.make("EONMulticast-v0", candidates=["n-dlfc", emptiest_links]).unwrapped
    assert isinstance(env, eon_gym.MulticastEnv)
    env.reset(seed=0)
    print(env.request)
    for name, forest in zip(env.action_names, env.candidates, strict=True):
        print(f"  {name}: {f'{forest.cost} FS' if forest else 'blocks it'}")

    print(eon_baselines.compare(["n-dlfc", emptiest_links], requests=1_000, seeds=2, warm_up=1_000))
