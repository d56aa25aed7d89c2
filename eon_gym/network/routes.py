"""Shortest paths. Lengths are whole numbers, so that ties are exact."""

import numpy as np

from eon_gym.compiled import Floats2, Ints, Ints2, Struct, entry, floats, inline, ints, kernel
from eon_gym.network.graph import Graph, links_from

FAR = 2**61  # no path, or the length of a link that may not be used


@inline
def hop_length(weight: float, km: float) -> int:
    """Return a link's integer length for routing by weighted hops, with ties to fewer km."""
    return (int(weight * 720720 + 0.5) << 32) + int(km * 1e3 + 0.5)  # 1/1 to 1/16 stay exact


@inline
def km_length(weight: float, km: float) -> int:
    """Return a link's integer length for routing by weighted km, with ties to fewer hops."""
    return (int(weight * km * 1e6 + 0.5) << 10) + 1


@inline
def whole_mm(distance: int) -> int:
    """Convert a sum of `km_length` values to millimetres, by dropping its count of hops."""
    return distance >> 10


class Routes(Struct):
    """The shortest path from each node to each target, under one set of link lengths."""

    graph: Graph
    length: Ints  # [link]
    distance: Ints2  # [target, node] in those lengths
    km: Floats2  # [target, node]
    next_link: Ints2  # [target, node] the path's first link
    frontier: Ints  # scratch: the nodes that a search has reached but not expanded
    no_estimate: Ints  # [node] zeros, the estimate that turns A* into Dijkstra's algorithm

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.length = ints(len(graph.km))
        self.distance = ints(graph.nodes, graph.nodes)
        self.km = floats(graph.nodes, graph.nodes)
        self.next_link = ints(graph.nodes, graph.nodes)
        self.frontier = ints(graph.nodes)
        self.no_estimate = ints(graph.nodes)


@kernel
def search(
    routes: Routes, target: int, goal: int, estimate: Ints, limit: int, all_ties: bool
) -> bool:
    """Search backwards from `target` with A*, and return whether `goal` is nearer than `limit`.

    The paths found are stored in `routes`. `estimate` [node] must not exceed the distance from the
    goal. Between equal paths, the one whose next node has the lower number wins. Without
    `all_ties`, that holds only among those that the search has met when it reaches the goal.
    """
    graph, frontier = routes.graph, routes.frontier
    for node in range(graph.nodes):
        routes.distance[target, node] = FAR
    routes.distance[target, target], routes.km[target, target] = 0, 0.0
    frontier[0], waiting, is_found = target, 1, False
    while waiting:
        nearest, least = 0, 2 * FAR
        for index in range(waiting):
            bound = routes.distance[target, frontier[index]] + estimate[frontier[index]]
            if bound < least:
                nearest, least = index, bound
        node = frontier[nearest]
        if least >= limit or (node == goal and not all_ties):
            return is_found or least < limit
        if node == goal:
            is_found, limit = True, least + 1
        waiting -= 1
        frontier[nearest] = frontier[waiting]
        for out in links_from(graph, node):
            link, before = graph.reverse[out], graph.head[out]
            old = routes.distance[target, before]
            new = routes.distance[target, node] + routes.length[link]
            if new < old or (new == old < FAR and link < routes.next_link[target, before]):
                frontier[waiting] = before
                waiting += old == FAR
                routes.distance[target, before] = new
                routes.km[target, before] = routes.km[target, node] + graph.km[link]
                routes.next_link[target, before] = link
    return is_found


@inline
def settle(routes: Routes, target: int) -> None:
    """Find every node's shortest path to the target, by Dijkstra's algorithm."""
    search(routes, target, -1, routes.no_estimate, FAR, False)


@entry
def _settle_all(routes: Routes, by_km: bool) -> None:
    """Set the link lengths to km or to hops, and find the shortest paths between all nodes."""
    for link in range(len(routes.length)):
        km = routes.graph.km[link]
        routes.length[link] = km_length(1.0, km) if by_km else hop_length(1.0, km)
    for target in range(routes.graph.nodes):
        settle(routes, target)


def all_routes(graph: Graph, *, by_km: bool) -> Routes:
    """Return the paths of fewest km, or of fewest hops, between all nodes."""
    routes = Routes(graph)
    _settle_all(routes, by_km)
    routes.km[routes.distance == FAR] = np.inf
    return routes
