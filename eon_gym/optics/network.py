"""Everything about a network that does not change in a simulation, computed once and shared."""

import functools

import numpy as np

from eon_gym.compiled import Fixed, Flags, Floats, Ints
from eon_gym.errors import InputError
from eon_gym.errors.limits import MAX_DESTINATIONS, MAX_LINK_SLOTS, MAX_LIT_SLOTS
from eon_gym.network.graph import Graph
from eon_gym.network.paths import PATHS_PER_PAIR, PathTable
from eon_gym.network.reference_paths import ReferencePaths
from eon_gym.network.routes import Routes, all_routes
from eon_gym.network.topology import Topology
from eon_gym.optics.fibre import Fibre
from eon_gym.optics.noise import Noise
from eon_gym.optics.settings import Optics


class Network(Fixed):
    """A topology with its optical settings and its precomputed paths, as kernels read them."""

    graph: Graph
    slots: int
    guard_slots: int
    shared: bool  # whether both directions of a fibre pair have one spectrum
    shared_with: Ints  # [link] the other direction if so, and else the link itself
    modulations: int
    limits_km: Floats  # [modulation - 1] its reach, after the reduction by alpha
    noise: Noise
    splits: Flags  # [node] whether it can pass a tree's signal on along several links
    by_km_alone: bool  # whether a tree's format depends on nothing but its longest branch
    transmitters: int  # of each node
    has_admission_checks: bool  # whether a forest may be refused though its slots are free
    by_hops: Routes
    by_km: Routes
    paths: PathTable  # the path of fewest km, then five others of fewest hops
    reference_paths: ReferencePaths

    def __init__(self, topology: Topology, optics: Optics) -> None:
        most = MAX_LIT_SLOTS if optics.is_actual else MAX_LINK_SLOTS
        if len(topology.links) * optics.slots > most:
            under = " under actual load" * optics.is_actual
            raise InputError(f"Links × slots is over the limit of {most:,}{under}.")
        self.graph, self.by_hops, self.by_km, self.paths, self.reference_paths = _tables(topology)
        self.slots, self.guard_slots = optics.slots, optics.guard_slots
        self.shared = optics.shared_spectrum
        self.shared_with = self.graph.reverse if self.shared else np.arange(len(topology.links))
        self.modulations, self.limits_km = optics.modulations, np.array(optics.limits_km)
        band = optics.band_slots or optics.slots
        self.noise = _noise(topology, optics.fibre, optics.slots, band)
        self.splits = np.full(len(topology.nodes), optics.splitters is None)
        self.splits[[*map(topology.index, optics.splitters or ())]] = True
        self.by_km_alone = not optics.fibre and bool(self.splits.all())
        self.transmitters = optics.transmitters or MAX_LINK_SLOTS + MAX_DESTINATIONS
        self.has_admission_checks = optics.is_actual or optics.transmitters is not None


@functools.lru_cache(maxsize=8)
def _noise(topology: Topology, fibre: Fibre | None, slots: int, band: int) -> Noise:
    """Return the network's fixed NSR tables, which are cached."""
    graph, _, _, paths, _ = _tables(topology)
    return Noise(fibre, graph, paths, slots, band)


@functools.lru_cache(maxsize=8)
def _tables(topology: Topology) -> tuple[Graph, Routes, Routes, PathTable, ReferencePaths]:
    """Return a topology's graph, routes by hops and by km, path table and reference paths."""
    graph = Graph(topology)
    by_hops, by_km = all_routes(graph, by_km=False), all_routes(graph, by_km=True)
    return graph, by_hops, by_km, PathTable(by_km, by_hops, PATHS_PER_PAIR), ReferencePaths(by_km)
