"""Everything about a network that does not change in a simulation, computed once and shared."""

import functools

import numpy as np

from eon_gym.compiled import Fixed, Flags, Floats, Ints, Ints2, inline, ints
from eon_gym.errors import InputError
from eon_gym.errors.limits import MAX_DESTINATIONS, MAX_LINK_SLOTS, MAX_LIT_SLOTS
from eon_gym.network.graph import Graph
from eon_gym.network.paths import PATHS_PER_PAIR, PathTable
from eon_gym.network.reference_paths import ReferencePaths
from eon_gym.network.routes import FAR, Routes, all_routes
from eon_gym.network.topology import Topology
from eon_gym.optics.cores import adjacent_cores, tolerated_km
from eon_gym.optics.noise import Noise
from eon_gym.optics.segments import Segments
from eon_gym.optics.settings import Optics


class Network(Fixed):
    """A topology with its optical settings and its precomputed paths, as kernels read them."""

    graph: Graph
    slots: int  # of a link, over all its segments
    segments: Segments
    guard_slots: int
    shared: bool  # whether both directions of a fibre pair have one spectrum
    shared_with: Ints  # [link] the other direction if so, and else the link itself
    modulations: int
    gbps_per_slot: Floats  # [modulation - 1]
    limits_km: Floats  # [modulation - 1] the longest branch that it serves in any segment
    formats_vary: bool  # whether a tree's format may depend on its segment or on crosstalk
    has_actual_crosstalk: bool
    neighbours: Ints  # [segment] how many cores are adjacent to its core
    offsets: Ints2  # [segment, neighbour] from one of its slots to the same slot in that core
    tolerated_km: Floats  # [modulation] the most km × adjacent cores in use that it tolerates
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
        is_lit = optics.is_actual or optics.has_actual_crosstalk
        most = MAX_LIT_SLOTS if is_lit else MAX_LINK_SLOTS
        if len(topology.links) * optics.link_slots > most:
            under = " under actual load" * is_lit
            raise InputError(f"Links × slots is over the limit of {most:,}{under}.")
        self.graph, self.by_hops, self.by_km, self.paths, self.reference_paths = _tables(topology)
        self.slots, self.guard_slots = optics.link_slots, optics.guard_slots
        self.shared = optics.shared_spectrum
        self.shared_with = self.graph.reverse if self.shared else np.arange(len(topology.links))
        self.modulations, self.limits_km = len(optics.formats), np.array(optics.limits_km)
        self.format_names = (None, *(one.name for one in optics.formats))  # by modulation level
        self.gbps_per_slot = np.array([one.gbps_per_slot for one in optics.formats])
        self.segments = Segments(optics.segments, optics.segment_limits_km)
        self.formats_vary = optics.segments_differ or (is_lit and optics.has_crosstalk)
        self.noise = _noise(topology, optics)
        self.splits = np.full(len(topology.nodes), optics.splitters is None)
        self.splits[[*map(topology.index, optics.splitters or ())]] = True
        self.by_km_alone = not optics.fibre and bool(self.splits.all())
        self.transmitters = optics.transmitters or MAX_LINK_SLOTS + MAX_DESTINATIONS
        self.has_admission_checks = is_lit or optics.transmitters is not None
        self._describe_cores(optics)

    def _describe_cores(self, optics: Optics) -> None:
        """Fill in the fields that actual crosstalk needs."""
        cores, self.has_actual_crosstalk = optics.core_layout, optics.has_actual_crosstalk
        adjacent = [adjacent_cores(cores)[segment.core] for segment in optics.segments]
        self.neighbours = np.array([len(one) for one in adjacent])
        self.offsets = ints(len(adjacent), self.neighbours.max())
        for at, (segment, others) in enumerate(zip(optics.segments, adjacent, strict=True)):
            self.offsets[at, : len(others)] = (np.array(others) - segment.core) * optics.slots
        tolerated = (tolerated_km(cores, one.crosstalk_db) for one in optics.formats)
        self.tolerated_km = np.array([0.0, *tolerated])


@inline
def is_down(network: Network, link: int) -> bool:
    """Return whether a link has failed, which happens only where sessions meet cuts."""
    return network.by_km.length[link] == FAR


@functools.lru_cache(maxsize=8)
def _noise(topology: Topology, optics: Optics) -> Noise:
    """Return the network's fixed NSR tables, which are cached."""
    graph, _, _, paths, _ = _tables(topology)
    return Noise(optics, graph, paths)


@functools.lru_cache(maxsize=8)
def _tables(topology: Topology) -> tuple[Graph, Routes, Routes, PathTable, ReferencePaths]:
    """Return a topology's graph, routes by hops and by km, path table and reference paths."""
    graph = Graph(topology)
    by_hops, by_km = all_routes(graph, by_km=False), all_routes(graph, by_km=True)
    return graph, by_hops, by_km, PathTable(by_km, by_hops, PATHS_PER_PAIR), ReferencePaths(by_km)
