"""A local search that fits all requests below a slot cap, and lowers the cap whenever they fit.

Each request has a pool of forests. A waiting request takes the forest and the slots where it
displaces least, and the requests that it displaces wait in turn. A request that has often waited
weighs more, so the hard ones are placed first: the search finds the order as well as the forests.
"""

import math
from collections.abc import Sequence

import numpy as np

from eon_gym.compiled import Floats, Ints, Ints2, Struct, entry, floats, inline, ints, kernel
from eon_gym.forests.light_forest import LightForest
from eon_gym.simulation.scenario import Scenario

_PRICE_WEIGHT = 0.5  # of a forest's own cost, against that of the slots that it displaces


class Packing(Struct):
    """The state of the search: the pools as flat arrays, the current plan and the best one."""

    first_forest: Ints  # [request + 1] the first forest of its pool
    first_tree: Ints  # [forest + 1]
    first_link: Ints  # [tree + 1]
    links: Ints
    width: Ints  # [tree]
    price: Floats  # [forest]
    link_price: Floats  # [link]
    slot_cap: int
    owner: Ints2  # [link, slot] a request, or the number of requests where the slot is free
    weight: Floats  # [request + 1] how much it costs to displace
    chosen: Ints  # [request] its forest, or -1 while it waits
    slot: Ints  # [tree] its first slot, or the one last tried
    waiting: Ints  # the requests that have no forest now
    waiting_count: int
    best_msi: int
    best_chosen: Ints
    best_slot: Ints
    column: Floats  # scratch [slot] the cost of taking it on all of one tree's links

    def __init__(
        self, scenario: Scenario, pools: Sequence[Sequence[LightForest]], link_price: Floats
    ) -> None:
        """Start from the first forest of each pool. Together these must be a valid plan."""
        forests = [forest for pool in pools for forest in pool]
        trees = [tree for forest in forests for tree in forest.trees]
        self.first_forest = np.cumsum([0, *map(len, pools)])
        self.first_tree = np.cumsum([0, *(len(forest.trees) for forest in forests)])
        self.first_link = np.cumsum([0, *(len(tree.links) for tree in trees)])
        self.links = np.array([scenario.spectra[link] for tree in trees for link in tree.links])
        self.width, self.link_price = np.array([tree.width for tree in trees]), link_price
        of_trees = self.width * np.add.reduceat(link_price[self.links], self.first_link[:-1])
        self.price = np.add.reduceat(of_trees, self.first_tree[:-1])
        self.chosen = self.first_forest[:-1].copy()
        self.slot = np.array([tree.first_slot for tree in trees])
        self.best_chosen, self.best_slot = self.chosen.copy(), self.slot.copy()
        tops = (tree.first_slot + tree.width for pool in pools for tree in pool[0].trees)
        self.slot_cap = self.best_msi = max(tops)
        self.owner, self.column = ints(len(link_price), self.slot_cap), floats(self.slot_cap)
        self.weight, self.waiting = floats(len(pools) + 1), ints(len(pools))
        return_to_best(self)


@inline
def _trees(packing: Packing, forest: int) -> range:
    """Return the numbers of a forest's trees."""
    return range(packing.first_tree[forest], packing.first_tree[forest + 1])


@inline
def _link_range(packing: Packing, tree: int) -> range:
    """Return the positions of a tree's links in `packing.links`."""
    return range(packing.first_link[tree], packing.first_link[tree + 1])


@inline
def _slots(packing: Packing, tree: int) -> range:
    """Return the slots of a tree's block."""
    return range(packing.slot[tree], packing.slot[tree] + packing.width[tree])


@kernel
def _set_owner(packing: Packing, forest: int, owner: int) -> None:
    """Mark every slot of a forest as belonging to `owner`."""
    for tree in _trees(packing, forest):
        for step in _link_range(packing, tree):
            for slot in _slots(packing, tree):
                packing.owner[packing.links[step], slot] = owner


@kernel
def _evict(packing: Packing, request: int) -> None:
    """Free a request's slots and put it on the waiting list. A free slot's owner is ignored."""
    if request < len(packing.chosen):
        _set_owner(packing, packing.chosen[request], len(packing.chosen))
        packing.chosen[request], packing.waiting[packing.waiting_count] = -1, request
        packing.waiting_count += 1


