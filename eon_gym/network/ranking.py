"""The K shortest loop-free paths between two nodes, in order (Yen's algorithm)."""

import numpy as np

from eon_gym.compiled import Flags, Ints, Ints2, Struct, inline, ints, kernel
from eon_gym.network.graph import links_from
from eon_gym.network.routes import FAR, Routes, search


class Ranking(Struct):
    """The shortest paths found so far between two nodes. An extra last row holds a trial path."""

    routes: Routes
    detours: Routes  # scratch for the spur searches, in which some links are removed
    strict: bool  # whether a tie goes to the lower node where paths part, or to the first found
    in_root: Flags  # [node] whether it is the spur node or comes before it
    size: int  # paths found so far
    links: Ints2  # [rank, hop]
    hops: Ints  # [rank]
    length: Ints  # [rank]

    def __init__(self, routes: Routes, count: int, strict: bool) -> None:
        self.routes, self.detours, self.strict = routes, Routes(routes.graph), strict
        self.detours.length[:], self.in_root = routes.length, np.zeros(routes.graph.nodes, bool)
        self.links = ints(count + 1, routes.graph.nodes)
        self.hops, self.length = ints(count + 1), ints(count + 1)


@kernel
def follow(ranking: Ranking, row: int, routes: Routes, source: int, target: int) -> None:
    """Copy the shortest path from `source` to `target` in `routes` into a row of the ranking."""
    node, hops = source, 0
    while node != target:
        ranking.links[row, hops] = routes.next_link[target, node]
        node = routes.graph.head[ranking.links[row, hops]]
        hops += 1
    ranking.hops[row], ranking.length[row] = hops, routes.distance[target, source]


@kernel
def common_hops(ranking: Ranking, a: int, b: int) -> int:
    """Count the links that two rows of the ranking share before their paths part."""
    hops, most = 0, min(ranking.hops[a], ranking.hops[b])
    while hops < most and ranking.links[a, hops] == ranking.links[b, hops]:
        hops += 1
    return hops


@inline
def _ranks_before(ranking: Ranking, rank: int, row: int) -> bool:
    """Return whether the path at `rank` comes before the path in `row`."""
    if ranking.strict and ranking.length[rank] == ranking.length[row]:
        hop = common_hops(ranking, rank, row)
        return ranking.links[rank, hop] < ranking.links[row, hop]
    return ranking.length[rank] <= ranking.length[row]


@kernel
def _insert_trial_path(ranking: Ranking) -> None:
    """Sort the trial path into the ranking, unless it is there already or is too long."""
    row = len(ranking.hops) - 1
    for rank in range(ranking.size):
        if common_hops(ranking, rank, row) == ranking.hops[row]:
            return
    if ranking.size == row and _ranks_before(ranking, row - 1, row):
        return
    ranking.size = min(ranking.size + 1, row)
    for rank in range(ranking.size - 1, 0, -1):
        if rank < ranking.size - 1 and _ranks_before(ranking, rank, row):
            break
        links, hops, length = ranking.links, ranking.hops, ranking.length
        for hop in range(max(hops[rank], hops[row])):
            links[rank, hop], links[row, hop] = links[row, hop], links[rank, hop]
        hops[rank], hops[row] = hops[row], hops[rank]
        length[rank], length[row] = length[row], length[rank]
        row = rank


@kernel
def _deviate(ranking: Ranking, rank: int, target: int) -> None:
    """Try the shortest deviation from each node of a ranked path, and rank those that qualify."""
    routes, detours, graph = ranking.routes, ranking.detours, ranking.routes.graph
    trial, root, shared = len(ranking.hops) - 1, 0, 0
    for earlier in range(rank):  # the deviations from the links that they share have been tried
        shared = max(shared, common_hops(ranking, earlier, rank))
    for hop in range(ranking.hops[rank]):
        link = ranking.links[rank, hop]
        ranking.in_root[graph.tail[link]] = True
        if hop >= shared:
            for earlier in range(rank + 1 if hop == shared else 0):
                if common_hops(ranking, earlier, rank) >= hop:
                    _remove_link(ranking, ranking.links[earlier, hop])
            _remove_link(ranking, link)
            limit = ranking.length[trial - 1] - root if ranking.size == trial else FAR
            if _find_detour(ranking, graph.tail[link], target, limit):
                _put_root_first(ranking, rank, hop)
                ranking.length[trial] += root
                _insert_trial_path(ranking)
        root += routes.length[link]
        for out in links_from(graph, graph.tail[link]):
            detours.length[out] = FAR
    for hop in range(ranking.hops[rank]):
        ranking.in_root[graph.tail[ranking.links[rank, hop]]] = False
        for out in links_from(graph, graph.tail[ranking.links[rank, hop]]):
            detours.length[out] = detours.length[graph.reverse[out]] = routes.length[out]


