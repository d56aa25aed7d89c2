"""All that is fixed about a network, worked out once and shared."""

import functools

import numpy as np

from eon_gym.compiled import Fixed, Floats, Words
from eon_gym.compiled.structs import Ints
from eon_gym.errors import InputError
from eon_gym.limits import MAX_LINK_SLOTS
from eon_gym.network.graph import Graph
from eon_gym.network.paths import PathTable
from eon_gym.network.routes import Routes, all_routes
from eon_gym.network.sample import RouteSample
from eon_gym.network.topology import Topology
from eon_gym.optics.modulation import Optics

OFFER_PATHS = 6


class Network(Fixed):
    graph: Graph
    slots: int
    guard_slots: int
    shared: bool  # whether both directions of a fibre pair have one spectrum
    twin: Ints  # [link] the other direction if so, and else the link itself
    modulations: int
    limits_km: Floats  # [modulation - 1] the longest true distance that it serves
    by_hops: Routes
    by_km: Routes
    paths: PathTable  # the path of fewest km, then five others of fewest hops
    sample: RouteSample
    fingerprint: Words  # [link] random, so that a sum of them identifies a set of links

    def __init__(self, topology: Topology, optics: Optics) -> None:
        if len(topology.links) * optics.slots > MAX_LINK_SLOTS:
            raise InputError(f"Links × slots is over the limit of {MAX_LINK_SLOTS:,}.")
        self.graph, self.by_hops, self.by_km, self.paths, self.sample = _tables(topology)
        self.slots, self.guard_slots = optics.slots, optics.guard_slots
        self.shared = optics.shared_spectrum
        self.twin = self.graph.reverse if self.shared else np.arange(len(topology.links))
        self.modulations, self.limits_km = len(optics.reach_km), np.array(optics.limits_km)
        self.fingerprint = np.random.PCG64(0).random_raw(len(topology.links))


@functools.lru_cache(maxsize=8)
def _tables(topology: Topology) -> tuple[Graph, Routes, Routes, PathTable, RouteSample]:
    graph = Graph(topology)
    by_hops, by_km = all_routes(graph, by_km=False), all_routes(graph, by_km=True)
    return graph, by_hops, by_km, PathTable(by_km, by_hops, OFFER_PATHS), RouteSample(by_km)
