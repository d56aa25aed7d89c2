"""Which modulation format a tree may use. Builders ask here, and never compare lengths themselves.

A format is given as its modulation level, and 0 means that none is feasible. A tree is judged by
its longest branch or, with the GN model, by the NSR (1 / SNR) of its worst receiver at full load. A
tree that branches at a node without a splitter has no feasible format. Where segments differ, the
format is the best that any of them gives.
"""

import math

import numpy as np

from eon_gym.compiled import Flags2, Floats, Floats2, Ints, Shorts2, Struct, inline, kernel
from eon_gym.errors import warn_once
from eon_gym.network.paths import PATHS_PER_PAIR, ends_of, paths_between
from eon_gym.network.routes import FAR, Routes
from eon_gym.network.topology import Topology
from eon_gym.optics.modulation import modulation_level
from eon_gym.optics.network import Network
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.settings import Optics

#: Where a new branch starts: a tree, which may be the next new one, and its attachment node.
Attachment = tuple[int, int]
#: A path's km, and the NSR of its links and of one output at each node that it enters.
PathImpairment = tuple[float, float]


class TreeShapes(Struct):
    """The trees from one source, with everything that their signal quality depends on."""

    size: int  # trees
    tree_of: Ints  # [node] the tree that serves a destination
    hops: Ints  # [tree] its number of links
    links: Shorts2  # [tree, hop] each after the link that leads to it
    via: Shorts2  # [tree, node] the link that enters it, or -1
    km: Floats2  # [tree, node] from the source, for nodes of the tree
    depth: Floats  # [tree] the km of its longest branch
    # Unless the network judges by km alone, and for nodes of the tree:
    drops: Flags2  # [tree, node] whether the tree serves it
    branches: Shorts2  # [tree, node] the links that leave it
    noise: Floats2  # [tree, node] the NSR at full load
    worst_below: Floats2  # [tree, node] the highest NSR at that node or downstream of it
    worst: Floats  # [tree] its highest NSR; infinite if it branches without a splitter


@inline
def outputs_of(trees: TreeShapes, tree: int, node: int) -> int:
    """Count the outputs that a node feeds in a tree: its outgoing links and its own receiver."""
    return trees.branches[tree, node] + trees.drops[tree, node]


@OPTIONAL.kernel
def follow_signal(network: Network, trees: TreeShapes, tree: int, source: int) -> None:
    """Recompute a tree's branch counts and its full-load NSR at each node from its links."""
    graph, noise, links, hops = network.graph, network.noise, trees.links[tree], trees.hops[tree]
    trees.branches[tree, source], trees.drops[tree, source], may_fork = 0, False, True
    for hop in range(hops):
        tail = graph.tail[links[hop]]
        trees.branches[tree, graph.head[links[hop]]] = 0
        trees.branches[tree, tail] += 1
        may_fork &= network.splits[tail] or tail == source or trees.branches[tree, tail] == 1
    at, below = trees.noise[tree], trees.worst_below[tree]
    at[source] = below[source] = trees.branches[tree, source] * noise.of_node
    for hop in range(hops if noise.is_on else 0):
        tail, head = graph.tail[links[hop]], graph.head[links[hop]]
        own = noise.of_link[links[hop]] + outputs_of(trees, tree, head) * noise.of_node
        at[head] = below[head] = at[tail] + own
    for hop in range(hops - 1 if noise.is_on else -1, -1, -1):
        tail = graph.tail[links[hop]]
        below[tail] = max(below[tail], below[graph.head[links[hop]]])
    trees.worst[tree] = below[source] if may_fork else math.inf


@inline
def format_of_branch(network: Network, km: float) -> int:
    """Return the best modulation format whose reach covers a branch of `km`, or 0."""
    return modulation_level(network.limits_km, km)


@kernel
def _format_with_noise(network: Network, km: float, noise: float) -> int:
    """Return the best modulation format for a tree of this depth and worst NSR, or 0.

    Only worst-case crosstalk limits the depth, since the GN model takes the place of reach.
    """
    level = 0
    for modulation in range(1, len(network.noise.limits)):
        level += (noise <= network.noise.limits[modulation]) & (
            km <= network.limits_km[modulation - 1]
        )
    return level


@inline
def format_of_lightpath(network: Network, impairment: PathImpairment) -> int:
    """Return the best modulation format for a single path with this length and NSR, or 0."""
    if network.noise.is_on:
        return _format_with_noise(network, impairment[0], network.noise.of_node + impairment[1])
    return format_of_branch(network, impairment[0])


@inline
def noise_of_hop(network: Network, link: int) -> float:
    """Return the full-load NSR of a link and of the node that it enters; 0 without the GN model."""
    return network.noise.of_link[link] + network.noise.of_node if network.noise.is_on else 0.0


@inline
def _route_impairment(network: Network, routes: Routes, node: int, to: int) -> PathImpairment:
    """Return the length and the NSR of the shortest path from `node` to `to`."""
    km, noise = routes.km[to, node], 0.0
    if network.noise.is_on:
        if routes.distance[to, node] >= FAR:
            return km, math.inf
        while node != to:
            noise += noise_of_hop(network, routes.next_link[to, node])
            node = network.graph.head[routes.next_link[to, node]]
    return km, noise


@inline
def _path_impairment(network: Network, path: int) -> PathImpairment:
    """Return the length and the NSR of a path in `network.paths`."""
    return network.paths.km[path], network.noise.of_path[path] if network.noise.is_on else 0.0


