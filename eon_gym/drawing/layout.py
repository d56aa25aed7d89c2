"""Where a picture puts each node."""

import math
from collections.abc import Mapping

import numpy as np

from eon_gym.compiled import Floats2, Floats3, Ints2
from eon_gym.network.topology import Topology


def node_positions(topology: Topology) -> Floats2:
    """Return each node's (x, y), in a picture about 1 across.

    Geographic positions are used if there are any, and nodes are nudged apart so that none is
    hidden.
    """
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
        at += 0.25 * _off_links(at, topology.link_ends, room / 2)
    return at


def away_from_links(points: Floats2, starts: Floats2, ends: Floats2) -> Floats3:
    """Return [point, link, 2]: the vector from the nearest place on each link to each point."""
    offset, along = points[:, None] - starts, ends - starts
    share = np.clip((offset * along).sum(axis=2) / (along**2).sum(axis=1), 0, 1)
    return offset - share[..., None] * along


def _off_links(at: Floats2, link_ends: Ints2, room: float) -> Floats2:
    """Return the shift that moves each node clear of the nearest link that is not its own."""
    away = away_from_links(at, at[link_ends[:, 0]], at[link_ends[:, 1]])
    distance = np.linalg.norm(away, axis=2)
    distance[link_ends.T, np.arange(len(link_ends))] = np.inf
    nearest = np.arange(len(at)), distance.argmin(axis=1)
    return away[nearest] * np.maximum(room / (distance[nearest] + 1e-12) - 1, 0)[:, None]


def _spring_layout(graph: object) -> Mapping[int, Floats2]:
    import networkx as nx

    return nx.spring_layout(graph, seed=0)
