"""Spectrum assignment by a `Placement` rule, such as least capacity loss."""

import math

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.loss import CapacityLossModel, block_loss, update_loss_model
from eon_gym.builders.priced.parameters import Placement
from eon_gym.compiled import Floats, Ints, Struct, Words2, floats, inline, ints, kernel, words
from eon_gym.forests.admission import admits
from eon_gym.forests.fitting import formats_to_try, mark_unplaced, open_slots, take_format
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, Forest
from eon_gym.forests.state import State, link_sets
from eon_gym.optics.bits import copy_bits, first_block, run_end, same_bits
from eon_gym.optics.spectrum import is_free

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
    known_width: Ints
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
        self.known_width, self.known_slot = ints(_MEMORY), ints(_MEMORY)
        self.known_loss = floats(_MEMORY)


@kernel
def free_edges(state: State, forest: Forest, tree: int) -> int:
    """Count, over a tree's links, the sides of its slot block that border a free slot."""
    first, sides = forest.first_slot[tree], 0
    for hop in range(forest.hops[tree]):
        sides += is_free(state.spectrum, forest.links[tree, hop], first - 1)
        sides += is_free(state.spectrum, forest.links[tree, hop], first + forest.width[tree])
    return sides


@inline
def _placement_score(
    state: State, placer: Placer, forest: Forest, tree: int, enough: float
) -> float:
    """Score a tree's slot block by its height, free edges and capacity loss; lower is better.

    A result above `enough` may be too low.
    """
    first, width = forest.first_slot[tree], forest.width[tree]
    height = first / state.network.slots
    slope = placer.slot + placer.slot_by_width * (width - 5)
    loss = 1.0 + (slope * height if slope >= 0 else slope * (height - 1.0))
    if placer.contact:
        loss *= 1.0 + placer.contact * free_edges(state, forest, tree) / (2 * forest.hops[tree])
    if placer.counts_loss:
        loss *= block_loss(state, placer.loss_model, forest, tree, enough / loss) + NO_LOSS
    return loss


@kernel
def best_placement(state: State, placer: Placer, forest: Forest, tree: int) -> float:
    """Move a tree to the best end of a free run in `state.row`, and return its score.

    If no run is wide enough, the first slot is NOWHERE and the score is infinite.
    """
    width, best, least = forest.width[tree], NOWHERE, math.inf
    start = first_block(state.row, width, 0)
    while start != NOWHERE:
        end = run_end(state.row, start)
        slack = 1.0 + placer.slack * (1.0 - width / (end - start))
        for side in range(2 if placer.both_ends and end - start > width else 1):
            first = forest.first_slot[tree] = end - width if side else start
            loss = slack * _placement_score(state, placer, forest, tree, least / slack)
            if loss < least:
                best, least = first, loss
        start = first_block(state.row, width, end)
    forest.first_slot[tree] = best
    return least


@inline
def _cached_best_placement(state: State, placer: Placer, forest: Forest, tree: int) -> float:
    """Place a tree by `best_placement` and return its score, reusing a cached result if any."""
    links, width = forest.link_set[tree], forest.width[tree]
    for at in range(placer.known):
        if (
            placer.known_width[at] == width
            and same_bits(placer.known_links[at], links)
            and same_bits(placer.known_row[at], state.row)
        ):
            forest.first_slot[tree] = placer.known_slot[at]
            return placer.known_loss[at]
    loss, at = best_placement(state, placer, forest, tree), min(placer.known, _MEMORY - 1)
    copy_bits(links, placer.known_links[at])
    copy_bits(state.row, placer.known_row[at])
    placer.known_width[at], placer.known_loss[at] = width, loss
    placer.known_slot[at], placer.known = forest.first_slot[tree], at + 1
    return loss


@inline
def _place_tree(state: State, placer: Placer, forest: Forest, tree: int) -> float:
    """Give a tree the best admitted format and slot block; return its score, or infinity."""
    open_slots(state, forest, tree)
    for modulation in formats_to_try(state, forest, forest.modulation[tree]):
        if take_format(state, forest, tree, modulation):
            loss = _cached_best_placement(state, placer, forest, tree)
            if loss < math.inf and admits(state, forest, tree):
                return loss
    mark_unplaced(state, forest, tree)
    return math.inf


@kernel
def place(state: State, placer: Placer, forest: Forest) -> float:
    """Place each tree in turn, and return the sum of their scores; infinite if one does not fit."""
    if placer.version != state.spectrum.version:
        placer.version, placer.known = state.spectrum.version, 0
    if placer.counts_loss:
        update_loss_model(state, placer.loss_model)
    forest.status, total = ROUTED, 0.0
    for tree in range(forest.size):
        total += _place_tree(state, placer, forest, tree)
        if total == math.inf:
            return total
    forest.status = PLACED
    return total


@kernel
def loss_of_placement(state: State, placer: Placer, forest: Forest) -> float:
    """Return the sum of the placement scores of a forest's trees in the slots that they have."""
    total = 0.0
    for tree in range(forest.size):
        total += _placement_score(state, placer, forest, tree, math.inf)
    return total
