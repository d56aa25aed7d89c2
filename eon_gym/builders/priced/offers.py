"""The cheapest ways, by priced cost, to add one destination to a forest."""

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
from eon_gym.forests.fitting import common_slots
from eon_gym.forests.forest import NOWHERE, Forest, contains
from eon_gym.forests.state import State, most_trees
from eon_gym.network.paths import LANES, link_on
from eon_gym.optics.bits import ALL, first_block, keep_bits
from eon_gym.optics.reach import Joint, format_at_best, format_with_path


class Offers(Struct):
    """A ranking of offers, and what is known of each tree of the forest that they would grow."""

    prices: Prices
    by_counts: bool  # whether a path needs only enough free slots, wherever they lie
    size: int
    bound: float  # that an offer must beat to enter the ranking
    tree: Ints  # [rank]
    path: Ints  # [rank] in `Network.paths`
    added: Floats  # [rank] priced cost
    free: Words2  # [tree, word] on all of its links
    lowest: Ints  # [tree] its first free block, taken alone
    links_price: Floats  # [tree]
    cost: Floats  # [tree] priced
    joints: int  # the nodes, in trees old or new, at which a path could start
    joint_tree: Ints  # [joint]
    joint_pair: Ints  # [joint] of that node and the destination
    path_price: Floats2  # [joint, lane] the tree's links price with each path not yet tried
    scale: Floats  # [joint] the least priced cost for each unit of that price
    at_least: Floats  # [joint] the least that a path not yet tried could add

    def __init__(self, state: State, prices: Prices, capacity: int) -> None:
        trees = len(state.demand.destinations) + 1
        self.prices = prices
        self.tree, self.path, self.added = ints(capacity), ints(capacity), floats(capacity)
        self.free, self.lowest = words(trees, len(state.row)), ints(trees)
        self.links_price, self.cost = floats(trees), floats(trees)
        most = trees * state.network.graph.nodes
        self.joint_tree, self.joint_pair = ints(most), ints(most)
        self.path_price, self.scale, self.at_least = floats(most, LANES), floats(most), floats(most)


@kernel
def appraise(state: State, offers: Offers, forest: Forest, tree: int) -> None:
    """Note a tree's free slots and price. Call it whenever the tree has grown."""
    common_slots(state, forest, tree, offers.free[tree])
    lowest = 0 if offers.by_counts else first_block(offers.free[tree], forest.width[tree], 0)
    offers.lowest[tree] = lowest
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


@kernel
def grown_first_slot(state: State, offers: Offers, tree: int, path: int, modulation: int) -> int:
    """The first free block of a tree with a path added, or NOWHERE."""
    paths = state.network.paths
    if offers.by_counts:
        most = state.network.slots - state.demand.width[modulation]
        for hop in range(paths.hops[path]):
            if state.spectrum.used[link_on(paths, path, hop)] > most:
                return NOWHERE
        return 0
    for word in range(len(state.row)):
        state.row[word] = offers.free[tree, word]
    for hop in range(paths.hops[path]):
        keep_bits(state.row, state.spectrum.free[link_on(paths, path, hop)])
    return first_block(state.row, state.demand.width[modulation], offers.lowest[tree])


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


@inline
def smaller(a: float, b: float) -> float:
    return a if a < b else b  # one instruction, where `min` also looks for NaN


@inline
def _add_joint(state: State, offers: Offers, forest: Forest, start: Joint, to: int) -> None:
    """Price all paths from one joint at once."""
    tree, node = start
    prices, paths, joint = offers.prices, state.network.paths, offers.joints
    pair = node * paths.nodes + to
    a = b = c = d = e = f = offers.links_price[tree]
    for hop in range((paths.start[pair + 1] - paths.start[pair]) // LANES):
        at = paths.start[pair] + hop * LANES
        a, b = a + prices.of_link[paths.links[at]], b + prices.of_link[paths.links[at + 1]]
        c, d = c + prices.of_link[paths.links[at + 2]], d + prices.of_link[paths.links[at + 3]]
        e, f = e + prices.of_link[paths.links[at + 4]], f + prices.of_link[paths.links[at + 5]]
    row = offers.path_price[joint]
    row[0], row[1], row[2], row[3], row[4], row[5] = a, b, c, d, e, f
    modulation = format_at_best(state.network, forest, start, to)
    scale = offers.scale[joint] = priced(prices, 1.0, modulation, offers.lowest[tree])
    offers.joint_tree[joint], offers.joint_pair[joint] = tree, pair
    least = smaller(smaller(smaller(a, b), smaller(c, d)), smaller(e, f))
    offers.at_least[joint] = scale * least - offers.cost[tree] if modulation else math.inf
    offers.joints += 1


@inline
def _try_path(state: State, offers: Offers, forest: Forest, joint: int, lane: int) -> None:
    """Rank a path if it meets the tree nowhere else and leaves it a free block."""
    tree, price = offers.joint_tree[joint], offers.path_price[joint, lane]
    path = offers.joint_pair[joint] * LANES + lane
    paths, modulation = state.network.paths, format_with_path(state.network, forest, tree, path)
    lowest = priced(offers.prices, price, modulation, offers.lowest[tree]) - offers.cost[tree]
    if not modulation or lowest >= offers.bound:
        return
    for hop in range(paths.hops[path]):
        link = link_on(paths, path, hop)
        if tree < forest.size and contains(state, forest, tree, state.network.graph.head[link]):
            return
    slot = grown_first_slot(state, offers, tree, path, modulation)
    added = priced(offers.prices, price, modulation, slot) - offers.cost[tree]
    if slot != NOWHERE and added < offers.bound:
        _rank(offers, tree, path, added)


@inline
def _least(values: Floats, count: int) -> int:
    best, least = 0, values[0]
    for at in range(1, count):
        best, least = (at, values[at]) if values[at] < least else (best, least)
    return best


@kernel
def rank_offers(state: State, offers: Offers, forest: Forest, to: int) -> None:
    """Rank the ways to join any node of any tree, or to start a new one with a free transmitter.

    Paths are tried from the most promising on, until none that is left could enter the ranking.
    """
    offers.size, offers.joints, offers.bound = 0, 0, math.inf
    appraise_new_tree(offers, forest)
    for tree in range(min(forest.size + 1, most_trees(state))):
        passes = tree < forest.size and contains(state, forest, tree, to)
        hops = forest.hops[tree] if tree < forest.size and not passes else 0
        for hop in range(hops + 1):
            node = to if passes else state.demand.source
            if hop < hops:
                node = state.network.graph.head[forest.links[tree, hop]]
            _add_joint(state, offers, forest, (tree, node), to)
    while offers.joints:
        joint = _least(offers.at_least, offers.joints)
        if not offers.at_least[joint] < offers.bound:
            return
        tree, price = offers.joint_tree[joint], offers.path_price[joint]
        lane = _least(price, LANES)
        _try_path(state, offers, forest, joint, lane)
        price[lane] = math.inf
        least = price[_least(price, LANES)]
        offers.at_least[joint] = offers.scale[joint] * least - offers.cost[tree]
