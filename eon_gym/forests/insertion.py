"""The paper's insertion of one destination (Algorithm 1, lines 8 to 21), and N-DLFC."""

from eon_gym.compiled import inline, kernel
from eon_gym.forests.forest import NOWHERE, Forest, Joint, clear, contains, graft_route
from eon_gym.forests.job import Job, modulation_at
from eon_gym.network.routes import FAR, Routes

SAME_KM = 1e-7  # sums of the same lengths in another order differ by less
_REENTERS = -1


@inline
def _is_leaf(job: Job, forest: Forest, tree: int, hop: int) -> bool:
    graph = job.network.graph
    for later in range(hop + 1, forest.hops[tree]):
        if graph.tail[forest.links[tree, later]] == graph.head[forest.links[tree, hop]]:
            return False
    return True


@inline
def _nearest_leaf(job: Job, forest: Forest, tree: int) -> int:
    """The leaf of fewest km, and the earlier of equals."""
    leaf, least = job.demand.source, 1e300
    for hop in range(forest.hops[tree]):
        node = job.network.graph.head[forest.links[tree, hop]]
        km = forest.km[tree, node]
        nearer = km < least - SAME_KM or (km < least + SAME_KM and node < leaf)
        if nearer and _is_leaf(job, forest, tree, hop):
            leaf, least = node, km
    return leaf


@inline
def _new_hops(job: Job, forest: Forest, joint: Joint, routes: Routes, to: int) -> int:
    """The links of the route from a joint, or _REENTERS if it meets the tree again."""
    (tree, node), hops = joint, 0
    while node != to:
        node = job.network.graph.head[routes.next_link[to, node]]
        if tree < forest.size and contains(job, forest, tree, node):
            return _REENTERS
        hops += 1
    return hops


@kernel
def _tree_offer(job: Job, forest: Forest, tree: int, routes: Routes, to: int) -> tuple[int, int]:
    """Where the tree would branch towards a destination and the cost that adds; FAR if it can't."""
    if not forest.modulation[tree]:
        return NOWHERE, FAR
    if contains(job, forest, tree, to):
        return to, 0
    node = _nearest_leaf(job, forest, tree)
    while True:
        depth = max(forest.depth[tree], forest.km[tree, node] + routes.km[to, node])
        width = job.demand.width[modulation_at(job, depth)]
        hops = _new_hops(job, forest, (tree, node), routes, to) if width else _REENTERS
        if hops != _REENTERS:
            return node, width * hops + (width - forest.width[tree]) * forest.hops[tree]
        if node == job.demand.source:
            return NOWHERE, FAR
        node = job.network.graph.tail[forest.via[tree, node]]


@inline
def fresh_routes(job: Job, routes: Routes, to: int) -> Routes:
    """What a new tree follows: `routes`, or the fewest km where those are out of reach."""
    return routes if modulation_at(job, routes.km[to, job.demand.source]) else job.network.by_km


@kernel
def best_offer(job: Job, forest: Forest, oldest: int, routes: Routes, to: int) -> Joint:
    """The tree, from `oldest` on or new, that serves a destination cheapest, and where it branches.

    The tree is NOWHERE if the destination is out of reach.
    """
    source, best, branch, least = job.demand.source, NOWHERE, NOWHERE, FAR
    if routes.distance[to, source] == FAR:
        return NOWHERE, NOWHERE
    for tree in range(oldest, forest.size):
        node, added = _tree_offer(job, forest, tree, routes, to)
        if added < least:
            best, branch, least = tree, node, added
    fresh = fresh_routes(job, routes, to)
    width = job.demand.width[modulation_at(job, fresh.km[to, source])]
    if width and width * _new_hops(job, forest, (forest.size, source), fresh, to) < least:
        return forest.size, source
    return best, branch


@kernel
def insert(job: Job, forest: Forest, oldest: int, routes: Routes, to: int) -> bool:
    """Take the best offer for a destination; False if it is out of reach."""
    tree, node = best_offer(job, forest, oldest, routes, to)
    if tree == NOWHERE:
        return False
    followed = fresh_routes(job, routes, to) if tree == forest.size else routes
    graft_route(job, forest, (tree, node), followed, to)
    return True


@inline
def n_dlfc(job: Job, forest: Forest, routes: Routes) -> bool:
    """Insert destinations nearest first; False if one is out of reach (Section V-B)."""
    clear(job, forest)
    for at in range(job.demand.size):
        if not insert(job, forest, 0, routes, job.demand.nearest[at]):
            return False
    return True
