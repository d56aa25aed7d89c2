"""A topology as arrays, with nodes and links numbered as in the topology."""

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints, inline
from eon_gym.network.topology import Topology


class Graph(Fixed):
    """A topology's directed links, as arrays that kernels can read."""

    nodes: int
    tail: Ints  # [link] the node that it leaves
    head: Ints  # [link] the node that it enters
    km: Floats  # [link]
    reverse: Ints  # [link] the other direction of its fibre pair
    first_out: Ints  # [node + 1] its first outgoing link; links are sorted by tail

    def __init__(self, topology: Topology) -> None:
        self.nodes = len(topology.nodes)
        self.tail, self.head = topology.link_ends.T
        self.km = np.array(topology.lengths_km)
        self.reverse = np.array([topology.link_indices[v, u] for u, v in topology.links])
        self.first_out = np.searchsorted(self.tail, np.arange(self.nodes + 1))


@inline
def links_from(graph: Graph, node: int) -> range:
    """Return the numbers of the links that leave a node."""
    return range(graph.first_out[node], graph.first_out[node + 1])
