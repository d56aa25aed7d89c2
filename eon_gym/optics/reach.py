"""Which format a tree may use. Builders ask here, and never compare a length with a reach.

A format is a modulation level, and 0 means none. A tree is judged by its longest branch.
"""

from eon_gym.compiled import Floats, Floats2, Ints, Shorts2, Struct, inline
from eon_gym.errors import warn_once
from eon_gym.network.paths import PathTable, ends_of, paths_between
from eon_gym.network.routes import Routes
from eon_gym.network.topology import Topology
from eon_gym.optics.modulation import Optics, modulation_level
from eon_gym.optics.network import Network

#: Where a path may start: a tree, perhaps the next new one, and one of its nodes.
Joint = tuple[int, int]


class TreeShapes(Struct):
    """Trees from one source, with all that their signal can depend on."""

    size: int  # trees
    tree_of: Ints  # [node] the tree that serves a destination
    hops: Ints  # [tree] its number of links
    links: Shorts2  # [tree, hop] each after the link that leads to it
    via: Shorts2  # [tree, node] the link that enters it, or -1
    km: Floats2  # [tree, node] from the source, for nodes of the tree
    depth: Floats  # [tree] the km of its longest branch


@inline
def format_of_branch(network: Network, km: float) -> int:
    """Of a tree that is known only by the length of its longest branch."""
    return modulation_level(network.limits_km, km)


@inline
def format_of_tree(network: Network, trees: TreeShapes, tree: int) -> int:
    return format_of_branch(network, trees.depth[tree])


@inline
def format_of_route(network: Network, routes: Routes, source: int, to: int) -> int:
    return format_of_branch(network, routes.km[to, source])


@inline
def format_of_path(network: Network, paths: PathTable, path: int) -> int:
    return format_of_branch(network, paths.km[path])


@inline
def _format_with(network: Network, trees: TreeShapes, joint: Joint, km: float) -> int:
    tree, node = joint
    if tree < trees.size:
        km = max(trees.depth[tree], trees.km[tree, node] + km)
    return format_of_branch(network, km)


@inline
def format_with_route(
    network: Network, trees: TreeShapes, joint: Joint, routes: Routes, to: int
) -> int:
    """Of a tree with the route from a joint added."""
    return _format_with(network, trees, joint, routes.km[to, joint[1]])


@inline
def format_with_path(network: Network, trees: TreeShapes, tree: int, path: int) -> int:
    """Of a tree with one of `network.paths` added."""
    joint = tree, ends_of(network.paths, path)[0]
    return _format_with(network, trees, joint, network.paths.km[path])


@inline
def format_at_best(network: Network, trees: TreeShapes, joint: Joint, to: int) -> int:
    """No path from the joint to a destination leaves the tree a higher one."""
    shortest = paths_between(network.paths, joint[1], to).start
    return _format_with(network, trees, joint, network.paths.km[shortest])


def share_of_reach(network: Network, km: Floats) -> Floats:
    """How much of the longest reach routes of these lengths use."""
    return km / network.limits_km[0]


def share_beyond_reach(topology: Topology, optics: Optics) -> float:
    """Of ordered node pairs."""
    nodes = len(topology.nodes)
    return int((topology.distances_km > optics.limits_km[0]).sum()) / (nodes * (nodes - 1))


def warn_about_reach(topology: Topology, optics: Optics) -> None:
    if share := share_beyond_reach(topology, optics):
        warn_once(
            f"{topology.name}: {100 * share:.3g}% of node pairs lie beyond the longest reach "
            f"({optics.reach_km[0] * (1 - optics.alpha):,.0f} km at alpha = {optics.alpha:g}), "
            "so every agent blocks their requests. See reach_km."
        )
