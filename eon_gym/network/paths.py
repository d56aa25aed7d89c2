"""A few paths between every two nodes, laid out so that their costs can be summed together."""

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints, Shorts, entry, inline, ints, kernel
from eon_gym.network.ranking import Ranking, common_hops, follow, rank_paths
from eon_gym.network.routes import FAR, Routes
from eon_gym.system.progress import counting

PATHS_PER_PAIR = 6  # the most paths that a pair can have


class PathTable(Fixed):
    """A few paths for each ordered pair of nodes: that of `leading`, then the shortest others.

    A pair's paths are interleaved hop by hop, and the shorter ones are padded with the number after
    the last link's. So one loop with no branch can sum the costs of all of them.
    """

    nodes: int
    count: Ints  # [pair] its number of paths, where pair = source * nodes + target
    start: Ints  # [pair + 1] where its first hops lie in `links`
    hops: Shorts  # [path] where path = pair * PATHS_PER_PAIR + rank
    km: Floats  # [path] infinite where there is none
    links: Shorts

    def __init__(self, leading: Routes, others: Routes, count: int) -> None:
        self.nodes = nodes = leading.graph.nodes
        self.count, self.start = ints(nodes * nodes), ints(nodes * nodes + 1)
        self.hops = np.zeros(nodes * nodes * PATHS_PER_PAIR, np.int16)
        self.km = np.full(nodes * nodes * PATHS_PER_PAIR, np.inf)
        ranking, rows = Ranking(others, count, strict=False), []
        for source in counting("Nodes whose paths are found", nodes):
            self.links = np.full(nodes * nodes * PATHS_PER_PAIR, len(leading.length), np.int16)
            _list_paths(self, ranking, leading, source)
            size = self.start[(source + 1) * nodes] - self.start[source * nodes]
            rows.append(self.links[:size].copy())
        self.links = np.concatenate(rows)


@inline
def paths_between(table: PathTable, source: int, target: int) -> range:
    """Return the numbers of the paths between two nodes. A node has one empty path to itself."""
    pair = source * table.nodes + target
    return range(pair * PATHS_PER_PAIR, pair * PATHS_PER_PAIR + table.count[pair])


@inline
def ends_of(table: PathTable, path: int) -> tuple[int, int]:
    """Return the source and the target of a path."""
    pair = path // PATHS_PER_PAIR
    return pair // table.nodes, pair % table.nodes


@inline
def link_on(table: PathTable, path: int, hop: int) -> int:
    """Return the link that a path takes at a given hop."""
    first = table.start[path // PATHS_PER_PAIR] + path % PATHS_PER_PAIR
    return table.links[first + hop * PATHS_PER_PAIR]


@kernel
def _append(table: PathTable, pair: int, ranking: Ranking, row: int) -> None:
    """Add a row of the ranking to a pair's paths, while `links` holds one source's paths only."""
    rank, hops, km = table.count[pair], ranking.hops[row], 0.0
    start = table.start[pair] - table.start[pair - pair % table.nodes]
    for hop in range(hops):
        table.links[start + hop * PATHS_PER_PAIR + rank] = ranking.links[row, hop]
        km += ranking.routes.graph.km[ranking.links[row, hop]]
    table.hops[pair * PATHS_PER_PAIR + rank], table.km[pair * PATHS_PER_PAIR + rank] = hops, km
    table.start[pair + 1] = max(table.start[pair + 1], table.start[pair] + hops * PATHS_PER_PAIR)
    table.count[pair] += 1


@entry
def _list_paths(table: PathTable, ranking: Ranking, leading: Routes, source: int) -> None:
    """Add the paths from one source to every node that it can reach to the table."""
    count = trial = len(ranking.hops) - 1
    for target in range(table.nodes):
        pair = source * table.nodes + target
        table.start[pair + 1] = table.start[pair]
        if leading.distance[target, source] == FAR:
            continue
        rank_paths(ranking, source, target)
        follow(ranking, trial, leading, source, target)
        _append(table, pair, ranking, trial)
        for rank in range(ranking.size):
            differs = common_hops(ranking, rank, trial) < ranking.hops[trial]
            if differs and table.count[pair] < count:
                _append(table, pair, ranking, rank)
