"""Grows draft forests destination by destination, at the least priced cost that still fits."""

from eon_gym.compiled import Struct, inline, kernel
from eon_gym.forests.forest import ROUTED, Forest, clear, graft_path, signature
from eon_gym.forests.job import Job
from eon_gym.forests.offers import Offers, appraise, rank_offers
from eon_gym.forests.prices import Prices, update_prices


class Grower(Struct):
    """One set of prices, and the different drafts that it gives for the waiting request."""

    offers: Offers
    serial: int
    size: int
    drafts: tuple[Forest, ...]

    def __init__(self, job: Job, prices: Prices, orders: int) -> None:
        self.offers = Offers(job, prices, 1)
        self.drafts = tuple(Forest(job) for _ in range(orders))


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
def _grow(job: Job, offers: Offers, forest: Forest, order: int) -> bool:
    clear(job, forest)
    size = job.demand.size
    for step in range(size):
        to = job.demand.nearest[_rank_in_order(order, step, size)]
        rank_offers(job, offers, forest, to)
        if not offers.size:
            return False
        graft_path(job, forest, offers.tree[0], job.network.paths, offers.path[0])
        if step < size - 1:
            appraise(job, offers, forest, offers.tree[0])
    forest.status = ROUTED
    return True


@kernel
def grow_drafts(job: Job, grower: Grower) -> None:
    """Try each order of insertion, and keep the drafts that differ."""
    if grower.serial == job.demand.serial:
        return
    grower.serial, grower.size = job.demand.serial, 0
    update_prices(job, grower.offers.prices)
    orders = len(grower.drafts)
    for order in range(orders if job.demand.size > 2 else min(orders, job.demand.size)):
        draft = grower.drafts[grower.size]
        new = _grow(job, grower.offers, draft, order)
        for earlier in range(grower.size):
            new = new and signature(grower.drafts[earlier], False) != signature(draft, False)
        grower.size += new
