"""Spectrum assignment for a forest that is already routed."""

from eon_gym.compiled import Words, inline, kernel
from eon_gym.forests.admission import (
    ADMITTED,
    TOO_MUCH_CROSSTALK,
    admits,
    note_missing_format,
    note_refusal,
)
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, Forest, meets
from eon_gym.forests.formats import (
    after_refusal,
    formats_to_try,
    lowest_block,
    take_format,
    unplace_tree,
)
from eon_gym.forests.state import State
from eon_gym.optics.bits import ALL, clear_span, keep_bits
from eon_gym.optics.channels import row_of
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.segments import next_block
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
            clear_span(state.row, start, start + forest.width[earlier])


@inline
def keep_quiet_on_link(state: State, link: int, row: Words) -> None:
    """Remove from `row` a link's slots where crosstalk would surely harm an established tree."""
    if state.crosstalk.is_actual:
        keep_bits(row, state.crosstalk.quiet[row_of(state.network, link)])


@inline
def keep_quiet(state: State, forest: Forest, tree: int, row: Words) -> None:
    """Remove from `row` the slots where a tree's crosstalk would surely harm an established one."""
    for hop in range(forest.hops[tree] if state.crosstalk.is_actual else 0):
        keep_quiet_on_link(state, forest.links[tree, hop], row)


@OPTIONAL.kernel
def _begin_quiet_search(state: State, forest: Forest, tree: int) -> int:
    """Apply `keep_quiet` to `state.row`, and return the refusal that stands if no block is left."""
    best = forest.best_format[tree]
    has_block = best > 0 and lowest_block(state, state.row, forest.depth[tree], best, 0) != NOWHERE
    keep_quiet(state, forest, tree, state.row)
    return TOO_MUCH_CROSSTALK if has_block else ADMITTED


@inline
def begin_search(state: State, forest: Forest, tree: int) -> range:
    """Fill `state.row` with the slots that are worth a try for a tree, and return its formats.

    A builder sets each format in turn with `take_format`, picks a block of that width from the
    row, and asks `admits`. If it finds none that is admitted, it calls `mark_unplaced`.
    """
    open_slots(state, forest, tree)
    refusal = _begin_quiet_search(state, forest, tree) if state.crosstalk.is_actual else ADMITTED
    formats = formats_to_try(state, forest, forest.depth[tree], forest.best_format[tree])
    forest.refusal = refusal
    return formats


@inline
def mark_unplaced(state: State, forest: Forest, tree: int) -> None:
    """Leave a tree without slots, restore its best format, and record why it failed."""
    unplace_tree(state, forest, tree)
    note_missing_format(state, forest, tree)
    note_refusal(state, forest.refusal)


@inline
def first_fit_tree(state: State, forest: Forest, tree: int) -> bool:
    """Give one tree the lowest admitted block in its best format, and return whether it has one."""
    for modulation in begin_search(state, forest, tree):
        slot = 0 if take_format(state, forest, tree, modulation) else NOWHERE
        while slot != NOWHERE:
            slot = next_block(state.network.segments, state.row, forest.width[tree], slot)
            if slot != NOWHERE:
                forest.first_slot[tree] = slot
                if admits(state, forest, tree):
                    return True
                slot = after_refusal(state, forest, slot)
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