@kernel
def _bar_siblings(packing: Packing, forest: int, tree: int, link: int) -> None:
    """Keep a tree out of the slots that earlier trees of its forest would take on a link."""
    for sibling in range(packing.first_tree[forest], tree):
        for step in _link_range(packing, sibling):
            if packing.links[step] == link:
                for slot in _slots(packing, sibling):
                    packing.column[slot] = 1e12


@kernel
def _position_trees(packing: Packing, forest: int, enough: float) -> float:
    """Put each tree where it displaces least; return the cost, or infinity above `enough`."""
    total, column, slot_cap = 0.0, packing.column, packing.slot_cap
    for tree in _trees(packing, forest):
        for slot in range(slot_cap):
            column[slot] = 0.0
        for step in _link_range(packing, tree):
            link = packing.links[step]
            for slot in range(slot_cap):
                column[slot] += packing.link_price[link] * packing.weight[packing.owner[link, slot]]
            _bar_siblings(packing, forest, tree, link)
        width, least = packing.width[tree], math.inf
        for first in range(slot_cap - width + 1):
            displaced = 0.0
            for slot in range(first, first + width):
                displaced += column[slot]
            if displaced < least:
                packing.slot[tree], least = first, displaced
        total += least
        if total > enough or total >= 1e12:
            return math.inf
    return total


@kernel
def _place_request(packing: Packing, request: int, price_weight: float, limit: float) -> bool:
    """Give a request its best forest and slots, evicting others, if that scores below `limit`."""
    best, least = -1, limit
    for forest in range(packing.first_forest[request], packing.first_forest[request + 1]):
        own = price_weight * packing.price[forest]
        score = own + _position_trees(packing, forest, least - own) if own < least else math.inf
        if score < least:
            best, least = forest, score
    if best < 0:
        return False
    for tree in _trees(packing, best):
        for step in _link_range(packing, tree):
            for slot in _slots(packing, tree):
                _evict(packing, packing.owner[packing.links[step], slot])
    packing.chosen[request] = best
    _set_owner(packing, best, request)
    return True


@kernel
def _keep_as_best(packing: Packing) -> None:
    """Save the current plan as the best one, with its maximum slot index."""
    packing.best_msi = 0
    for request in range(len(packing.chosen)):
        packing.best_chosen[request] = packing.chosen[request]
        for tree in _trees(packing, packing.chosen[request]):
            packing.best_slot[tree] = packing.slot[tree]
            packing.best_msi = max(packing.best_msi, packing.slot[tree] + packing.width[tree])


@entry
def return_to_best(packing: Packing) -> None:
    """Restore the best plan saved so far as the current one."""
    packing.slot_cap, packing.waiting_count, nobody = packing.best_msi, 0, len(packing.chosen)
    packing.owner[:] = nobody
    for request in range(nobody):
        packing.chosen[request] = packing.best_chosen[request]
        for tree in _trees(packing, packing.chosen[request]):
            packing.slot[tree] = packing.best_slot[tree]
        _set_owner(packing, packing.chosen[request], request)


@entry
def lower_slot_cap(packing: Packing, uniform: Floats) -> bool:
    """Place one waiting request for each random number, lowering the cap when none waits.

    Return False once some request cannot fit below the cap even alone.
    """
    for move in range(len(uniform)):
        if not packing.waiting_count:
            _keep_as_best(packing)
            packing.slot_cap = packing.best_msi - 1
            packing.weight[: len(packing.chosen)] = 1.0
            for link in range(len(packing.owner)):
                _evict(packing, packing.owner[link, packing.slot_cap])
        at = int(uniform[move] * packing.waiting_count)
        request = packing.waiting[at]
        packing.waiting_count -= 1
        packing.waiting[at] = packing.waiting[packing.waiting_count]
        if not _place_request(packing, request, _PRICE_WEIGHT * packing.weight[request], math.inf):
            return False
        packing.weight[request] += 1.0
    return True


@entry
def trim_cost(packing: Packing, start: int, stop: int) -> None:
    """Move requests `start` to `stop` - 1 to their cheapest forests that displace nobody."""
    packing.weight[: len(packing.chosen)] = 1e9
    for request in range(start, stop):
        old = packing.chosen[request]
        _set_owner(packing, old, len(packing.chosen))
        if not _place_request(packing, request, 1.0, packing.price[old]):
            _set_owner(packing, old, request)
    if stop == len(packing.chosen):
        _keep_as_best(packing)
