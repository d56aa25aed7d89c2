"""Each node pair's K paths and their modulation formats, in the unicast literature's orders."""

import functools
from typing import NamedTuple

import numpy as np

from eon_gym.compiled import (
    Fixed,
    Floats,
    Ints,
    Shorts,
    Words,
    Words2,
    entry,
    floats,
    inline,
    ints,
    words,
)
from eon_gym.errors import InputError
from eon_gym.network.ranking import Ranking, rank_paths, turn_around
from eon_gym.network.routes import FAR
from eon_gym.network.topology import Topology
from eon_gym.optics.bits import ALL, ONE
from eon_gym.optics.network import Network
from eon_gym.optics.reach import format_of_lightpath, noise_of_hop
from eon_gym.optics.settings import Optics
from eon_gym.optics.spectrum import Spectrum
from eon_gym.system.progress import counting

MAX_ROUTES = 64
MAX_PATHS = 2**21  # over all node pairs
ORDERS = ("km", "hops", "spectrum")


class PathChoice(NamedTuple):
    """How many paths each node pair gets, and how they are ordered."""

    paths: int = 5
    order: str = "km"
    strict: bool = True  # see `Ranking`


class PathList(Fixed):
    """A list of paths, whose links are stored one path after another."""

    start: Ints  # [path] in `links`
    hops: Ints  # [path]
    links: Shorts

    def through(self, network: Network, chosen: Ints) -> Words2:
        """Return, as bits [link, word], which of the `chosen` paths use each link's spectrum."""
        hops, through = self.hops[chosen], words(len(network.shared_with), len(chosen) // 64 + 1)
        place = np.arange(len(chosen)).repeat(hops)
        offset = self.start[chosen] - hops.cumsum() + hops
        links = self.links[np.arange(len(place)) + offset[place]]
        for each in (links, network.shared_with[links]):
            np.bitwise_or.at(through, (each, place >> 6), ONE << (place & 63).astype(np.uint64))
        return through


class PairPaths(PathList):
    """The K paths of every node pair.

    Where both directions share a spectrum, they also share the paths found from the lower node.
    """

    nodes: int
    first: Ints  # [pair + 1] its first path, where pair = source * nodes + target
    km: Floats  # [path]
    modulation: Ints  # [path] 0 if it is out of reach


@inline
def paths_of(paths: PairPaths, source: int, target: int) -> range:
    """Return the numbers of the paths between two nodes, in order of preference."""
    pair = source * paths.nodes + target
    return range(paths.first[pair], paths.first[pair + 1])


@inline
def steps_of(paths: PathList, path: int) -> range:
    """Return the positions of a path's links in `paths.links`."""
    return range(paths.start[path], paths.start[path] + paths.hops[path])


def check_path_count(topology: Topology, paths: int) -> None:
    """Raise an InputError if a table with this many paths per node pair would be too large."""
    nodes = len(topology.nodes)
    if (total := nodes * (nodes - 1) * paths) > MAX_PATHS:
        raise InputError(
            f"{paths} paths for each pair of {nodes} nodes are {total:,}, and the limit is "
            f"{MAX_PATHS:,}. Ask for fewer."
        )


@functools.lru_cache(maxsize=16)
def pair_paths(topology: Topology, optics: Optics, choice: PathChoice) -> PairPaths:
    """Return the K paths of every node pair, in the chosen order. The result is cached."""
    check_path_count(topology, choice.paths)
    network, nodes = Network(topology, optics), len(topology.nodes)
    routes = network.by_km if choice.order == "km" else network.by_hops
    ranking = Ranking(routes, choice.paths, choice.strict)
    row = PairPaths()
    most = nodes * choice.paths
    row.first, row.hops, row.modulation = ints(nodes + 1), ints(most), ints(most)
    row.km, row.links = floats(most), np.zeros(most * nodes, np.int16)
    parts = []
    for source in counting(f"Nodes whose {choice.paths} routes are found", nodes):
        links, size = _list_paths_from(row, network, ranking, source), row.first[-1]
        of_paths = (one[:size].copy() for one in (row.hops, row.km, row.modulation))
        parts.append((np.diff(row.first), row.links[:links].copy(), *of_paths))
    paths = PairPaths()
    counts, paths.links, hops, km, modulation = map(np.concatenate, zip(*parts, strict=True))
    order = np.arange(len(hops))
    if choice.order == "spectrum":
        capacity = np.append(1, network.gbps_per_slot / network.gbps_per_slot[0]).round(9)
        per_level = np.where(modulation, hops / capacity[modulation], np.inf)
        order = np.lexsort((-km.round(6), hops, per_level, np.arange(nodes**2).repeat(counts)))
    paths.nodes, paths.first = nodes, np.append(0, counts.cumsum())
    paths.start, paths.hops = (hops.cumsum() - hops)[order], hops[order]
    paths.km, paths.modulation = km[order], modulation[order]
    return paths


@entry
def _list_paths_from(row: PairPaths, network: Network, ranking: Ranking, source: int) -> int:
    """Fill `row` with the paths from one source, and return their total number of links."""
    path = step = 0
    for target in range(network.graph.nodes):
        backwards, ranking.size = network.shared and target < source, 0
        if 0 < ranking.routes.distance[target, source] < FAR:
            rank_paths(ranking, target if backwards else source, source if backwards else target)
        for rank in range(ranking.size):
            if backwards:
                turn_around(ranking, rank)
            row.hops[path], row.km[path], noise = ranking.hops[rank], 0.0, 0.0
            for hop in range(ranking.hops[rank]):
                row.links[step] = ranking.links[rank, hop]
                row.km[path] += network.graph.km[row.links[step]]
                noise += noise_of_hop(network, row.links[step])
                step += 1
            row.modulation[path] = format_of_lightpath(network, (row.km[path], noise))
            path += 1
        row.first[target + 1] = path
    return step


@inline
def free_on_path(spectrum: Spectrum, paths: PathList, path: int, row: Words) -> None:
    """Fill `row` with the slots that are free on all links of a path."""
    for word in range(len(row)):
        free = ALL
        for step in steps_of(paths, path):
            free &= spectrum.free[paths.links[step], word]
        row[word] = free
