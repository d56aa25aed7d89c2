"""Spectrum assignment by a `Placement` rule, such as least capacity loss."""

import math

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.loss import CapacityLossModel, loss_at, select_tree, update_loss_model
from eon_gym.builders.priced.parameters import Placement
from eon_gym.compiled import Floats, Ints, Struct, Words2, floats, inline, ints, kernel, words
from eon_gym.forests.admission import ADMITTED, admits, passes_crosstalk
from eon_gym.forests.fitting import begin_search, mark_unplaced
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, Forest, set_format
from eon_gym.forests.formats import falls_back, raise_format, take_format
from eon_gym.forests.state import State, link_sets
from eon_gym.optics.bits import copy_bits, has_bit, same_bits
from eon_gym.optics.segments import next_block, run_stop

NO_LOSS = 1e-12  # added to every loss, so that the other factors still break ties
_MEMORY = 32  # trees cached; a request's forests have many in common


class Placer(Struct):
    """A `Placement` rule for kernels, with a cache of the trees placed for the current request."""

    counts_loss: bool
    loss_model: CapacityLossModel
    slot: float
    slot_by_width: float
    contact: float
    slack: float
    both_ends: bool
    version: int
    known: int  # the number of cached trees
    known_links: Words2  # [known, word]
    known_format: Ints
    known_row: Words2  # [known, word] the slots that were open to it
    known_slot: Ints
    known_loss: Floats

    def __init__(self, caches: SharedCaches, placement: Placement) -> None:
        if placement.loss_weights:
            self.counts_loss = True
            self.loss_model = caches.get(CapacityLossModel, placement.loss_weights)
        self.slot, self.slot_by_width = placement.slot, placement.slot_by_width
        self.contact, self.slack = placement.contact, placement.slack
        self.both_ends = placement.both_ends
        self.known_links = link_sets(caches.state, _MEMORY)
        self.known_row = words(_MEMORY, len(caches.state.row))
        self.known_format, self.known_slot = ints(_MEMORY), ints(_MEMORY)
        self.known_loss = floats(_MEMORY)


@kernel
def free_edges(state: State, forest: Forest, tree: int) -> int:
    """Count, over a tree's links, the sides of its slot block that border a free slot."""
    first, stop_at, sides = forest.first_slot[tree], state.network.segments.stop_at, 0
    stop = first + forest.width[tree]
    below, above = max(first - 1, 0), min(stop, stop_at[first] - 1)
    has_below, has_above = (first > 0) & (stop_at[below] > first), above == stop
    for hop in range(forest.hops[tree]):
        row = state.spectrum.free[forest.links[tree, hop]]
        sides += int(has_bit(row, below) & has_below) + int(has_bit(row, above) & has_above)
    return sides


@inline
def _begin_scoring(state: State, placer: Placer, forest: Forest, tree: int) -> None:
    """Prepare to score the slot blocks of a tree, in its present width."""
    if placer.counts_loss:
        select_tree(state, placer.loss_model, forest, tree)


@inline
def _placement_score(
    state: State, placer: Placer, forest: Forest, tree: int, enough: float
) -> float:
    """Score a tree's slot block by its height, free edges and capacity loss; lower is better.

    Call `_begin_scoring` first. A result above `enough` may be too low.
    """
    first, width = forest.first_slot[tree], forest.width[tree]
    height = first / state.network.slots
    slope = placer.slot + placer.slot_by_width * (width - 5)
    loss = 1.0 + (slope * height if slope >= 0 else slope * (height - 1.0))
    if placer.contact:
        loss *= 1.0 + placer.contact * free_edges(state, forest, tree) / (2 * forest.hops[tree])
    if placer.counts_loss:
        loss *= loss_at(state, placer.loss_model, first, enough / loss) + NO_LOSS
    return loss


@kernel
def best_placement(state: State, placer: Placer, forest: Forest, tree: int) -> float:
    """Move a tree to the best end of a free run in `state.row`, and return its score.

    If no run has an end that will do, the first slot is NOWHERE and the score is infinite.
    """
    segments, width, best, least = state.network.segments, forest.width[tree], NOWHERE, math.inf
    start = next_block(segments, state.row, width, 0)
    _begin_scoring(state, placer, forest, tree)
    while start != NOWHERE:
        end = run_stop(segments, state.row, start)
        slack = 1.0 + placer.slack * (1.0 - width / (end - start)) if placer.slack else 1.0
        for side in range(2 if placer.both_ends and end - start > width else 1):
            first = forest.first_slot[tree] = end - width if side else start
            loss = slack * _placement_score(state, placer, forest, tree, least / slack)
            if loss < least and passes_crosstalk(state, forest, tree):
                best, least = first, loss
        start = next_block(segments, state.row, width, end)
    forest.first_slot[tree] = best
    return least


@inline
def _cached_best_placement(state: State, placer: Placer, forest: Forest, tree: int) -> float:
    """Place a tree by `best_placement` and return its score, reusing a cached result if any."""
    links, modulation = forest.link_set[tree], forest.modulation[tree]
    if tree and state.crosstalk.is_actual:  # its slots then depend on the forest's earlier trees
        return best_placement(state, placer, forest, tree)
    for at in range(placer.known):
        if (
            placer.known_format[at] == modulation
            and same_bits(placer.known_links[at], links)
            and same_bits(placer.known_row[at], state.row)
        ):
            forest.first_slot[tree] = placer.known_slot[at]
            return placer.known_loss[at]
    loss, at = best_placement(state, placer, forest, tree), min(placer.known, _MEMORY - 1)
    copy_bits(links, placer.known_links[at])
    copy_bits(state.row, placer.known_row[at])
    placer.known_format[at], placer.known_loss[at] = modulation, loss
    placer.known_slot[at], placer.known = forest.first_slot[tree], at + 1
    return loss


@inline
def place_tree(state: State, placer: Placer, forest: Forest, tree: int) -> float:
    """Give a tree the best admitted format and slot block; return its score, or infinity."""
    if placer.version != state.spectrum.version:
        placer.version, placer.known = state.spectrum.version, 0
    if placer.counts_loss and placer.loss_model.version != state.spectrum.version:
        update_loss_model(state, placer.loss_model)
    best, first, least = 0, NOWHERE, math.inf
    for modulation in begin_search(state, forest, tree):
        if take_format(state, forest, tree, modulation):
            loss = _cached_best_placement(state, placer, forest, tree)
            if loss < least and admits(state, forest, tree):
                best, first, least = modulation, forest.first_slot[tree], loss
                if falls_back(state):  # a lower format is then only a last resort
                    break
    if not best:
        mark_unplaced(state, forest, tree)
        return least
    set_format(state, forest, tree, best)
    forest.first_slot[tree], forest.refusal = first, ADMITTED
    if state.crosstalk.is_actual:
        raise_format(state, forest, tree)
    return least


@kernel
def place(state: State, placer: Placer, forest: Forest) -> float:
    """Place each tree in turn, and return the sum of their scores; infinite if one does not fit."""
    forest.status, total = ROUTED, 0.0
    for tree in range(forest.size):
        total += place_tree(state, placer, forest, tree)
        if total == math.inf:
            return total
    forest.status = PLACED
    return total


@kernel
def loss_of_placement(state: State, placer: Placer, forest: Forest) -> float:
    """Return the sum of the placement scores of a forest's trees in the slots that they have."""
    total = 0.0
    for tree in range(forest.size):
        _begin_scoring(state, placer, forest, tree)
        total += _placement_score(state, placer, forest, tree, math.inf)
    return total
