"""A light-forest as kernels hold it, and the edits that builders make to one."""

import numpy as np

from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Shorts2,
    Struct,
    Words,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.forests.job import Job, modulation_at
from eon_gym.network.bits import NONE
from eon_gym.network.paths import PathTable, ends_of, link_on
from eon_gym.network.routes import Routes

UNROUTED, ROUTED, PLACED = range(3)  # how far a builder got
NOWHERE = -1  # in place of a tree, link or slot

#: Where a path may start: a tree, perhaps the next new one, and one of its nodes.
Joint = tuple[int, int]


class Forest(Struct):
    status: int
    size: int  # trees
    tree_of: Ints  # [node] the tree that serves a destination
    hops: Ints  # [tree] its number of links
    links: Shorts2  # [tree, hop] each after the link that leads to it
    via: Shorts2  # [tree, node] the link that enters it, or NOWHERE
    km: Floats2  # [tree, node] from the source, for nodes of the tree
    depth: Floats  # [tree] the km of its longest branch
    modulation: Ints  # [tree] 0 if it is out of reach
    width: Ints  # [tree]
    first_slot: Ints  # [tree]
    fingerprint: Words  # [tree] of its links

    def __init__(self, job: Job) -> None:
        trees, nodes = len(job.demand.destinations) + 1, job.network.graph.nodes
        self.tree_of, self.hops = ints(nodes), ints(trees)
        self.links = np.zeros((trees, nodes), np.int16)
        self.via = np.full((trees, nodes), NOWHERE, np.int16)
        self.km, self.depth = floats(trees, nodes), floats(trees)
        self.modulation, self.width, self.first_slot = ints(trees), ints(trees), ints(trees)
        self.fingerprint = words(trees)


@inline
def clear(job: Job, forest: Forest) -> None:
    forest.status, forest.size = UNROUTED, 0
    for at in range(job.demand.size):
        forest.tree_of[job.demand.destinations[at]] = NOWHERE


@inline
def reset_tree(job: Job, forest: Forest, tree: int) -> None:
    """Make a tree the source alone. Its old links stay readable until they are overwritten."""
    for hop in range(forest.hops[tree]):
        forest.via[tree, job.network.graph.head[forest.links[tree, hop]]] = NOWHERE
    forest.hops[tree], forest.fingerprint[tree] = 0, NONE
    forest.km[tree, job.demand.source] = forest.depth[tree] = 0.0
    forest.modulation[tree] = forest.width[tree] = 0


@inline
def start_tree(job: Job, forest: Forest) -> int:
    """Add a tree of the source alone, and return its number."""
    reset_tree(job, forest, forest.size)
    forest.size += 1
    return forest.size - 1


@inline
def contains(job: Job, forest: Forest, tree: int, node: int) -> bool:
    return (forest.via[tree, node] != NOWHERE) | (node == job.demand.source)


@inline
def add_link(job: Job, forest: Forest, tree: int, link: int) -> None:
    """Add a link from a node of the tree to a new one. Call `modulate` after the last."""
    graph = job.network.graph
    km = forest.km[tree, graph.tail[link]] + graph.km[link]
    forest.via[tree, graph.head[link]] = forest.links[tree, forest.hops[tree]] = link
    forest.km[tree, graph.head[link]] = km
    forest.depth[tree] = max(forest.depth[tree], km)
    forest.hops[tree] += 1
    forest.fingerprint[tree] += job.network.fingerprint[link]


@inline
def modulate(job: Job, forest: Forest, tree: int) -> None:
    forest.modulation[tree] = modulation_at(job, forest.depth[tree])
    forest.width[tree] = job.demand.width[forest.modulation[tree]]


@kernel
def graft_route(job: Job, forest: Forest, joint: Joint, routes: Routes, to: int) -> None:
    """Serve destination `to` by its route from a joint."""
    tree, node = joint
    if tree == forest.size:
        start_tree(job, forest)
    while node != to:
        add_link(job, forest, tree, routes.next_link[to, node])
        node = job.network.graph.head[routes.next_link[to, node]]
    modulate(job, forest, tree)
    forest.tree_of[to] = tree


@kernel
def graft_path(job: Job, forest: Forest, tree: int, paths: PathTable, path: int) -> None:
    """As `graft_route`, by a path of a table."""
    if tree == forest.size:
        start_tree(job, forest)
    for hop in range(paths.hops[path]):
        add_link(job, forest, tree, link_on(paths, path, hop))
    modulate(job, forest, tree)
    forest.tree_of[ends_of(paths, path)[1]] = tree


@kernel
def extract(job: Job, source: Forest, old: int, forest: Forest, tree: int) -> None:
    """Make `tree` that part of another tree, or of itself, which leads to its destinations."""
    graph, hops = job.network.graph, source.hops[old]
    for at in range(job.demand.size):
        node = job.demand.destinations[at]
        if forest.tree_of[node] == tree:
            while node != job.demand.source and not job.needed[node]:
                job.needed[node] = True
                node = graph.tail[source.via[old, node]]
    reset_tree(job, forest, tree)
    for hop in range(hops):
        link = source.links[old, hop]
        if job.needed[graph.head[link]]:
            job.needed[graph.head[link]] = False
            add_link(job, forest, tree, link)
    modulate(job, forest, tree)


@inline
def prune(job: Job, forest: Forest, tree: int) -> None:
    """Remove the links that lead to none of the tree's destinations."""
    extract(job, forest, tree, forest, tree)


@kernel
def copy_tree(job: Job, source: Forest, old: int, forest: Forest, tree: int) -> None:
    reset_tree(job, forest, tree)
    for hop in range(source.hops[old]):
        add_link(job, forest, tree, source.links[old, hop])
    forest.modulation[tree], forest.width[tree] = source.modulation[old], source.width[old]
    forest.first_slot[tree] = source.first_slot[old]


@kernel
def copy_forest(job: Job, source: Forest, forest: Forest) -> None:
    forest.status, forest.size = source.status, source.size
    for tree in range(source.size):
        copy_tree(job, source, tree, forest, tree)
    for at in range(job.demand.size):
        node = job.demand.destinations[at]
        forest.tree_of[node] = source.tree_of[node]


@kernel
def drop_tree(job: Job, forest: Forest, dropped: int) -> None:
    """Remove a tree that serves nobody. The others keep their order."""
    forest.size -= 1
    for tree in range(dropped, forest.size):
        copy_tree(job, forest, tree + 1, forest, tree)
    for at in range(job.demand.size):
        node = job.demand.destinations[at]
        forest.tree_of[node] -= forest.tree_of[node] > dropped


@inline
def cost_of(forest: Forest) -> int:
    """Slots taken, over all links."""
    cost = 0
    for tree in range(forest.size):
        cost += forest.width[tree] * forest.hops[tree]
    return cost


@inline
def links_in(forest: Forest) -> int:
    links = 0
    for tree in range(forest.size):
        links += forest.hops[tree]
    return links


@inline
def signature(forest: Forest, placed: bool) -> np.uint64:
    """Equal for forests of the same trees, in the same slots too if `placed`."""
    total = NONE
    for tree in range(forest.size):
        mixed = forest.fingerprint[tree] ^ (forest.fingerprint[tree] >> 29)
        total += mixed * np.uint64(2 * forest.first_slot[tree] * placed + 0x9E3779B1)
    return total
