"""Grows unplaced forests one destination at a time, by the cheapest branch that still fits."""

import math

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.branches import CandidateBranches, appraise, rank_branches
from eon_gym.builders.priced.parameters import Pricing
from eon_gym.builders.priced.prices import Prices, update_prices
from eon_gym.compiled import Floats, Struct, floats, inline, kernel
from eon_gym.forests.admission import NO_TRANSMITTER, note_refusal
from eon_gym.forests.forest import ROUTED, Forest, clear, graft_path, same_routing
from eon_gym.forests.state import State, most_trees


class ForestGrower(Struct):
    """One set of link costs, and the distinct forests that it gives for the current request."""

    branches: CandidateBranches
    version: int
    size: int
    unplaced_forests: tuple[Forest, ...]
    log_price: Floats  # [forest] log cost under first-fit; infinite until it is computed

    def __init__(self, caches: SharedCaches, pricing: Pricing, by_counts: bool = False) -> None:
        self.branches = CandidateBranches(caches.state, caches.get(Prices, pricing), 1)
        self.branches.by_counts = by_counts
        self.unplaced_forests = tuple(Forest(caches.state) for _ in range(pricing.orders))
        self.log_price = floats(pricing.orders)


@inline
def _rank_in_order(order: int, step: int, size: int) -> int:
    """Return which destination, counted from the nearest, an insertion order takes at a step."""
    if order == 0:
        return step
    if order == 1:
        return size - 1 - step
    if order == 2:  # the farthest, and then from the nearest
        return (step + size - 1) % size
    return (step + size // 2) % size  # from the middle outwards, and then the near half


@kernel
def _grow(state: State, branches: CandidateBranches, forest: Forest, order: int) -> bool:
    """Route a forest by adding each destination's cheapest branch; return False if one has none."""
    clear(state, forest)
    size = state.request.size
    for step in range(size):
        to = state.request.nearest[_rank_in_order(order, step, size)]
        rank_branches(state, branches, forest, to)
        if not branches.size:
            note_refusal(state, NO_TRANSMITTER * (forest.size >= most_trees(state)))
            return False
        graft_path(state, forest, branches.tree[0], state.network.paths, branches.path[0])
        if step < size - 1:
            appraise(state, branches, forest, branches.tree[0])
    forest.status = ROUTED
    return True


@kernel
def grow_forests(state: State, grower: ForestGrower) -> None:
    """Grow a forest for each insertion order, and keep those whose routing differs."""
    if grower.version == state.spectrum.version:
        return
    grower.version, grower.size = state.spectrum.version, 0
    update_prices(state, grower.branches.prices)
    orders = len(grower.unplaced_forests)
    for order in range(orders if state.request.size > 2 else min(orders, state.request.size)):
        unplaced, grower.log_price[grower.size] = grower.unplaced_forests[grower.size], math.inf
        new = _grow(state, grower.branches, unplaced, order)
        for earlier in range(grower.size):
            new = new and not same_routing(grower.unplaced_forests[earlier], unplaced)
        grower.size += new
