"""Grows draft forests destination by destination, at the least priced cost that still fits."""

import math

from eon_gym.builders.builder import SharedParts
from eon_gym.builders.priced.offers import Offers, appraise, rank_offers
from eon_gym.builders.priced.prices import Prices, update_prices
from eon_gym.builders.priced.recipes import Pricing
from eon_gym.compiled import Floats, Struct, floats, inline, kernel
from eon_gym.forests.admission import NO_TRANSMITTER, note_refusal
from eon_gym.forests.forest import ROUTED, Forest, clear, graft_path, same_routing
from eon_gym.forests.state import State, most_trees


class Grower(Struct):
    """One set of prices, and the different drafts that it gives for the waiting request."""

    offers: Offers
    version: int
    size: int
    drafts: tuple[Forest, ...]
    log_price: Floats  # [draft] under first-fit; infinite until a builder has worked it out

    def __init__(self, parts: SharedParts, pricing: Pricing, by_counts: bool = False) -> None:
        self.offers = Offers(parts.state, parts.get(Prices, pricing), 1)
        self.offers.by_counts = by_counts
        self.drafts = tuple(Forest(parts.state) for _ in range(pricing.orders))
        self.log_price = floats(pricing.orders)


@inline
def _rank_in_order(order: int, step: int, size: int) -> int:
    """Which destination, counted from the nearest, an order inserts at a step."""
    if order == 0:
        return step
    if order == 1:
        return size - 1 - step
    if order == 2:  # the farthest, and then from the nearest
        return (step + size - 1) % size
    return (step + size // 2) % size  # from the middle outwards, and then the near half


@kernel
def _grow(state: State, offers: Offers, forest: Forest, order: int) -> bool:
    clear(state, forest)
    size = state.demand.size
    for step in range(size):
        to = state.demand.nearest[_rank_in_order(order, step, size)]
        rank_offers(state, offers, forest, to)
        if not offers.size:
            note_refusal(state, NO_TRANSMITTER * (forest.size >= most_trees(state)))
            return False
        graft_path(state, forest, offers.tree[0], state.network.paths, offers.path[0])
        if step < size - 1:
            appraise(state, offers, forest, offers.tree[0])
    forest.status = ROUTED
    return True


@kernel
def grow_drafts(state: State, grower: Grower) -> None:
    """Try each order of insertion, and keep the drafts that differ."""
    if grower.version == state.spectrum.version:
        return
    grower.version, grower.size = state.spectrum.version, 0
    update_prices(state, grower.offers.prices)
    orders = len(grower.drafts)
    for order in range(orders if state.demand.size > 2 else min(orders, state.demand.size)):
        draft, grower.log_price[grower.size] = grower.drafts[grower.size], math.inf
        new = _grow(state, grower.offers, draft, order)
        for earlier in range(grower.size):
            new = new and not same_routing(grower.drafts[earlier], draft)
        grower.size += new
