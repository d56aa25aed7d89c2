"""A shortlist of promising slot blocks with their features, the best by `least-harm` first."""

import math

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.pair_loss import (
    FeasiblePlacements,
    pair_loss,
    scarcity,
    try_tree,
    update_feasible,
)
from eon_gym.builders.priced.parameters import Pricing
from eon_gym.builders.priced.placement import NO_LOSS, free_edges
from eon_gym.builders.priced.prices import Prices, priced_cost, update_prices
from eon_gym.builders.priced.timed_loss import TimedLossModel, timed_loss, update_timed_model
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Singles,
    Struct,
    Words,
    Words2,
    floats,
    inline,
    ints,
    kernel,
)
from eon_gym.envs.core.features import HALF_COST, HALF_LINKS, HALF_TREES, saturating
from eon_gym.envs.route_slot.routes import RouteSet, unplace
from eon_gym.forests.fitting import common_slots, first_fit_tree
from eon_gym.forests.forest import NOWHERE, Forest, cost_of, links_in
from eon_gym.forests.formats import settle_at, unplace_tree
from eon_gym.forests.state import State, link_sets
from eon_gym.optics.bits import copy_bits, count_ones, first_block, run_end, run_start, same_bits
from eon_gym.optics.segments import keep_block_starts
from eon_gym.optics.spectrum import utilisation

SHORTLIST_FEATURES = (
    *("fits", "cost", "links", "trees", "modulation", "slot_position", "contact", "slack"),
    *("starts", "room", "bottleneck", "excess_cost", "price", "present_price", "harm"),
)
TIMED_FEATURES = (*SHORTLIST_FEATURES, "untimed_harm")
#: `least-harm` takes the least product of these, each to its power.
POWERS = {"price": 0.9, "harm": 0.6, "excess_cost": 1.1}
_PRICE_POWER, _COST_POWER = (POWERS[name] / POWERS["harm"] for name in ("price", "excess_cost"))
_PRICING = Pricing(utilisation=0.5, long_run=12.0, slot=0.0, width_power=0.75)
_OPEN_SIDES = 0.5  # harm is 1 + this × the share of a block's sides that touch a free slot
_UNTIMED = len(SHORTLIST_FEATURES)
_MEMORY = 128  # trees
_FACTOR, _PRICE, _PRESENT_PRICE, _LATER_LOSS, _STARTS, _ROOM, _BOTTLENECK, _COLUMNS = range(8)


class Shortlist(Struct):
    feasible: FeasiblePlacements
    is_timed: bool
    timed: TimedLossModel
    prices: Prices
    present_prices: Prices
    of_route: Floats2  # [route, column]
    size: int
    route: Ints  # [action]
    slot: Ints  # [action]
    key: Floats  # [action] its route's factor × its harm
    loss: Floats  # [action]
    untimed_loss: Floats  # [action]
    known: int  # trees whose least harm has been found at this step
    known_links: Words2  # [known, word]
    known_width: Ints
    known_loss: Floats

    def __init__(
        self, caches: SharedCaches, routes: int, actions: int, time_unit: float | None
    ) -> None:
        self.feasible, self.is_timed = FeasiblePlacements(caches), time_unit is not None
        if time_unit is not None:
            self.timed = TimedLossModel(caches.state, self.feasible, time_unit)
        self.prices, self.present_prices = (
            caches.get(Prices, _PRICING),
            caches.get(Prices, Pricing()),
        )
        self.of_route = floats(routes, _COLUMNS)
        self.route = ints(actions)
        self.slot = ints(actions)
        self.key, self.loss, self.untimed_loss = (floats(actions) for _ in range(3))
        self.known_links = link_sets(caches.state, _MEMORY)
        self.known_width, self.known_loss = ints(_MEMORY), floats(_MEMORY)


@inline
def _open_share(state: State, forest: Forest, tree: int, slot: int) -> float:
    forest.first_slot[tree] = slot
    share = free_edges(state, forest, tree) / (2 * forest.hops[tree])
    forest.first_slot[tree] = NOWHERE
    return share


@inline
def _edge_factor(state: State, forest: Forest, tree: int, slot: int) -> float:
    return 1.0 + _OPEN_SIDES * _open_share(state, forest, tree, slot)


