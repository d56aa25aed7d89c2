"""A light-forest as kernels hold it, and the edits that builders make to one."""

import numpy as np

from eon_gym.compiled import Floats, Ints, Words, Words2, floats, inline, ints, kernel
from eon_gym.forests.state import State, link_sets
from eon_gym.network.paths import PathTable, ends_of, link_on
from eon_gym.network.routes import Routes
from eon_gym.optics.bits import clear_bits, copy_bits, flip_bit, same_bits
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.reach import Attachment, TreeShapes, follow_signal, format_of_tree
from eon_gym.optics.routing import PairPaths, steps_of

UNROUTED, ROUTED, PLACED = range(3)  # how far a builder got
NOWHERE = -1  # in place of a tree, link or slot


class Forest(TreeShapes):
    """The trees that a builder is making for the current request, with their slot blocks."""

    status: int  # UNROUTED, ROUTED or PLACED
    best_format: Ints  # [tree] in any segment, and at full load; 0 if it is out of reach
    modulation: Ints  # [tree] that, or the format that it has in its slots
    width: Ints  # [tree]
    first_slot: Ints  # [tree]
    link_set: Words2  # [tree, word] its links, as bits
    refusal: int  # why the last tree tried was not admitted, if it had free slots
    received: Floats  # [destination] its NSR, as `measure_receivers` found it

    def __init__(self, state: State) -> None:
        trees, nodes = len(state.request.destinations) + 1, state.network.graph.nodes
        self.tree_of, self.hops = ints(nodes), ints(trees)
        self.links = np.zeros((trees, nodes), np.int16)
        self.via = np.full((trees, nodes), NOWHERE, np.int16)
        self.km, self.depth = floats(trees, nodes), floats(trees)
        self.modulation, self.width, self.first_slot = ints(trees), ints(trees), ints(trees)
        self.best_format, self.link_set = ints(trees), link_sets(state, trees)
        if not state.network.by_km_alone:
            self.drops = np.zeros((trees, nodes), bool)
            self.branches = np.zeros((trees, nodes), np.int16)
            self.noise, self.worst_below = floats(trees, nodes), floats(trees, nodes)
            self.worst, self.received = floats(trees), floats(nodes)


@inline
def clear(state: State, forest: Forest) -> None:
    """Empty a forest, so that every destination of the current request is unserved."""
    forest.status, forest.size = UNROUTED, 0
    for at in range(state.request.size):
        forest.tree_of[state.request.destinations[at]] = NOWHERE


@inline
def reset_tree(state: State, forest: Forest, tree: int) -> None:
    """Reduce a tree to the source alone. Its old links stay readable until overwritten."""
    for hop in range(forest.hops[tree]):
        forest.via[tree, state.network.graph.head[forest.links[tree, hop]]] = NOWHERE
    forest.hops[tree] = 0
    clear_bits(forest.link_set[tree])
    forest.km[tree, state.request.source] = forest.depth[tree] = 0.0
    forest.best_format[tree] = forest.modulation[tree] = forest.width[tree] = 0


@inline
def start_tree(state: State, forest: Forest) -> int:
    """Add a tree of the source alone, and return its number."""
    reset_tree(state, forest, forest.size)
    forest.size += 1
    return forest.size - 1


@inline
def contains(state: State, forest: Forest, tree: int, node: int) -> bool:
    """Return whether a node lies on a tree."""
    return (forest.via[tree, node] != NOWHERE) | (node == state.request.source)


@inline
def meets(state: State, forest: Forest, tree: int, link: int) -> bool:
    """Return whether a tree uses a link, or the reverse link if that shares its spectrum."""
    head, other = state.network.graph.head, state.network.shared_with[link]
    return (forest.via[tree, head[link]] == link) | (forest.via[tree, head[other]] == other)


@inline
def add_link(state: State, forest: Forest, tree: int, link: int) -> None:
    """Add a link from a node of the tree to a new one. Call `modulate` after the last."""
    graph = state.network.graph
    km = forest.km[tree, graph.tail[link]] + graph.km[link]
    forest.via[tree, graph.head[link]] = forest.links[tree, forest.hops[tree]] = link
    forest.km[tree, graph.head[link]] = km
    forest.depth[tree] = max(forest.depth[tree], km)
    forest.hops[tree] += 1
    flip_bit(forest.link_set[tree], link)


@OPTIONAL.kernel
def _update_signal(state: State, forest: Forest, tree: int) -> None:
    """Mark the destinations that a tree serves, and recompute its branch counts and NSR."""
    for hop in range(forest.hops[tree]):
        forest.drops[tree, state.network.graph.head[forest.links[tree, hop]]] = False
    for node in state.request.destinations[: state.request.size]:
        forest.drops[tree, node] = forest.tree_of[node] == tree
    follow_signal(state.network, forest, tree, state.request.source)


@inline
def set_format(state: State, forest: Forest, tree: int, modulation: int) -> None:
    """Set a tree's modulation format, and the width that the current request needs with it."""
    forest.modulation[tree], forest.width[tree] = modulation, state.request.width[modulation]


@inline
def modulate(state: State, forest: Forest, tree: int) -> None:
    """Give a tree the best modulation format that its links and receivers allow at full load."""
    if not state.network.by_km_alone:
        _update_signal(state, forest, tree)
    forest.best_format[tree] = format_of_tree(state.network, forest, tree)
    set_format(state, forest, tree, forest.best_format[tree])


@kernel
def graft_route(
    state: State, forest: Forest, attachment: Attachment, routes: Routes, to: int
) -> None:
    """Extend a tree, or start one, by the shortest path from the attachment node to `to`."""
    tree, node = attachment
    if tree == forest.size:
        start_tree(state, forest)
    while node != to:
        add_link(state, forest, tree, routes.next_link[to, node])
        node = state.network.graph.head[routes.next_link[to, node]]
    forest.tree_of[to] = tree
    modulate(state, forest, tree)


