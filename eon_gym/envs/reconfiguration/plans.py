"""Plans: sequences of moves that would free enough spectrum for a request that nothing fits.

The request is first routed by counts of free slots alone, which gives an unplaced forest (a draft).
Each of its trees takes the slot block that overlaps fewest established trees, provided that those
can all be retuned, one at a time. The moves are tried on the real spectrum, and then undone.
"""

import numpy as np

from eon_gym.builders.priced.growth import ForestGrower, grow_forests
from eon_gym.builders.priced.loss import update_loss_model
from eon_gym.builders.priced.parameters import BALANCED_PRICING, Pricing
from eon_gym.builders.priced.placement import Placer, best_placement
from eon_gym.builders.priced.prices import Prices, priced_cost, update_prices
from eon_gym.compiled import (
    Flags,
    Floats,
    Ints,
    Ints2,
    Struct,
    Words2,
    Words3,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.forests.forest import NOWHERE, Forest, clear, graft_path, has_trees, meets
from eon_gym.forests.formats import keep_slots_for
from eon_gym.forests.state import State, link_sets, most_trees
from eon_gym.network.paths import paths_between
from eon_gym.network.routes import FAR
from eon_gym.optics.availability import update_availability
from eon_gym.optics.bits import NONE, copy_bits, first_block, has_bit, span, word_range
from eon_gym.optics.segments import keep_block_starts
from eon_gym.simulation.connections import Connections, sort_key
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.retuning import is_admissible, lift, move_tree, set_down

_PRICINGS = (
    Pricing(slot=0.0),
    Pricing(utilisation=2.0, long_run=4.0, slot=0.0),
    Pricing(utilisation=1.0, slot=0.0, orders=2),
    Pricing(utilisation=8.0, slot=0.0, orders=2),
)
_MOST_PLANS = 32
_UNUSABLE = 1 << 20  # more trees than are in any block's way


class Plans(Struct):
    size: int
    order: Ints  # [rank] the plans, shortest first and then cheapest
    length: Ints  # [plan] its moves
    price: Floats  # [plan] of the forest that it makes room for
    trees: Ints2  # [plan, move] in the table of connections
    slots: Ints2  # [plan, move] where it goes
    old_slots: Ints2  # [plan, move] where it was; only while the plan is tried
    growers: tuple[ForestGrower, ...]
    prices: Prices
    placer: Placer
    # Scratch:
    tried: int
    tried_size: Ints  # [draft tried] its number of trees
    tried_links: Words3  # [draft tried, tree, word]
    unplaced: Forest
    held: Forest
    reserved: Words2  # [link, word] for the draft's trees
    crossing: Ints  # the established trees that share a link with the tree being placed
    crossed: int
    is_on_trial: Flags  # [link]
    in_the_way: Ints  # [slot + 1] how many of those a block from there would meet

    def __init__(self, simulation: Simulation, placer: Placer, moves: int) -> None:
        caches, state, guard = (
            simulation.caches,
            simulation.state,
            simulation.caches.optics.guard_slots,
        )
        self.order, self.length = ints(_MOST_PLANS), ints(_MOST_PLANS)
        self.price, self.tried_size = floats(_MOST_PLANS), ints(_MOST_PLANS)
        self.tried_links = link_sets(state, _MOST_PLANS, len(state.request.destinations))
        self.trees, self.slots, self.old_slots = (ints(_MOST_PLANS, moves) for _ in range(3))
        self.growers = tuple(caches.get(ForestGrower, pricing, True) for pricing in _PRICINGS)
        self.prices = caches.get(Prices, BALANCED_PRICING)
        self.placer, self.unplaced, self.held = placer, Forest(state), Forest(state)
        self.reserved = words(*state.spectrum.free.shape)
        self.crossing = ints(len(state.spectrum.used) * state.network.slots // (1 + guard))
        self.is_on_trial = np.zeros(len(state.spectrum.used), bool)
        self.in_the_way = ints(state.network.slots + 1)


@kernel
def find_plans(simulation: Simulation, plans: Plans, most: int) -> None:
    """Discard all plans, and find new ones by routing the request. `try_forest` may add more."""
    state, plans.size, plans.tried = simulation.state, 0, 0
    update_prices(state, plans.prices)
    update_loss_model(state, plans.placer.loss_model)
    for source in range(len(plans.growers)):
        grow_forests(state, plans.growers[source])
        for at in range(plans.growers[source].size):
            try_forest(simulation, plans, plans.growers[source].unplaced_forests[at], most)
    paths, request = state.network.paths, state.request
    for path in paths_between(paths, request.source, request.destinations[0]):
        if request.size == 1:
            clear(state, plans.unplaced)
            graft_path(state, plans.unplaced, 0, paths, path)
            try_forest(simulation, plans, plans.unplaced, most)


@kernel
def try_forest(simulation: Simulation, plans: Plans, unplaced: Forest, most: int) -> None:
    """Keep a plan of at most so many moves for a forest, if it is new and one is found."""
    is_new = plans.tried < _MOST_PLANS and unplaced.size <= most_trees(simulation.state)
    plan = plans.size
    for at in range(plans.tried):
        is_new &= not has_trees(unplaced, plans.tried_links[at], plans.tried_size[at])
    if not is_new:
        return
    for tree in range(unplaced.size):
        copy_bits(unplaced.link_set[tree], plans.tried_links[plans.tried, tree])
    plans.tried_size[plans.tried], plans.length[plan], fits = unplaced.size, 0, True
    plans.tried += 1
    for tree in range(unplaced.size):
        fits = (
            fits
            and unplaced.modulation[tree] > 0
            and _make_room(simulation, plans, unplaced, tree, most)
        )
    undo_moves(simulation, plans, plan, 0, plans.length[plan])
    for link in range(len(plans.reserved)):
        for word in range(plans.reserved.shape[1]):
            plans.reserved[link, word] = NONE
    if fits and plans.length[plan]:
        plans.price[plan] = priced_cost(plans.prices, unplaced, False)
        rank, key = plans.size, (plans.length[plan], plans.price[plan])
        while (
            rank and (plans.length[plans.order[rank - 1]], plans.price[plans.order[rank - 1]]) > key
        ):
            plans.order[rank] = plans.order[rank - 1]
            rank -= 1
        plans.order[rank] = plan
        plans.size += 1


@kernel
def undo_moves(simulation: Simulation, plans: Plans, plan: int, first: int, stop: int) -> None:
    for move in range(stop - 1, first - 1, -1):
        tree, slot = plans.trees[plan, move], plans.old_slots[plan, move]
        move_tree(simulation.state, simulation.connections, tree, plans.held, slot)


@kernel
def _reserve(state: State, plans: Plans, unplaced: Forest, tree: int, first: int) -> None:
    """Reserve a block for a tree of the draft, or give up one that is reserved."""
    stop = first + unplaced.width[tree]
    for hop in range(unplaced.hops[tree]):
        link = unplaced.links[tree, hop]
        for word in word_range(first, stop):
            flipped = plans.reserved[link, word] ^ span(word, first, stop)
            plans.reserved[link, word] = plans.reserved[state.network.shared_with[link], word] = (
                flipped
            )


@inline
def _leave_out_reserved(state: State, plans: Plans, forest: Forest, tree: int) -> None:
    for hop in range(forest.hops[tree]):
        for word in range(len(state.row)):
            state.row[word] &= ~plans.reserved[forest.links[tree, hop], word]


@kernel
def _count_in_the_way(simulation: Simulation, plans: Plans, unplaced: Forest, tree: int) -> None:
    state, table, counts = simulation.state, simulation.connections, plans.in_the_way
    for link in range(len(plans.is_on_trial)):
        plans.is_on_trial[link] = meets(state, unplaced, tree, link)
    for slot in range(len(counts)):
        counts[slot] = 0
    plans.crossed = 0
    for other in range(len(table.session)):
        first, width = table.first_slot[other], table.width[other]
        crosses = False
        for hop in range(table.hops[other] if table.session[other] != NOWHERE else 0):
            crosses |= plans.is_on_trial[table.links[other, hop]]
        if crosses:
            plans.crossing[plans.crossed] = other
            plans.crossed += 1
            counts[max(first - unplaced.width[tree] + 1, 0)] += 1
            counts[first + width] -= 1
    for word in range(len(state.row)):
        state.row[word] = span(word, 0, state.network.slots)
    _leave_out_reserved(state, plans, unplaced, tree)
    keep_slots_for(state, unplaced.depth[tree], unplaced.modulation[tree])
    keep_block_starts(state.network.segments, state.row, unplaced.width[tree])
    total = 0
    for slot in range(state.network.slots):
        total += counts[slot]
        counts[slot] = total if has_bit(state.row, slot) else _UNUSABLE


@kernel
def _make_room(
    simulation: Simulation, plans: Plans, unplaced: Forest, tree: int, most: int
) -> bool:
    """Reserve a block for one tree, and add the moves that clear it to the plan on trial."""
    state, plan = simulation.state, plans.size
    before = plans.length[plan]
    _count_in_the_way(simulation, plans, unplaced, tree)
    for count in range(most - before + 1):
        for first in range(state.network.slots):
            if plans.in_the_way[first] == count:
                _reserve(state, plans, unplaced, tree, first)
                if _clear(simulation, plans, first, first + unplaced.width[tree]):
                    return True
                undo_moves(simulation, plans, plan, before, plans.length[plan])
                plans.length[plan] = before
                _reserve(state, plans, unplaced, tree, first)
    return False


@kernel
def _clear(simulation: Simulation, plans: Plans, first: int, stop: int) -> bool:
    """Retune each tree that overlaps these slots to where it causes least capacity loss."""
    state, table, held, plan = simulation.state, simulation.connections, plans.held, plans.size
    tree = _next_in_the_way(table, plans, first, stop)
    while tree != NOWHERE:
        old = table.first_slot[tree]
        lift(state, table, tree, held)
        _leave_out_reserved(state, plans, held, 0)
        can_go = first_block(state.row, held.width[0], 0) != NOWHERE
        if can_go:
            update_availability(state.availability, state.spectrum)
            best_placement(state, plans.placer, held, 0)
            can_go = held.first_slot[0] != NOWHERE and is_admissible(state, held)
        set_down(state, table, tree, held, held.first_slot[0] if can_go else old)
        if not can_go:
            return False
        move = plan, plans.length[plan]
        plans.trees[move], plans.slots[move], plans.old_slots[move] = tree, held.first_slot[0], old
        plans.length[plan] += 1
        tree = _next_in_the_way(table, plans, first, stop)
    return True


@inline
def _next_in_the_way(table: Connections, plans: Plans, first: int, stop: int) -> int:
    """Return the tree of lowest `sort_key` among those that still overlap these slots."""
    found, least = NOWHERE, FAR
    for at in range(plans.crossed):
        tree = plans.crossing[at]
        start, key = table.first_slot[tree], sort_key(table, tree)
        if start < stop and first < start + table.width[tree] and key < least:
            found, least = tree, key
    return found


@kernel
def follow_move(plans: Plans, tree: int, slot: int) -> None:
    """Keep only the plans that start with this move, and remove the move from them."""
    kept = 0
    for rank in range(plans.size):
        plan = plans.order[rank]
        is_begun = (plans.trees[plan, 0], plans.slots[plan, 0]) == (tree, slot)
        if is_begun and plans.length[plan] > 1:
            plans.length[plan] -= 1
            for move in range(plans.length[plan]):
                plans.trees[plan, move] = plans.trees[plan, move + 1]
                plans.slots[plan, move] = plans.slots[plan, move + 1]
            plans.order[kept] = plan
            kept += 1
    plans.size = kept
