"""Rows of slots as bit sets: slot s is bit s % 64 of word s // 64, and 1 means free."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from eon_gym.compiled import Ints, Words, inline

NONE = np.uint64(0)
ONE = np.uint64(1)
ALL = ~NONE
MIXER = np.uint64(0x9E3779B97F4A7C15)  # multiplying by it scrambles the high bits of a word


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[np.uint64], int]:
    """Wrap an LLVM instruction on one 64-bit word as a function that kernels can call."""

    def typed(context: Any, word: Any) -> Any:
        return types.int64(types.uint64), lambda _, builder, __, args: emit(builder, args[0])

    return intrinsic(typed)


count_ones = _instruction(lambda builder, word: builder.ctpop(word))
low_zeros = _instruction(lambda builder, word: builder.cttz(word, cgutils.false_bit))
high_zeros = _instruction(lambda builder, word: builder.ctlz(word, cgutils.false_bit))


@inline
def span(word: int, start: int, stop: int) -> np.uint64:
    """Return a mask of the bits of one word that lie in slots `start` to `stop` - 1."""
    low, high = max(start - 64 * word, 0), min(stop - 64 * word, 64)
    return (ALL >> (64 - high + low)) << low if low < high else NONE


@inline
def from_slot(word: int, start: int) -> np.uint64:
    """Return a mask of the bits of one word that lie at slot `start` or above."""
    low = max(start - 64 * word, 0)
    return np.uint64(-np.int64(low < 64)) << (low & 63)


@inline
def word_range(start: int, stop: int) -> range:
    """Return the indices of the words that hold slots `start` to `stop` - 1."""
    return range(start >> 6, (stop + 63) >> 6)


@inline
def block_starts(bits: np.uint64, width: int) -> np.uint64:
    """Return the bits at which a run of `width` free slots starts and stays within this word."""
    if width > 64:
        return NONE
    covered = 1
    while covered < width:
        one = min(covered, width - covered)  # three rounds at once, which spares most branches
        two = min(covered + one, width - covered - one)
        three = min(covered + one + two, width - covered - one - two)
        bits &= bits >> one
        bits &= bits >> two
        bits &= bits >> three
        covered += one + two + three
    return bits


@inline
def first_block(row: Words, width: int, start: int) -> int:
    """Return the lowest slot from `start` on at which `width` free slots begin, or -1."""
    run = 0  # free slots that end at the top of the previous word
    wanted = ALL << (start & 63)
    for word in range(start >> 6, len(row)):
        bits = row[word] & wanted
        wanted = ALL
        starts, joins = block_starts(bits, width), run + low_zeros(~bits) >= width
        if joins | (starts != NONE):
            return 64 * word + (-run if joins else low_zeros(starts))
        run = high_zeros(~bits) + run * (bits == ALL)
    return -1


@inline
def run_end(row: Words, start: int) -> int:
    """Return the first slot from `start` on that is not free."""
    wanted = ALL << (start & 63)
    for word in range(start >> 6, len(row)):
        used = ~row[word] & wanted
        if used:
            return 64 * word + low_zeros(used)
        wanted = ALL
    return 64 * len(row)


@inline
def keep_starts(row: Words, width: int) -> None:
    """Reduce a row of free slots, in place, to those at which `width` free slots begin."""
    covered = 1
    while covered < width:
        step, above = min(covered, width - covered, 63), NONE
        for word in range(len(row) - 1, -1, -1):
            bits = row[word]
            row[word], above = bits & ((bits >> step) | (above << (64 - step))), bits
        covered += step


@inline
def has_bit(row: Words, at: int) -> bool:
    """Return whether bit `at` of a row is set."""
    return (row[at >> 6] >> (at & 63)) & ONE > 0


@inline
def flip_bit(row: Words, at: int) -> None:
    """Invert bit `at` of a row."""
    row[at >> 6] ^= ONE << (at & 63)


@inline
def same_bits(one: Words, other: Words) -> bool:
    """Return whether two rows are equal."""
    differing = NONE
    for word in range(len(one)):
        differing |= one[word] ^ other[word]
    return differing == NONE


@inline
def copy_bits(source: Words, row: Words) -> None:
    """Overwrite `row` with `source`."""
    for word in range(len(row)):
        row[word] = source[word]


@inline
def clear_bits(row: Words) -> None:
    """Set every bit of a row to 0."""
    for word in range(len(row)):
        row[word] = NONE


@inline
def clear_span(row: Words, start: int, stop: int) -> None:
    """Set bits `start` to `stop` - 1 of a row to 0."""
    for word in word_range(start, stop):
        row[word] &= ~span(word, start, stop)


@inline
def add_bits(chosen: Words, more: Words) -> None:
    """Add the bits of `more` to `chosen` (a union, in place)."""
    for word in range(len(chosen)):
        chosen[word] |= more[word]


@inline
def keep_bits(chosen: Words, kept: Words) -> None:
    """Remove from `chosen` the bits that are not in `kept` (an intersection, in place)."""
    for word in range(len(chosen)):
        chosen[word] &= kept[word]


@inline
def list_bits(chosen: Words, listed: Ints) -> int:
    """Write the positions of the set bits to `listed` in order, clear them, and count them."""
    size = 0
    for word in range(len(chosen)):
        bits, chosen[word] = chosen[word], NONE
        while bits:
            listed[size] = 64 * word + low_zeros(bits)
            bits &= bits - ONE
            size += 1
    return size


@inline
def run_start(row: Words, slot: int) -> int:
    """Return the lowest slot of the free run that contains `slot`."""
    wanted = ALL >> (63 - (slot & 63))
    for word in range(slot >> 6, -1, -1):
        used = ~row[word] & wanted
        if used:
            return 64 * word + 64 - high_zeros(used)
        wanted = ALL
    return 0