@inline
def _loss(
    state: State, feasible: FeasiblePlacements, forest: Forest, tree: int, slot: int
) -> float:
    return _edge_factor(state, forest, tree, slot) * pair_loss(feasible, slot, forest.width[tree])


@inline
def _next_end(starts: Words, after: int) -> int:
    """Return the next first slot that puts a block at either end of a free run, or NOWHERE."""
    last = run_end(starts, after) - 1 if after >= 0 else NOWHERE
    return last if last > after else first_block(starts, 1, after + 1)


@kernel
def _least_loss(state: State, shortlist: Shortlist, forest: Forest, tree: int) -> float:
    """Return the least capacity loss of a tree that is not yet placed. Routes share the result."""
    links, width, least = forest.link_set[tree], forest.width[tree], math.inf
    for at in range(shortlist.known):
        if shortlist.known_width[at] == width and same_bits(shortlist.known_links[at], links):
            return shortlist.known_loss[at]
    try_tree(shortlist.feasible, forest, tree)
    common_slots(state, forest, tree, state.row)
    keep_block_starts(state.network.segments, state.row, forest.width[tree])
    slot = _next_end(state.row, NOWHERE)
    while slot != NOWHERE:
        least = min(least, _loss(state, shortlist.feasible, forest, tree, slot))
        slot = _next_end(state.row, slot)
    at = min(shortlist.known, _MEMORY - 1)
    copy_bits(links, shortlist.known_links[at])
    shortlist.known_width[at], shortlist.known_loss[at], shortlist.known = width, least, at + 1
    return least


@kernel
def _measure_route(state: State, shortlist: Shortlist, routes: RouteSet, route: int) -> None:
    """Measure what all blocks of a route share. Its next tree stays loaded in `feasible`."""
    forest, row, tree = routes.forests[route], shortlist.of_route[route], routes.placed
    row[_PRICE] = priced_cost(shortlist.prices, forest, False)
    row[_PRESENT_PRICE] = priced_cost(shortlist.present_prices, forest, False)
    row[_FACTOR] = row[_PRICE] ** _PRICE_POWER * float(cost_of(forest)) ** _COST_POWER
    row[_LATER_LOSS] = row[_STARTS] = row[_BOTTLENECK] = 0.0
    for later in range(1, forest.size if tree == 0 else 0):
        row[_LATER_LOSS] += _least_loss(state, shortlist, forest, later)
    for word in range(len(state.row)):
        row[_STARTS] += count_ones(routes.starts[route, word])
    for hop in range(forest.hops[tree]):
        row[_BOTTLENECK] = max(
            row[_BOTTLENECK], utilisation(state.spectrum, forest.links[tree, hop])
        )
    try_tree(shortlist.feasible, forest, tree)
    row[_ROOM] = shortlist.feasible.least


@kernel
def _leaves_room(state: State, forest: Forest, tree: int, slot: int) -> bool:
    """Return whether first-fit could still place the route's remaining trees."""
    forest.first_slot[tree], fits = slot, True
    for later in range(tree + 1, forest.size):
        fits = fits and first_fit_tree(state, forest, later)
    unplace(state, forest, tree)
    return fits


@inline
def _sort_in(
    shortlist: Shortlist, at: int, route: int, slot: int, losses: tuple[float, float]
) -> None:
    """Insert a block in order among the first `at` entries, overwriting the entry at `at`."""
    key = shortlist.of_route[route, _FACTOR] * losses[0]
    while at and shortlist.key[at - 1] > key:
        shortlist.route[at], shortlist.slot[at] = shortlist.route[at - 1], shortlist.slot[at - 1]
        shortlist.key[at], shortlist.loss[at] = shortlist.key[at - 1], shortlist.loss[at - 1]
        shortlist.untimed_loss[at] = shortlist.untimed_loss[at - 1]
        at -= 1
    shortlist.route[at], shortlist.slot[at], shortlist.key[at] = route, slot, key
    shortlist.loss[at], shortlist.untimed_loss[at] = losses


