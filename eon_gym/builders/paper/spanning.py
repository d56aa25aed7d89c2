"""Single trees over all destinations, whatever their reach: shortest-path and Steiner trees."""

from eon_gym.compiled import inline, kernel
from eon_gym.forests.forest import (
    NOWHERE,
    Forest,
    add_link,
    clear,
    contains,
    graft_route,
    prune,
    start_tree,
)
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR, Routes


@inline
def pool_link(state: State, link: int) -> None:
    """Add a link to the pool from which `span_pool` builds a tree, unless it is there already."""
    for at in range(state.pooled):
        if state.pool[at] == link:
            return
    state.pool[state.pooled] = link
    state.pooled += 1


@kernel
def span_pool(state: State, forest: Forest, tree: int, routes: Routes, by_depth: bool) -> None:
    """Grow a tree over the pooled links and prune it, which empties the pool.

    Each step takes the shortest link (Prim) or, `by_depth`, the nearest node (Dijkstra).
    """
    graph = state.network.graph
    while state.pooled:
        best, chosen, least = 0, NOWHERE, FAR
        for at in range(state.pooled):
            link = state.pool[at]
            leaves = contains(state, forest, tree, graph.tail[link])
            if not leaves or contains(state, forest, tree, graph.head[link]):
                continue
            key = routes.length[link]
            if by_depth:
                key = int(1e9 * (forest.km[tree, graph.tail[link]] + graph.km[link]))
            if key < least or (key == least and graph.head[link] < graph.head[chosen]):
                best, chosen, least = at, link, key
        if chosen == NOWHERE:
            break
        add_link(state, forest, tree, chosen)
        state.pooled -= 1
        state.pool[best] = state.pool[state.pooled]
    state.pooled = 0
    prune(state, forest, tree)


@kernel
def shortest_path_tree(state: State, forest: Forest, routes: Routes) -> None:
    """Make the forest one tree that reaches each destination by its shortest path."""
    clear(state, forest)
    tree = start_tree(state, forest)
    for at in range(state.request.size):
        to = state.request.destinations[at]
        node = branch = state.request.source
        while node != to:
            node = state.network.graph.head[routes.next_link[to, node]]
            branch = node if contains(state, forest, tree, node) else branch
        graft_route(state, forest, (tree, branch), routes, to)


@kernel
def steiner_tree(state: State, forest: Forest, routes: Routes, both_ways: bool) -> None:
    """Make the forest one approximate Steiner tree, by Kou, Markowsky and Berman's method.

    It spans the terminals, then spans the links of those paths, and prunes. `both_ways` lets the
    tree use those links in either direction.
    """
    clear(state, forest)
    tree, request = start_tree(state, forest), state.request
    for _ in range(request.size):
        node, to, least = NOWHERE, NOWHERE, FAR
        for at in range(request.size):
            waiting = request.destinations[at]
            if forest.tree_of[waiting] == tree:
                continue
            for other in range(-1, request.size):
                joined = request.source if other < 0 else request.destinations[other]
                distance = routes.distance[waiting, joined]
                nearer = distance < least or (distance == least and waiting == to and joined < node)
                if nearer and (other < 0 or forest.tree_of[joined] == tree):
                    node, to, least = joined, waiting, distance
        forest.tree_of[to] = tree
        while node != to:
            pool_link(state, routes.next_link[to, node])
            if both_ways:
                pool_link(state, state.network.graph.reverse[routes.next_link[to, node]])
            node = state.network.graph.head[routes.next_link[to, node]]
    span_pool(state, forest, tree, routes, False)


@inline
def single_tree(
    state: State, forest: Forest, routes: Routes, steiner: bool, both_ways: bool
) -> None:
    """Make the forest one tree to all destinations: a Steiner or a shortest-path tree."""
    if steiner:
        steiner_tree(state, forest, routes, both_ways)
    else:
        shortest_path_tree(state, forest, routes)
