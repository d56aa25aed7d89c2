"""The cheapest candidate branches, by load-aware cost, that add one destination to a forest."""

import math

from eon_gym.builders.priced.prices import Prices, price_of_links, priced
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Struct,
    Words2,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.forests.fitting import common_slots, keep_quiet, keep_quiet_on_link
from eon_gym.forests.forest import NOWHERE, Forest, contains
from eon_gym.forests.formats import lowest_block
from eon_gym.forests.state import State, most_trees
from eon_gym.network.paths import PATHS_PER_PAIR, ends_of, link_on
from eon_gym.optics.bits import ALL, copy_bits, keep_bits
from eon_gym.optics.reach import Attachment, depth_with, format_at_best, format_with_path


class CandidateBranches(Struct):
    """A ranking of candidate branches, with the cost and free slots of each tree to extend."""

    prices: Prices
    by_counts: bool  # whether a path needs only enough free slots, wherever they lie
    size: int  # branches in the ranking
    bound: float  # the added cost that a branch must beat to enter the ranking
    tree: Ints  # [rank]
    path: Ints  # [rank] in `Network.paths`
    added: Floats  # [rank] the load-aware cost that the branch adds
    free: Words2  # [tree, word] on all of its links
    lowest: Ints  # [tree] its first free block, taken alone
    links_price: Floats  # [tree] the sum of its link costs and the tree charge
    cost: Floats  # [tree] its load-aware cost
    attachments: int  # the number of attachment nodes, in existing trees or a new one
    attachment_tree: Ints  # [attachment]
    attachment_pair: Ints  # [attachment] the pair of that node and the destination
    path_price: Floats2  # [attachment, path rank] `links_price` with each untried path added
    scale: Floats  # [attachment] the least load-aware cost for each unit of that
    at_least: Floats  # [attachment] the least cost that an untried path could add

    def __init__(self, state: State, prices: Prices, capacity: int) -> None:
        trees = len(state.request.destinations) + 1
        self.prices = prices
        self.tree, self.path, self.added = ints(capacity), ints(capacity), floats(capacity)
        self.free, self.lowest = words(trees, len(state.row)), ints(trees)
        self.links_price, self.cost = floats(trees), floats(trees)
        most = trees * state.network.graph.nodes
        self.attachment_tree, self.attachment_pair = ints(most), ints(most)
        self.path_price = floats(most, PATHS_PER_PAIR)
        self.scale, self.at_least = floats(most), floats(most)


@kernel
def appraise(state: State, branches: CandidateBranches, forest: Forest, tree: int) -> None:
    """Record a tree's free slots and load-aware cost. Call it whenever the tree has grown."""
    free, lowest = branches.free[tree], 0
    common_slots(state, forest, tree, free)
    if not branches.by_counts:
        keep_quiet(state, forest, tree, free)
        lowest = lowest_block(state, free, forest.depth[tree], forest.best_format[tree], 0)
    branches.lowest[tree] = lowest
    price = branches.links_price[tree] = price_of_links(branches.prices, forest, tree)
    branches.cost[tree] = priced(branches.prices, price, forest.best_format[tree], lowest)


@inline
def reset_new_tree_cost(branches: CandidateBranches, forest: Forest) -> None:
    """Record the free slots and cost of the forest's next tree, which has no link yet."""
    tree = forest.size
    for word in range(branches.free.shape[1]):
        branches.free[tree, word] = ALL
    branches.lowest[tree], branches.cost[tree] = 0, 0.0
    branches.links_price[tree] = branches.prices.of_tree


@kernel
def grown_first_slot(
    state: State,
    branches: CandidateBranches,
    forest: Forest,
    branch: tuple[int, int],
    modulation: int,
) -> int:
    """Return the lowest first slot of a tree with a path added, or NOWHERE if no block is free.

    `branch` is the tree and the path, and `modulation` the grown tree's best format.
    With `by_counts`, only the number of free slots on each link is checked, and success is slot 0.
    """
    paths, (tree, path) = state.network.paths, branch
    if branches.by_counts:
        most = state.network.slots - state.request.width[modulation]
        for hop in range(paths.hops[path]):
            if state.spectrum.used[link_on(paths, path, hop)] > most:
                return NOWHERE
        return 0
    copy_bits(branches.free[tree], state.row)
    for hop in range(paths.hops[path]):
        keep_bits(state.row, state.spectrum.free[link_on(paths, path, hop)])
    km = 0.0
    if state.network.formats_vary:
        for hop in range(paths.hops[path]):
            keep_quiet_on_link(state, link_on(paths, path, hop), state.row)
        km = depth_with(forest, (tree, ends_of(paths, path)[0]), paths.km[path])
    return lowest_block(state, state.row, km, modulation, branches.lowest[tree])