@inline
def _remove_link(ranking: Ranking, link: int) -> None:
    """Keep spur paths off a link. A search that is not strict meets it in the other direction."""
    ranking.detours.length[link if ranking.strict else ranking.routes.graph.reverse[link]] = FAR


@inline
def _best_first_link(ranking: Ranking, spur: int, target: int) -> tuple[int, int]:
    """Return a spur path's most promising first link, and a lower bound on any such path."""
    routes, graph, best, least = ranking.routes, ranking.routes.graph, -1, FAR
    for link in links_from(graph, spur):
        length = ranking.detours.length[link if ranking.strict else graph.reverse[link]]
        length += routes.distance[target, graph.head[link]]
        if length < least and not ranking.in_root[graph.head[link]]:
            best, least = link, length
    return best, least


@inline
def _goes_straight(ranking: Ranking, link: int, target: int) -> bool:
    """Make a link and the shortest path on from it the trial path; False if that meets the root."""
    routes, trial, hops = ranking.routes, len(ranking.hops) - 1, 1
    node, ranking.links[trial, 0] = routes.graph.head[link], link
    ranking.length[trial] = routes.length[link] + routes.distance[target, node]
    while node != target and not ranking.in_root[node]:
        ranking.links[trial, hops] = routes.next_link[target, node]
        node, hops = routes.graph.head[ranking.links[trial, hops]], hops + 1
    ranking.hops[trial] = hops
    return node == target


@kernel
def _find_detour(ranking: Ranking, spur: int, target: int, limit: int) -> bool:
    """Make the shortest spur path the trial path; return False if none is within `limit`."""
    detours, distance, trial = ranking.detours, ranking.routes.distance, len(ranking.hops) - 1
    link, at_least = _best_first_link(ranking, spur, target)
    if at_least >= min(limit + ranking.strict, FAR):
        return False
    if ranking.strict:
        if not _goes_straight(ranking, link, target):
            if not search(detours, target, spur, distance[spur], min(limit + 1, FAR), True):
                return False
            follow(ranking, trial, detours, spur, target)
        return True
    # This search runs the other way, since it then fails soonest; lengths are symmetric.
    if not search(detours, spur, target, distance[target], limit, False):
        return False
    follow(ranking, trial, detours, target, spur)
    turn_around(ranking, trial)
    return True


@kernel
def turn_around(ranking: Ranking, row: int) -> None:
    """Reverse the path in a row of the ranking, so that it runs from its target to its source."""
    links, reverse, hops = ranking.links[row], ranking.routes.graph.reverse, ranking.hops[row]
    for hop in range((hops + 1) // 2):
        links[hop], links[hops - 1 - hop] = reverse[links[hops - 1 - hop]], reverse[links[hop]]


@inline
def _put_root_first(ranking: Ranking, rank: int, root_hops: int) -> None:
    """Prepend the first `root_hops` links of a ranked path to the trial path."""
    trial, links = len(ranking.hops) - 1, ranking.links
    ranking.hops[trial] += root_hops
    for hop in range(ranking.hops[trial] - 1, -1, -1):
        links[trial, hop] = links[rank, hop] if hop < root_hops else links[trial, hop - root_hops]


@kernel
def rank_paths(ranking: Ranking, source: int, target: int) -> None:
    """Fill the ranking with the shortest paths between two nodes, which must be connected."""
    follow(ranking, 0, ranking.routes, source, target)
    ranking.size = 1
    for rank in range(len(ranking.hops) - 2):
        if rank < ranking.size:
            _deviate(ranking, rank, target)
