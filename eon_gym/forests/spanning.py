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
from eon_gym.forests.job import Job
from eon_gym.network.routes import FAR, Routes


@inline
def pool_link(job: Job, link: int) -> None:
    """Offer a link to `span_pool`."""
    for at in range(job.pooled):
        if job.pool[at] == link:
            return
    job.pool[job.pooled] = link
    job.pooled += 1


@kernel
def span_pool(job: Job, forest: Forest, tree: int, routes: Routes, by_depth: bool) -> None:
    """Grow a tree over the pooled links and prune it, which empties the pool.

    Each step takes the shortest link (Prim) or, `by_depth`, the nearest node (Dijkstra).
    """
    graph = job.network.graph
    while job.pooled:
        best, chosen, least = 0, NOWHERE, FAR
        for at in range(job.pooled):
            link = job.pool[at]
            leaves = contains(job, forest, tree, graph.tail[link])
            if not leaves or contains(job, forest, tree, graph.head[link]):
                continue
            key = routes.length[link]
            if by_depth:
                key = int(1e9 * (forest.km[tree, graph.tail[link]] + graph.km[link]))
            if key < least or (key == least and graph.head[link] < graph.head[chosen]):
                best, chosen, least = at, link, key
        if chosen == NOWHERE:
            break
        add_link(job, forest, tree, chosen)
        job.pooled -= 1
        job.pool[best] = job.pool[job.pooled]
    job.pooled = 0
    prune(job, forest, tree)


@kernel
def shortest_path_tree(job: Job, forest: Forest, routes: Routes) -> None:
    clear(job, forest)
    tree = start_tree(job, forest)
    for at in range(job.demand.size):
        to = job.demand.destinations[at]
        node = branch = job.demand.source
        while node != to:
            node = job.network.graph.head[routes.next_link[to, node]]
            branch = node if contains(job, forest, tree, node) else branch
        graft_route(job, forest, (tree, branch), routes, to)


@kernel
def steiner_tree(job: Job, forest: Forest, routes: Routes) -> None:
    """Kou, Markowsky and Berman: span the terminals, span their paths' links, and prune."""
    clear(job, forest)
    tree, demand = start_tree(job, forest), job.demand
    for _ in range(demand.size):
        node, to, least = NOWHERE, NOWHERE, FAR
        for at in range(demand.size):
            waiting = demand.destinations[at]
            if forest.tree_of[waiting] == tree:
                continue
            for other in range(-1, demand.size):
                joined = demand.source if other < 0 else demand.destinations[other]
                distance = routes.distance[waiting, joined]
                nearer = distance < least or (distance == least and waiting == to and joined < node)
                if nearer and (other < 0 or forest.tree_of[joined] == tree):
                    node, to, least = joined, waiting, distance
        forest.tree_of[to] = tree
        while node != to:
            pool_link(job, routes.next_link[to, node])
            pool_link(job, job.network.graph.reverse[routes.next_link[to, node]])
            node = job.network.graph.head[routes.next_link[to, node]]
    span_pool(job, forest, tree, routes, False)