@inline
def _insert_branch(branches: CandidateBranches, tree: int, path: int, added: float) -> None:
    """Insert a branch into the ranking by its added cost, dropping the worst if that is full."""
    branches.size = min(branches.size + 1, len(branches.tree))
    rank = branches.size - 1
    while rank and branches.added[rank - 1] > added:
        branches.tree[rank], branches.path[rank] = branches.tree[rank - 1], branches.path[rank - 1]
        branches.added[rank] = branches.added[rank - 1]
        rank -= 1
    branches.tree[rank], branches.path[rank], branches.added[rank] = tree, path, added
    if branches.size == len(branches.tree):
        branches.bound = branches.added[branches.size - 1]


@inline
def smaller(a: float, b: float) -> float:
    """Return the smaller of two numbers, neither of which is NaN."""
    return a if a < b else b  # one instruction, where `min` also looks for NaN


@inline
def _add_attachment(
    state: State, branches: CandidateBranches, forest: Forest, start: Attachment, to: int
) -> None:
    """List an attachment node, if `to` is in reach, with its paths' costs and a lower bound."""
    tree, node = start
    modulation = format_at_best(state.network, forest, start, to)
    if not modulation:
        return
    prices, paths, attachment = branches.prices, state.network.paths, branches.attachments
    pair = node * paths.nodes + to
    a = b = c = d = e = f = branches.links_price[tree]
    for hop in range((paths.start[pair + 1] - paths.start[pair]) // PATHS_PER_PAIR):
        at = paths.start[pair] + hop * PATHS_PER_PAIR
        a, b = a + prices.of_link[paths.links[at]], b + prices.of_link[paths.links[at + 1]]
        c, d = c + prices.of_link[paths.links[at + 2]], d + prices.of_link[paths.links[at + 3]]
        e, f = e + prices.of_link[paths.links[at + 4]], f + prices.of_link[paths.links[at + 5]]
    row = branches.path_price[attachment]
    row[0], row[1], row[2], row[3], row[4], row[5] = a, b, c, d, e, f
    scale = branches.scale[attachment] = priced(prices, 1.0, modulation, branches.lowest[tree])
    branches.attachment_tree[attachment], branches.attachment_pair[attachment] = tree, pair
    least = smaller(smaller(smaller(a, b), smaller(c, d)), smaller(e, f))
    branches.at_least[attachment] = scale * least - branches.cost[tree]
    branches.attachments += 1


@inline
def _try_path(
    state: State, branches: CandidateBranches, forest: Forest, attachment: int, path_rank: int
) -> None:
    """Rank a path as a branch if it meets the tree nowhere else and leaves it a free slot block."""
    tree, price = branches.attachment_tree[attachment], branches.path_price[attachment, path_rank]
    path = branches.attachment_pair[attachment] * PATHS_PER_PAIR + path_rank
    paths, modulation = state.network.paths, format_with_path(state.network, forest, tree, path)
    lowest = priced(branches.prices, price, modulation, branches.lowest[tree]) - branches.cost[tree]
    if not modulation or lowest >= branches.bound:
        return
    for hop in range(paths.hops[path]):
        link = link_on(paths, path, hop)
        if tree < forest.size and contains(state, forest, tree, state.network.graph.head[link]):
            return
    slot = grown_first_slot(state, branches, forest, (tree, path), modulation)
    added = priced(branches.prices, price, modulation, slot) - branches.cost[tree]
    if slot != NOWHERE and added < branches.bound:
        _insert_branch(branches, tree, path, added)


@inline
def _argmin(values: Floats, count: int) -> int:
    """Return the position of the smallest of the first `count` values."""
    best, least = 0, values[0]
    for at in range(1, count):
        best, least = (at, values[at]) if values[at] < least else (best, least)
    return best


@kernel
def rank_branches(state: State, branches: CandidateBranches, forest: Forest, to: int) -> None:
    """Rank the cheapest branches to `to`, from any node of any tree or as a new tree.

    A new tree needs a free transmitter. Paths are tried from the most promising on, until none that
    is left could enter the ranking.
    """
    branches.size, branches.attachments, branches.bound = 0, 0, math.inf
    reset_new_tree_cost(branches, forest)
    for tree in range(min(forest.size + 1, most_trees(state))):
        passes = tree < forest.size and contains(state, forest, tree, to)
        hops = forest.hops[tree] if tree < forest.size and not passes else 0
        for hop in range(hops + 1):
            node = to if passes else state.request.source
            if hop < hops:
                node = state.network.graph.head[forest.links[tree, hop]]
            _add_attachment(state, branches, forest, (tree, node), to)
    while branches.attachments:
        attachment = _argmin(branches.at_least, branches.attachments)
        if not branches.at_least[attachment] < branches.bound:
            return
        tree, price = branches.attachment_tree[attachment], branches.path_price[attachment]
        path_rank = _argmin(price, PATHS_PER_PAIR)
        _try_path(state, branches, forest, attachment, path_rank)
        price[path_rank] = math.inf
        least = price[_argmin(price, PATHS_PER_PAIR)]
        branches.at_least[attachment] = branches.scale[attachment] * least - branches.cost[tree]