@kernel
def make_shortlist(state: State, shortlist: Shortlist, routes: RouteSet) -> None:
    """Fill the shortlist with the best blocks at the ends of the open routes' free runs."""
    update_feasible(state, shortlist.feasible)
    update_prices(state, shortlist.prices)
    update_prices(state, shortlist.present_prices)
    shortlist.size = shortlist.known = 0
    most, tree = len(shortlist.key), routes.placed
    for route in range(routes.size):
        forest, row = routes.forests[route], shortlist.of_route[route]
        slot = _next_end(routes.starts[route], NOWHERE)
        if slot != NOWHERE:
            _measure_route(state, shortlist, routes, route)
        while slot != NOWHERE:
            settle_at(state, forest, tree, slot)
            loss = row[_LATER_LOSS] + _loss(state, shortlist.feasible, forest, tree, slot)
            enters = shortlist.size < most or row[_FACTOR] * loss < shortlist.key[most - 1]
            if enters and _leaves_room(state, forest, tree, slot):
                shortlist.size = min(shortlist.size + 1, most)
                _sort_in(shortlist, shortlist.size - 1, route, slot, (loss, loss))
            unplace_tree(state, forest, tree)
            slot = _next_end(routes.starts[route], slot)


@kernel
def time_shortlist(state: State, shortlist: Shortlist, routes: RouteSet, leaves: Floats2) -> None:
    """Sort the shortlist again by capacity loss over time. Later trees' losses scale with it."""
    update_timed_model(state, shortlist.timed, leaves)
    tree, before, after = routes.placed, 0.0, 0.0
    for route in range(routes.size):
        forest, is_on_trial = routes.forests[route], False
        for at in range(shortlist.size):
            if shortlist.route[at] == route:
                if not is_on_trial:
                    try_tree(shortlist.feasible, forest, tree)
                slot, is_on_trial = shortlist.slot[at], True
                settle_at(state, forest, tree, slot)
                timed = timed_loss(state, shortlist.timed, slot, forest.width[tree])
                before += shortlist.loss[at] - shortlist.of_route[route, _LATER_LOSS]
                shortlist.loss[at] = timed * _edge_factor(state, forest, tree, slot)
                after += shortlist.loss[at]
                unplace_tree(state, forest, tree)
    for at in range(shortlist.size):
        later = shortlist.of_route[shortlist.route[at], _LATER_LOSS] * after / max(before, NO_LOSS)
        losses = shortlist.loss[at] + later, shortlist.untimed_loss[at]
        _sort_in(shortlist, at, shortlist.route[at], shortlist.slot[at], losses)


@inline
def _relative(value: float, first: float) -> float:
    return min(max(0.5 + math.log(value / first) / 8, 0.0), 1.0)


@kernel
def write_features(state: State, shortlist: Shortlist, routes: RouteSet, out: Singles) -> None:
    """Write the scarcity and then each feature into the last part of an observation."""
    actions, tree, leader = len(shortlist.key), routes.placed, shortlist.route[0]
    begin = len(out) - actions * (_UNTIMED + shortlist.is_timed)
    for at in range(begin, len(out)):
        out[at] = 0.0
    out[begin - 1], first_cost = scarcity(shortlist.feasible), 0
    for action in range(shortlist.size):
        route, slot = shortlist.route[action], shortlist.slot[action]
        forest, row, starts = routes.forests[route], shortlist.of_route[route], routes.starts[route]
        settle_at(state, forest, tree, slot)
        cost, spare = cost_of(forest), run_end(starts, slot) - run_start(starts, slot) - 1
        first_cost = first_cost if action else cost
        values = (
            1.0,
            saturating(cost, HALF_COST),
            saturating(links_in(forest), HALF_LINKS),
            saturating(forest.size - tree, HALF_TREES),
            forest.modulation[tree] / state.network.modulations,
            slot / state.network.slots,
            1.0 - _open_share(state, forest, tree, slot),
            saturating(spare, forest.width[tree]),
            saturating(row[_STARTS], 8.0),
            saturating(row[_ROOM], 8.0),
            row[_BOTTLENECK],
            _relative(cost, first_cost),
            _relative(row[_PRICE], shortlist.of_route[leader, _PRICE]),
            _relative(row[_PRESENT_PRICE], shortlist.of_route[leader, _PRESENT_PRICE]),
            _relative(shortlist.loss[action], shortlist.loss[0]),
        )
        unplace_tree(state, forest, tree)
        for feature in range(_UNTIMED):
            out[begin + feature * actions + action] = values[feature]
        if shortlist.is_timed:
            untimed = _relative(shortlist.untimed_loss[action], shortlist.untimed_loss[0])
            out[begin + _UNTIMED * actions + action] = untimed
