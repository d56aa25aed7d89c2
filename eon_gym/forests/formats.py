"""Which modulation formats a routed tree may try, and in which slots.

A tree is routed with its best format in any segment. A builder then fills `state.row` with the
tree's free slots, and for each format of `formats_to_try` calls `take_format` and searches that
row. So no builder needs to know why formats differ: by band, by core, or with the load.
"""

import math

from eon_gym.compiled import Words, inline
from eon_gym.errors.limits import MAX_MODULATIONS
from eon_gym.forests.admission import ADMITTED, ALONE, TOO_MUCH_CROSSTALK, admits, meets_threshold
from eon_gym.forests.forest import NOWHERE, Forest, set_format
from eon_gym.forests.state import State
from eon_gym.optics.bits import copy_bits
from eon_gym.optics.noise import HEADROOM
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.segments import format_at, keep_segments, next_block


@inline
def falls_back(state: State) -> bool:
    """Return whether a tree that is refused in one format may pass in a lower one."""
    return state.adapts_formats or state.crosstalk.is_actual


@inline
def formats_to_try(state: State, forest: Forest, km: float, best: int) -> range:
    """Return the modulation formats to try for the next tree, best first, and reset its refusal.

    `km` is the tree's depth and `best` its `best_format`. In the plainest case that is the only
    format to try, or there is none if it is 0.
    """
    forest.refusal = ADMITTED
    highest = state.network.modulations if state.adapts_formats else best
    if state.network.formats_vary:
        state.tried_km, state.highest_tried = km, highest
        copy_bits(state.row, state.open)
    has_others = state.adapts_formats or state.network.formats_vary
    return range(highest, 0 if has_others else max(highest - 1, 0), -1)


@OPTIONAL.kernel
def _select_segments(state: State, modulation: int) -> bool:
    """Refill `state.row` with the open slots of the segments that give the tree this format."""
    copy_bits(state.open, state.row)
    takes_better = modulation == state.highest_tried or falls_back(state)
    highest = MAX_MODULATIONS if takes_better else modulation
    return keep_segments(state.network.segments, state.row, state.tried_km, modulation, highest)


@inline
def open_for_format(state: State, modulation: int) -> bool:
    """Narrow `state.row` to the segments for one of `formats_to_try`; False if there are none."""
    return not state.network.formats_vary or _select_segments(state, modulation)


@inline
def passes_alone(state: State, forest: Forest, tree: int) -> bool:
    """Return whether a tree's format would meet its SNR threshold in an empty network."""
    if not state.adapts_formats:
        return True
    return forest.worst[tree] < math.inf and meets_threshold(state, forest, tree, ALONE, HEADROOM)


@inline
def take_format(state: State, forest: Forest, tree: int, modulation: int) -> bool:
    """Give a tree one of `formats_to_try`, and return whether `state.row` is worth a search."""
    set_format(state, forest, tree, modulation)
    return open_for_format(state, modulation) and passes_alone(state, forest, tree)


@inline
def after_refusal(state: State, forest: Forest, slot: int) -> int:
    """Return where first-fit goes on once the free block at `slot` has been refused.

    Crosstalk differs from slot to slot. After any other refusal, only another segment is tried.
    """
    is_crosstalk = forest.refusal == TOO_MUCH_CROSSTALK
    return slot + 1 if is_crosstalk else state.network.segments.stop_at[slot]


@inline
def put_at(state: State, forest: Forest, tree: int, first: int) -> None:
    """Give a tree a first slot, and the best modulation format that the segment there allows."""
    forest.first_slot[tree] = first
    if state.network.formats_vary:
        there = format_at(state.network.segments, first, forest.depth[tree])
        set_format(state, forest, tree, min(there, forest.best_format[tree]))


@OPTIONAL.kernel
def raise_format(state: State, forest: Forest, tree: int) -> None:
    """Give a placed tree the highest format that is admitted from its first slot, if any is higher.

    Only actual crosstalk leaves a tree in need of this.
    """
    present = forest.modulation[tree]
    put_at(state, forest, tree, forest.first_slot[tree])
    for modulation in range(forest.modulation[tree], present, -1):
        set_format(state, forest, tree, modulation)
        if admits(state, forest, tree):
            return
    set_format(state, forest, tree, present)
    forest.refusal = ADMITTED


@inline
def settle_at(state: State, forest: Forest, tree: int, first: int) -> None:
    """Put a tree at a first slot where some format is admitted, in the highest that is."""
    put_at(state, forest, tree, first)
    if state.crosstalk.is_actual:
        set_format(state, forest, tree, 1)
        raise_format(state, forest, tree)


@inline
def unplace_tree(state: State, forest: Forest, tree: int) -> None:
    """Leave a tree without slots, and in its best modulation format."""
    forest.first_slot[tree] = NOWHERE
    set_format(state, forest, tree, forest.best_format[tree])


@inline
def keep_slots_for(state: State, km: float, modulation: int) -> None:
    """Narrow `state.row` to the segments in which a format holds for a tree of depth `km`."""
    if state.network.formats_vary:
        keep_segments(state.network.segments, state.row, km, modulation, MAX_MODULATIONS)


@OPTIONAL.kernel
def _lowest_in_its_format(state: State, row: Words, km: float, best: int, slot: int) -> int:
    """Search one segment after another for a block of the width that a tree needs there."""
    segments = state.network.segments
    while slot != NOWHERE:
        stop, modulation = segments.stop_at[slot], min(format_at(segments, slot, km), best)
        width = state.request.width[modulation]
        first = next_block(segments, row, width, slot) if modulation else NOWHERE
        if first != NOWHERE and first < stop:
            return first
        slot = next_block(segments, row, state.request.width[best], stop)
    return NOWHERE


@inline
def lowest_block(state: State, row: Words, km: float, best: int, slot: int) -> int:
    """Return the lowest slot from `slot` on at which a tree fits in its format there, or NOWHERE.

    `row` holds its free slots, `km` is its depth, and `best` is its best format in any segment.
    """
    first = next_block(state.network.segments, row, state.request.width[best], slot)
    if state.network.formats_vary:
        return _lowest_in_its_format(state, row, km, best, first)
    return first
