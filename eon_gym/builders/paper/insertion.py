"""The paper's insertion of one destination (Algorithm 1, lines 8 to 21), and N-DLFC."""

from eon_gym.compiled import inline, kernel
from eon_gym.forests.forest import NOWHERE, Forest, clear, contains, graft_route
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR, Routes
from eon_gym.optics.reach import Attachment, format_of_route, format_with_route

SAME_KM = 1e-7  # sums of the same lengths in another order differ by less
REENTERS = -1


@inline
def _is_leaf(state: State, forest: Forest, tree: int, hop: int) -> bool:
    """Return whether a tree's link number `hop` ends at a leaf."""
    graph = state.network.graph
    for later in range(hop + 1, forest.hops[tree]):
        if graph.tail[forest.links[tree, later]] == graph.head[forest.links[tree, hop]]:
            return False
    return True


@inline
def _nearest_leaf(state: State, forest: Forest, tree: int) -> int:
    """Return the leaf of a tree that is fewest km from the source. Ties go to the lower node."""
    leaf, least = state.request.source, 1e300
    for hop in range(forest.hops[tree]):
        node = state.network.graph.head[forest.links[tree, hop]]
        km = forest.km[tree, node]
        nearer = km < least - SAME_KM or (km < least + SAME_KM and node < leaf)
        if nearer and _is_leaf(state, forest, tree, hop):
            leaf, least = node, km
    return leaf


@inline
def new_hops(state: State, forest: Forest, attachment: Attachment, routes: Routes, to: int) -> int:
    """Count the links from the attachment node to `to`; REENTERS if they meet the tree again."""
    (tree, node), hops = attachment, 0
    while node != to:
        node = state.network.graph.head[routes.next_link[to, node]]
        if tree < forest.size and contains(state, forest, tree, node):
            return REENTERS
        hops += 1
    return hops


@kernel
def _branch_of_tree(
    state: State, forest: Forest, tree: int, routes: Routes, to: int
) -> tuple[int, int]:
    """Return a tree's attachment node for `to` and the slots that adds, or (NOWHERE, FAR).

    The search starts at the nearest leaf and moves towards the source until a branch is feasible.
    """
    if not forest.modulation[tree]:
        return NOWHERE, FAR
    passes = contains(state, forest, tree, to)
    node = to if passes else _nearest_leaf(state, forest, tree)
    while True:
        level = format_with_route(state.network, forest, (tree, node), routes, to)
        width = state.request.width[level]
        hops = new_hops(state, forest, (tree, node), routes, to) if width else REENTERS
        if hops != REENTERS:
            widening = width - state.request.width[forest.best_format[tree]]
            return node, width * hops + widening * forest.hops[tree]
        if passes or node == state.request.source:
            return NOWHERE, FAR
        node = state.network.graph.tail[forest.via[tree, node]]


@inline
def fresh_routes(state: State, routes: Routes, to: int) -> Routes:
    """Return the routes for a new tree to `to`: `routes` if within reach, else those by km."""
    in_reach = format_of_route(state.network, routes, state.request.source, to)
    return routes if in_reach else state.network.by_km


@kernel
def best_branch(state: State, forest: Forest, oldest: int, routes: Routes, to: int) -> Attachment:
    """Return the tree and the attachment node that serve `to` with the fewest added slots.

    The trees from `oldest` on compete with a new one. The tree is NOWHERE if `to` is out of reach.
    """
    source, best, branch, least = state.request.source, NOWHERE, NOWHERE, FAR
    if routes.distance[to, source] == FAR:
        return NOWHERE, NOWHERE
    for tree in range(oldest, forest.size):
        node, added = _branch_of_tree(state, forest, tree, routes, to)
        if added < least:
            best, branch, least = tree, node, added
    fresh = fresh_routes(state, routes, to)
    width = state.request.width[format_of_route(state.network, fresh, source, to)]
    if width and width * new_hops(state, forest, (forest.size, source), fresh, to) < least:
        return forest.size, source
    return best, branch


@kernel
def insert(state: State, forest: Forest, oldest: int, routes: Routes, to: int) -> bool:
    """Attach a destination by its cheapest candidate branch; return False if it is out of reach."""
    tree, node = best_branch(state, forest, oldest, routes, to)
    if tree == NOWHERE:
        return False
    followed = fresh_routes(state, routes, to) if tree == forest.size else routes
    graft_route(state, forest, (tree, node), followed, to)
    return True


@inline
def n_dlfc(state: State, forest: Forest, routes: Routes) -> bool:
    """Insert the destinations nearest first; return False if one is out of reach (Section V-B)."""
    clear(state, forest)
    for at in range(state.request.size):
        if not insert(state, forest, 0, routes, state.request.nearest[at]):
            return False
    return True
