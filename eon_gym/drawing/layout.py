"""Where a picture puts each node."""

import math
from collections.abc import Mapping

import numpy as np

from eon_gym.compiled import Floats2
from eon_gym.network.topology import Topology


def node_positions(topology: Topology) -> Floats2:
    """[node, 2], about 1 across: the map if there is one, with crowded nodes nudged apart."""
    known = [topology.positions.get(node) for node in topology.nodes]
    if all(known) and len(set(known)) > len(known) / 2:
        at = np.array(known, float)
        if np.abs(at[:, 1]).max() < 85:
            at[:, 0] *= math.cos(math.radians(at[:, 1].mean()))
    else:
        import networkx as nx

        graph = nx.empty_graph(len(topology.nodes))
        graph.add_edges_from(topology.link_ends.tolist())
        layout = nx.kamada_kawai_layout if nx.is_connected(graph) else _spring_layout
        at = np.array([*layout(graph).values()])
        at = at @ np.linalg.svd(at - at.mean(axis=0))[2].T  # with its long side across
    at = (at - at.min(axis=0)) / (np.ptp(at, axis=0).max() or 1)
    at += 1e-6 * np.random.default_rng(0).random(at.shape)
    room = min(0.1, 0.4 / math.sqrt(len(at)))
    for _ in range(30):
        apart = at[:, None] - at[None]
        distance = np.linalg.norm(apart, axis=2, keepdims=True) + np.eye(len(at))[..., None]
        at += 0.25 * (apart / distance * np.maximum(room - distance, 0)).sum(axis=1)
    return at


def _spring_layout(graph: object) -> Mapping[int, Floats2]:
    import networkx as nx

    return nx.spring_layout(graph, seed=0)