@kernel
def graft_path(state: State, forest: Forest, tree: int, paths: PathTable, path: int) -> None:
    """Extend a tree, or start one, by a path of the table, and serve that path's last node."""
    if tree == forest.size:
        start_tree(state, forest)
    for hop in range(paths.hops[path]):
        add_link(state, forest, tree, link_on(paths, path, hop))
    forest.tree_of[ends_of(paths, path)[1]] = tree
    modulate(state, forest, tree)


@inline
def add_lightpath(state: State, forest: Forest, paths: PairPaths, path: int) -> int:
    """Serve a path's last node by a new tree of that path alone, and return the tree."""
    tree = start_tree(state, forest)
    for step in steps_of(paths, path):
        add_link(state, forest, tree, paths.links[step])
    forest.tree_of[state.network.graph.head[forest.links[tree, paths.hops[path] - 1]]] = tree
    if not state.network.by_km_alone:
        _update_signal(state, forest, tree)
    forest.best_format[tree] = paths.modulation[path]
    set_format(state, forest, tree, paths.modulation[path])
    return tree


@kernel
def extract(state: State, source: Forest, old: int, forest: Forest, tree: int) -> None:
    """Rebuild `tree` from those links of tree `old` in `source` that lead to its destinations.

    The two may be the same tree.
    """
    graph, hops = state.network.graph, source.hops[old]
    for node in state.request.destinations[: state.request.size]:
        if forest.tree_of[node] == tree:
            while node != state.request.source and not state.needed[node]:
                state.needed[node] = True
                node = graph.tail[source.via[old, node]]
    reset_tree(state, forest, tree)
    for hop in range(hops):
        link = source.links[old, hop]
        if state.needed[graph.head[link]]:
            state.needed[graph.head[link]] = False
            add_link(state, forest, tree, link)
    modulate(state, forest, tree)


@inline
def prune(state: State, forest: Forest, tree: int) -> None:
    """Remove the links that lead to none of the tree's destinations."""
    extract(state, forest, tree, forest, tree)


@kernel
def copy_tree(state: State, source: Forest, old: int, forest: Forest, tree: int) -> None:
    """Copy tree `old` of `source`, with its format and slot block, into `tree` of `forest`."""
    reset_tree(state, forest, tree)
    for hop in range(source.hops[old]):
        link = forest.links[tree, hop] = source.links[old, hop]
        node = state.network.graph.head[link]
        forest.via[tree, node], forest.km[tree, node] = link, source.km[old, node]
    forest.hops[tree], forest.depth[tree] = source.hops[old], source.depth[old]
    copy_bits(source.link_set[old], forest.link_set[tree])
    forest.modulation[tree], forest.width[tree] = source.modulation[old], source.width[old]
    forest.best_format[tree] = source.best_format[old]
    forest.first_slot[tree] = source.first_slot[old]
    if not state.network.by_km_alone:
        for hop in range(source.hops[old]):
            node = state.network.graph.head[source.links[old, hop]]
            forest.drops[tree, node] = source.drops[old, node]
        follow_signal(state.network, forest, tree, state.request.source)


@kernel
def copy_forest(state: State, source: Forest, forest: Forest) -> None:
    """Overwrite `forest` with a copy of `source`."""
    forest.status, forest.size, forest.refusal = source.status, source.size, source.refusal
    for tree in range(source.size):
        copy_tree(state, source, tree, forest, tree)
    for at in range(state.request.size):
        node = state.request.destinations[at]
        forest.tree_of[node] = source.tree_of[node]


@kernel
def drop_tree(state: State, forest: Forest, dropped: int) -> None:
    """Remove a tree that serves no destination. The other trees keep their order."""
    forest.size -= 1
    for tree in range(dropped, forest.size):
        copy_tree(state, forest, tree + 1, forest, tree)
    for node in state.request.destinations[: state.request.size]:
        forest.tree_of[node] -= forest.tree_of[node] > dropped


@inline
def cost_of(forest: Forest) -> int:
    """Return the slots that a forest takes, summed over all its trees' links."""
    cost = 0
    for tree in range(forest.size):
        cost += forest.width[tree] * forest.hops[tree]
    return cost


@inline
def links_in(forest: Forest) -> int:
    """Count the links of all of a forest's trees."""
    links = 0
    for tree in range(forest.size):
        links += forest.hops[tree]
    return links


@inline
def find_tree(forest: Forest, links: Words) -> int:
    """Return the tree that has exactly this set of links, or NOWHERE. There is at most one."""
    for tree in range(forest.size):
        if same_bits(forest.link_set[tree], links):
            return tree
    return NOWHERE


@kernel
def has_trees(forest: Forest, link_sets: Words2, size: int) -> bool:
    """Return whether a forest's trees have the first `size` of these link sets, in any order."""
    same = forest.size == size
    for at in range(size):
        same = same and find_tree(forest, link_sets[at]) != NOWHERE
    return same


@inline
def same_routing(one: Forest, other: Forest) -> bool:
    """Return whether two forests have trees with the same links, in any order."""
    return has_trees(one, other.link_set, other.size)


@inline
def same_placement(one: Forest, other: Forest) -> bool:
    """Return whether two forests have the same trees, slots and modulation formats."""
    if one.size != other.size:
        return False
    for at in range(other.size):
        tree = find_tree(one, other.link_set[at])
        if tree == NOWHERE or one.first_slot[tree] != other.first_slot[at]:
            return False
        if one.modulation[tree] != other.modulation[at]:
            return False
    return True
