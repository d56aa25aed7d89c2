"""Spectrum assignment for a forest that is already routed."""

import math

from eon_gym.compiled import Words, inline, kernel
from eon_gym.forests.admission import (
    ADMITTED,
    ALONE,
    admits,
    meets_threshold,
    note_missing_format,
    note_refusal,
)
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, Forest, meets, set_format
from eon_gym.forests.state import State
from eon_gym.optics.bits import ALL, first_block, keep_bits, span, word_range
from eon_gym.optics.noise import HEADROOM
from eon_gym.optics.reach import format_of_tree
from eon_gym.optics.spectrum import is_block_free, release, take

NOT_FREE = (
    "A tree was given slots that are in use or off the band, and has not taken them. "
    "That is a fault in eon-gym itself: please report it."
)


@inline
def common_slots(state: State, forest: Forest, tree: int, row: Words) -> None:
    """Fill `row` with the slots that are free on all links of a tree."""
    for word in range(len(row)):
        row[word] = ALL
    for hop in range(forest.hops[tree]):
        keep_bits(row, state.spectrum.free[forest.links[tree, hop]])


@inline
def _share_a_link(state: State, forest: Forest, tree: int, other: int) -> bool:
    """Return whether two trees of a forest use the spectrum of some link in common."""
    shared = False
    for hop in range(forest.hops[tree]):
        shared |= meets(state, forest, other, forest.links[tree, hop])
    return shared


@kernel
def open_slots(state: State, forest: Forest, tree: int) -> None:
    """Fill `state.row` with the slots free on a tree's links and not given to earlier trees."""
    common_slots(state, forest, tree, state.row)
    for earlier in range(tree):
        if _share_a_link(state, forest, tree, earlier):
            start = forest.first_slot[earlier]
            for word in word_range(start, start + forest.width[earlier]):
                state.row[word] &= ~span(word, start, start + forest.width[earlier])


@inline
def formats_to_try(state: State, forest: Forest, at_full_load: int) -> range:
    """Return the modulation formats to try for the next tree, best first, and reset its refusal.

    Unless formats adapt to the actual load, there is only `at_full_load`, or none if that is 0. A
    builder sets each in turn with `take_format`, picks a slot block of that width, and keeps the
    first that `admits` allows. If there is none, it calls `mark_unplaced`.
    """
    forest.refusal = ADMITTED
    if state.adapts_formats:
        return range(state.network.modulations, 0, -1)
    return range(at_full_load, max(at_full_load - 1, 0), -1)


@inline
def take_format(state: State, forest: Forest, tree: int, modulation: int) -> bool:
    """Give a tree a modulation format; return False if it fails even in an empty network.

    Unless formats adapt to the actual load, the tree has its format already and this returns True.
    """
    if not state.adapts_formats:
        return True
    set_format(state, forest, tree, modulation)
    return forest.worst[tree] < math.inf and meets_threshold(state, forest, tree, ALONE, HEADROOM)


@inline
def mark_unplaced(state: State, forest: Forest, tree: int) -> None:
    """Leave a tree without slots, restore its full-load format, and record why it failed."""
    forest.first_slot[tree] = NOWHERE
    if state.adapts_formats:
        set_format(state, forest, tree, format_of_tree(state.network, forest, tree))
    note_missing_format(state, forest, tree)
    note_refusal(state, forest.refusal)


@inline
def first_fit_tree(state: State, forest: Forest, tree: int) -> bool:
    """Give one tree its lowest free slot block, and return whether it is admitted there."""
    open_slots(state, forest, tree)
    for modulation in formats_to_try(state, forest, forest.modulation[tree]):
        if take_format(state, forest, tree, modulation):
            forest.first_slot[tree] = first_block(state.row, forest.width[tree], 0)
            if forest.first_slot[tree] != NOWHERE and admits(state, forest, tree):
                return True
    mark_unplaced(state, forest, tree)
    return False


@kernel
def first_fit(state: State, forest: Forest) -> bool:
    """Give each tree in turn its lowest free slot block, and return whether all were admitted."""
    forest.status = ROUTED
    for tree in range(forest.size):
        if not first_fit_tree(state, forest, tree):
            return False
    forest.status = PLACED
    return True


@inline
def release_slots(state: State, forest: Forest, tree: int) -> None:
    """Free a tree's slot block on each of its links."""
    for hop in range(forest.hops[tree]):
        link = forest.links[tree, hop]
        release(state.spectrum, link, forest.first_slot[tree], forest.width[tree])


@kernel
def take_slots(state: State, forest: Forest, start: int, stop: int) -> None:
    """Take the slots of trees `start` to `stop` - 1. If any is not free, take none and raise."""
    for tree in range(start, stop):
        first, width, are_free = forest.first_slot[tree], forest.width[tree], True
        for hop in range(forest.hops[tree]):
            are_free &= is_block_free(state.spectrum, forest.links[tree, hop], first, width)
        if not are_free:
            for earlier in range(start, tree):
                release_slots(state, forest, earlier)
            raise RuntimeError(NOT_FREE)
        for hop in range(forest.hops[tree]):
            take(state.spectrum, forest.links[tree, hop], first, width)
