"""Tables of several loop-free paths between every two nodes (Yen's algorithm)."""

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints, Ints2, Shorts, Struct, entry, inline, ints, kernel
from eon_gym.interrupts import check_stop
from eon_gym.network.graph import links_from
from eon_gym.network.routes import FAR, Routes, search

LANES = 6  # the most paths that a pair can have


class _Ranking(Struct):
    """The shortest paths found so far between two nodes, and then one row for a path on trial."""

    routes: Routes
    detours: Routes  # scratch, in which some links are barred
    size: int
    links: Ints2  # [rank, hop]
    hops: Ints  # [rank]
    length: Ints  # [rank]

    def __init__(self, routes: Routes, count: int) -> None:
        self.routes, self.detours = routes, Routes(routes.graph)
        self.links = ints(count + 1, routes.graph.nodes)
        self.hops, self.length = ints(count + 1), ints(count + 1)


class PathTable(Fixed):
    """For each ordered pair of nodes: the path of `leading`, then the shortest others.

    A pair's paths lie side by side, hop by hop, and the shorter ones are padded with the number
    after the last link's. So all of them can be priced in one loop with no branch.
    """

    nodes: int
    count: Ints  # [pair] paths, where pair = source * nodes + target
    start: Ints  # [pair + 1] where its first hops lie in `links`
    hops: Shorts  # [path] where path = pair * LANES + rank
    km: Floats  # [path] infinite where there is none
    links: Shorts

    def __init__(self, leading: Routes, others: Routes, count: int) -> None:
        self.nodes = nodes = leading.graph.nodes
        self.count, self.start = ints(nodes * nodes), ints(nodes * nodes + 1)
        self.hops = np.zeros(nodes * nodes * LANES, np.int16)
        self.km = np.full(nodes * nodes * LANES, np.inf)
        ranking, rows = _Ranking(others, count), []
        for source in range(nodes):
            check_stop()
            self.links = np.full(nodes * nodes * LANES, len(leading.length), np.int16)
            _list_paths(self, ranking, leading, source)
            size = self.start[(source + 1) * nodes] - self.start[source * nodes]
            rows.append(self.links[:size].copy())
        self.links = np.concatenate(rows)


@inline
def paths_between(table: PathTable, source: int, target: int) -> range:
    """The numbers of the pair's paths. A node has one empty path to itself."""
    pair = source * table.nodes + target
    return range(pair * LANES, pair * LANES + table.count[pair])


@inline
def ends_of(table: PathTable, path: int) -> tuple[int, int]:
    """Its source and target."""
    pair = path // LANES
    return pair // table.nodes, pair % table.nodes


@inline
def link_on(table: PathTable, path: int, hop: int) -> int:
    return table.links[table.start[path // LANES] + hop * LANES + path % LANES]


@kernel
def _follow(ranking: _Ranking, row: int, routes: Routes, source: int, target: int) -> None:
    node, hops = source, 0
    while node != target:
        ranking.links[row, hops] = routes.next_link[target, node]
        node = routes.graph.head[ranking.links[row, hops]]
        hops += 1
    ranking.hops[row], ranking.length[row] = hops, routes.distance[target, source]


@kernel
def _common_hops(ranking: _Ranking, a: int, b: int) -> int:
    hops, most = 0, min(ranking.hops[a], ranking.hops[b])
    while hops < most and ranking.links[a, hops] == ranking.links[b, hops]:
        hops += 1
    return hops


@kernel
def _admit(ranking: _Ranking) -> None:
    """Sort the path on trial into the ranking, unless it is there already."""
    row = len(ranking.hops) - 1
    for rank in range(ranking.size):
        if _common_hops(ranking, rank, row) == ranking.hops[row]:
            return
    ranking.size = min(ranking.size + 1, row)
    for rank in range(ranking.size - 1, 0, -1):
        if rank < ranking.size - 1 and ranking.length[rank] <= ranking.length[row]:
            break
        links, hops, length = ranking.links, ranking.hops, ranking.length
        for hop in range(max(hops[rank], hops[row])):
            links[rank, hop], links[row, hop] = links[row, hop], links[rank, hop]
        hops[rank], hops[row] = hops[row], hops[rank]
        length[rank], length[row] = length[row], length[rank]
        row = rank


@kernel
def _deviate(ranking: _Ranking, rank: int, target: int) -> None:
    """Try the best way to leave the ranked path at each of its nodes."""
    routes, detours, graph = ranking.routes, ranking.detours, ranking.routes.graph
    trial, root = len(ranking.hops) - 1, 0
    for link in range(len(routes.length)):
        detours.length[link] = routes.length[link]
    for hop in range(ranking.hops[rank]):
        spur = graph.tail[ranking.links[rank, hop]]
        for earlier in range(rank + 1):
            if _common_hops(ranking, earlier, rank) >= hop:
                detours.length[graph.reverse[ranking.links[earlier, hop]]] = FAR
        limit = ranking.length[trial - 1] - root if ranking.size == trial else FAR
        # The search runs the other way, since it then fails soonest; lengths are symmetric.
        if search(detours, spur, target, routes.distance[target], limit):
            _follow(ranking, trial, detours, target, spur)
            _turn_around(ranking, rank, hop)
            ranking.length[trial] += root
            _admit(ranking)
        root += routes.length[ranking.links[rank, hop]]
        for link in links_from(graph, spur):
            detours.length[link] = FAR


@kernel
def _turn_around(ranking: _Ranking, rank: int, root_hops: int) -> None:
    """Reverse the path on trial, and put the ranked path's first hops before it."""
    trial = len(ranking.hops) - 1
    links, reverse = ranking.links, ranking.routes.graph.reverse
    hops = ranking.hops[trial] = ranking.hops[trial] + root_hops
    for hop in range((hops + 1) // 2):
        low, high = links[trial, hop], links[trial, hops - 1 - hop]
        links[trial, hop], links[trial, hops - 1 - hop] = reverse[high], reverse[low]
    for hop in range(root_hops):
        links[trial, hop] = links[rank, hop]


@kernel
def _append(table: PathTable, pair: int, ranking: _Ranking, row: int) -> None:
    """Add a path to a pair. While the table is made, `links` holds one source's paths."""
    rank, hops, km = table.count[pair], ranking.hops[row], 0.0
    start = table.start[pair] - table.start[pair - pair % table.nodes]
    for hop in range(hops):
        table.links[start + hop * LANES + rank] = ranking.links[row, hop]
        km += ranking.routes.graph.km[ranking.links[row, hop]]
    table.hops[pair * LANES + rank], table.km[pair * LANES + rank] = hops, km
    table.start[pair + 1] = max(table.start[pair + 1], table.start[pair] + hops * LANES)
    table.count[pair] += 1


@entry
def _list_paths(table: PathTable, ranking: _Ranking, leading: Routes, source: int) -> None:
    count = trial = len(ranking.hops) - 1
    for target in range(table.nodes):
        pair = source * table.nodes + target
        table.start[pair + 1] = table.start[pair]
        if leading.distance[target, source] == FAR:
            continue
        _follow(ranking, 0, ranking.routes, source, target)
        ranking.size = 1
        for rank in range(count - 1):
            if rank < ranking.size:
                _deviate(ranking, rank, target)
        _follow(ranking, trial, leading, source, target)
        _append(table, pair, ranking, trial)
        for rank in range(ranking.size):
            differs = _common_hops(ranking, rank, trial) < ranking.hops[trial]
            if differs and table.count[pair] < count:
                _append(table, pair, ranking, rank)
