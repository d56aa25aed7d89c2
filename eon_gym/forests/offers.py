"""The cheapest ways, by priced cost, to add one destination to a forest."""

import math

from eon_gym.compiled import Floats, Ints, Struct, Words2, floats, inline, ints, kernel, words
from eon_gym.forests.fitting import common_slots
from eon_gym.forests.forest import NOWHERE, Forest, contains
from eon_gym.forests.job import Job, modulation_at
from eon_gym.forests.prices import Prices, price_of_links, priced
from eon_gym.network.bits import ALL, first_block
from eon_gym.network.paths import paths_between, steps_of


class Offers(Struct):
    """A ranking of offers, and what is known of each tree of the forest that they would grow."""

    prices: Prices
    size: int
    bound: float  # that an offer must beat to enter the ranking
    tree: Ints  # [rank]
    path: Ints  # [rank] in `Network.paths`
    added: Floats  # [rank] priced cost
    free: Words2  # [tree, word] on all of its links
    lowest: Ints  # [tree] its first free block, taken alone
    links_price: Floats  # [tree]
    cost: Floats  # [tree] priced

    def __init__(self, job: Job, prices: Prices, capacity: int) -> None:
        trees = len(job.demand.destinations) + 1
        self.prices = prices
        self.tree, self.path, self.added = ints(capacity), ints(capacity), floats(capacity)
        self.free, self.lowest = words(trees, len(job.row)), ints(trees)
        self.links_price, self.cost = floats(trees), floats(trees)


@kernel
def appraise(job: Job, offers: Offers, forest: Forest, tree: int) -> None:
    """Note a tree's free slots and price. Call it whenever the tree has grown."""
    common_slots(job, forest, tree, offers.free[tree])
    lowest = offers.lowest[tree] = first_block(offers.free[tree], forest.width[tree], 0)
    price = offers.links_price[tree] = price_of_links(offers.prices, forest, tree)
    offers.cost[tree] = priced(offers.prices, price, forest.modulation[tree], lowest)


@inline
def appraise_new_tree(offers: Offers, forest: Forest) -> None:
    """Note the tree after the last, which has no link yet."""
    tree = forest.size
    for word in range(offers.free.shape[1]):
        offers.free[tree, word] = ALL
    offers.lowest[tree], offers.cost[tree] = 0, 0.0
    offers.links_price[tree] = offers.prices.of_tree


@inline
def grown_modulation(job: Job, forest: Forest, tree: int, node: int, path: int) -> int:
    """Of a tree, perhaps the next new one, with a path added at a node."""
    km = job.network.paths.km[path]
    if tree < forest.size:
        km = max(forest.depth[tree], forest.km[tree, node] + km)
    return modulation_at(job, km)


@kernel
def grown_first_slot(job: Job, offers: Offers, tree: int, path: int, modulation: int) -> int:
    """The first free block of a tree with a path added, or NOWHERE."""
    paths = job.network.paths
    for word in range(offers.lowest[tree] >> 6, len(job.row)):
        free = offers.free[tree, word]
        for step in steps_of(paths, path):
            free &= job.spectrum.free[paths.links[step], word]
        job.row[word] = free
    return first_block(job.row, job.demand.width[modulation], offers.lowest[tree])


@inline
def _rank(offers: Offers, tree: int, path: int, added: float) -> None:
    offers.size = min(offers.size + 1, len(offers.tree))
    rank = offers.size - 1
    while rank and offers.added[rank - 1] > added:
        offers.tree[rank], offers.path[rank] = offers.tree[rank - 1], offers.path[rank - 1]
        offers.added[rank] = offers.added[rank - 1]
        rank -= 1
    offers.tree[rank], offers.path[rank], offers.added[rank] = tree, path, added
    if offers.size == len(offers.tree):
        offers.bound = offers.added[offers.size - 1]


@kernel
def _rank_paths(job: Job, offers: Offers, forest: Forest, tree: int, node: int, to: int) -> None:
    """Rank each path from one node that meets the tree nowhere else and leaves it a free block."""
    prices, paths, head = offers.prices, job.network.paths, job.network.graph.head
    for path in paths_between(paths, node, to):
        modulation = grown_modulation(job, forest, tree, node, path)
        if not modulation:
            continue
        price, reenters = offers.links_price[tree], False
        for step in steps_of(paths, path):
            price += prices.of_link[paths.links[step]]
            if tree < forest.size:
                reenters |= contains(job, forest, tree, head[paths.links[step]])
        at_least = priced(prices, price, modulation, offers.lowest[tree]) - offers.cost[tree]
        if reenters or at_least >= offers.bound:
            continue
        slot = grown_first_slot(job, offers, tree, path, modulation)
        added = priced(prices, price, modulation, slot) - offers.cost[tree]
        if slot != NOWHERE and added < offers.bound:
            _rank(offers, tree, path, added)


@kernel
def rank_offers(job: Job, offers: Offers, forest: Forest, to: int) -> None:
    """Rank the ways to join any node of any tree, or to start a new one. Ties go to older trees."""
    offers.size, offers.bound = 0, math.inf
    appraise_new_tree(offers, forest)
    for tree in range(forest.size + 1):
        if tree < forest.size and contains(job, forest, tree, to):
            _rank_paths(job, offers, forest, tree, to, to)
            continue
        for hop in range(forest.hops[tree] - 1 if tree < forest.size else -1, -2, -1):
            node = job.demand.source if hop < 0 else job.network.graph.head[forest.links[tree, hop]]
            _rank_paths(job, offers, forest, tree, node, to)