@inline
def format_of_tree(network: Network, trees: TreeShapes, tree: int) -> int:
    """Return the best modulation format for a tree, or 0.

    Unless the network judges by km alone, call `follow_signal` first.
    """
    if network.noise.is_on:
        return _format_with_noise(network, trees.depth[tree], trees.worst[tree])
    has_splitters = network.by_km_alone or trees.worst[tree] < math.inf
    return format_of_branch(network, trees.depth[tree]) if has_splitters else 0


@inline
def format_of_route(network: Network, routes: Routes, source: int, to: int) -> int:
    """Return the best modulation format for the shortest path between two nodes, or 0."""
    return format_of_lightpath(network, _route_impairment(network, routes, source, to))


@inline
def format_of_path(network: Network, path: int) -> int:
    """Return the best modulation format for a path in `network.paths`, or 0."""
    return format_of_lightpath(network, _path_impairment(network, path))


@inline
def may_branch(network: Network, trees: TreeShapes, attachment: Attachment) -> bool:
    """Return whether the splitters allow one more link to leave a node of a tree."""
    if network.by_km_alone or network.splits[attachment[1]]:
        return True
    return trees.via[attachment] < 0 or not trees.branches[attachment]


@inline
def depth_with(trees: TreeShapes, attachment: Attachment, km: float) -> float:
    """Return the km of a tree's longest branch if a path of `km` were attached."""
    tree = attachment[0]
    return km if tree == trees.size else max(trees.depth[tree], trees.km[attachment] + km)


@inline
def _format_with(
    network: Network, trees: TreeShapes, attachment: Attachment, to: int, added: PathImpairment
) -> int:
    """Return a tree's best modulation format if a path with impairment `added` were attached."""
    tree, node = attachment
    if tree == trees.size:
        return format_of_lightpath(network, added)
    km = depth_with(trees, attachment, added[0])
    if not network.by_km_alone:
        may_attach = node == to or may_branch(network, trees, attachment)
        if trees.worst[tree] == math.inf or not may_attach:
            return 0
        if network.noise.is_on:  # the attachment node feeds one more output
            further = max(trees.worst_below[attachment], trees.noise[attachment] + added[1])
            worst = max(trees.worst[tree], further + network.noise.of_node)
            return _format_with_noise(network, km, worst)
    return format_of_branch(network, km)


@inline
def format_with_route(
    network: Network, trees: TreeShapes, attachment: Attachment, routes: Routes, to: int
) -> int:
    """Return a tree's best modulation format if it also served `to` by the shortest path."""
    added = _route_impairment(network, routes, attachment[1], to)
    return _format_with(network, trees, attachment, to, added)


@inline
def format_with_path(network: Network, trees: TreeShapes, tree: int, path: int) -> int:
    """Return a tree's best modulation format if a path in `network.paths` were attached."""
    node, to = ends_of(network.paths, path)
    return _format_with(network, trees, (tree, node), to, _path_impairment(network, path))


@inline
def format_at_best(network: Network, trees: TreeShapes, attachment: Attachment, to: int) -> int:
    """Return an upper bound on a tree's modulation format after any listed path attaches `to`."""
    shortest = paths_between(network.paths, attachment[1], to).start
    noise = network.noise.quietest[shortest // PATHS_PER_PAIR] if network.noise.is_on else 0.0
    return _format_with(network, trees, attachment, to, (network.paths.km[shortest], noise))


def formats_of_paths(network: Network) -> Ints:
    """Return the best modulation format of every path in `network.paths`."""
    noise = network.noise
    passes = network.paths.km[:, None] <= network.limits_km[: network.modulations]
    if noise.is_on:
        passes &= noise.of_node + noise.of_path[:, None] <= noise.limits[1:]
    return passes.sum(axis=1)


def share_of_reach(network: Network, km: Floats) -> Floats:
    """Return each of these lengths as a share of the longest reach."""
    return km / (network.noise.reach_km if network.noise.is_on else network.limits_km[0])


def share_beyond_reach(topology: Topology, optics: Optics) -> float:
    """Return the share of ordered node pairs that no modulation format can connect."""
    nodes, beyond = len(topology.nodes), topology.distances_km > optics.limits_km[0]
    if optics.fibre:
        formats = formats_of_paths(Network(topology, optics))
        beyond = formats.reshape(nodes, nodes, PATHS_PER_PAIR).max(2) < 1
        np.fill_diagonal(beyond, False)
    return int(beyond.sum()) / (nodes * (nodes - 1))


def warn_about_reach(topology: Topology, optics: Optics) -> None:
    """Warn if some node pairs are too far apart, or too noisy, for every modulation format."""
    if not (share := share_beyond_reach(topology, optics)):
        return
    pairs = f"{topology.name}: {100 * share:.3g}% of node pairs"
    if optics.fibre:
        warn_once(
            f"{pairs} are too noisy for any format at full load, so our builders block their "
            "requests. See impairments."
        )
    else:
        names = [name for name in ("bands", "modulations", "cores") if not optics.is_default(name)]
        warn_once(
            f"{pairs} lie beyond the longest reach "
            f"({optics.limits_km[0]:,.0f} km at alpha = {optics.alpha:g}), "
            f"so every agent blocks their requests. See {' and '.join(names) or 'reach_km'}."
        )
