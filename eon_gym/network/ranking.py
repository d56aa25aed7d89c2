"""The K shortest loop-free paths between two nodes, in order (Yen's algorithm)."""

from eon_gym.compiled import Ints, Ints2, Struct, inline, ints, kernel
from eon_gym.network.graph import links_from
from eon_gym.network.routes import FAR, Routes, search


class Ranking(Struct):
    """The shortest paths found so far between two nodes. An extra last row holds a trial path."""

    routes: Routes
    detours: Routes  # scratch for the spur searches, in which some links are removed
    strict: bool  # whether a tie goes to the lower node where paths part, or to the first found
    size: int  # paths found so far
    links: Ints2  # [rank, hop]
    hops: Ints  # [rank]
    length: Ints  # [rank]

    def __init__(self, routes: Routes, count: int, strict: bool) -> None:
        self.routes, self.detours, self.strict = routes, Routes(routes.graph), strict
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
    trial, root = len(ranking.hops) - 1, 0
    for link in range(len(routes.length)):
        detours.length[link] = routes.length[link]
    for hop in range(ranking.hops[rank]):
        spur = graph.tail[ranking.links[rank, hop]]
        for earlier in range(rank + 1):
            if common_hops(ranking, earlier, rank) >= hop:
                link = ranking.links[earlier, hop]
                detours.length[link if ranking.strict else graph.reverse[link]] = FAR
        limit = ranking.length[trial - 1] - root if ranking.size == trial else FAR
        if _find_detour(ranking, spur, target, limit):
            _put_root_first(ranking, rank, hop)
            ranking.length[trial] += root
            _insert_trial_path(ranking)
        root += routes.length[ranking.links[rank, hop]]
        for link in links_from(graph, spur):
            detours.length[link] = FAR


@kernel
def _find_detour(ranking: Ranking, spur: int, target: int, limit: int) -> bool:
    """Make the shortest spur path the trial path; return False if none is within `limit`."""
    detours, distance, trial = ranking.detours, ranking.routes.distance, len(ranking.hops) - 1
    if ranking.strict:  # with no goal to stop at, the search meets every tie
        search(detours, target, -1, distance[spur], limit + 1)
        if detours.distance[target, spur] >= min(limit + 1, FAR):
            return False
        follow(ranking, trial, detours, spur, target)
        return True
    # This search runs the other way, since it then fails soonest; lengths are symmetric.
    if not search(detours, spur, target, distance[target], limit):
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
