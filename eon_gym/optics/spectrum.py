"""Which slots of which links are free, and summaries of each link."""

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import (
    Floats,
    Ints,
    Struct,
    Words,
    Words2,
    entry,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.optics.bits import NONE, ONE, count_ones, first_block, from_slot, span, word_range
from eon_gym.optics.segments import Segments, next_block, run_stop

MEMORY = 2000  # requests over which a link's long-run utilisation is averaged
_STALE = -1


class Spectrum(Struct):
    """The free slots of every link, with each link's utilisation and fragmentation."""

    version: int  # raised at each arrival and each change of the connections, to expire caches
    slots: int
    segments: Segments
    shared_with: Ints  # [link] as in `Network`; links that share a spectrum have equal rows
    free: Words2  # [link, word]
    used: Ints  # [link] slots in use
    fragmentation: Floats  # [link] or _STALE
    largest: Ints  # [link] size of the largest free block, or _STALE
    long_run: Floats  # [link] moving average of utilisation
    samples: int  # in that average so far
    packed: Words  # scratch: a grid as bits, with no gap between its rows

    def __init__(self, shared_with: Ints, segments: Segments) -> None:
        slots = self.slots = len(segments.of_slot)
        self.segments, self.shared_with = segments, shared_with
        self.free, self.used = words(len(shared_with), -(-slots // 64)), ints(len(shared_with))
        self.fragmentation, self.largest = floats(len(shared_with)), ints(len(shared_with))
        self.long_run = floats(len(shared_with))
        self.packed = words(len(shared_with) * slots // 64 + 2)
        self.load(np.zeros((len(shared_with), slots), bool))

    def load(self, occupancy: NDArray[np.bool_]) -> None:
        """Reset the spectrum to a grid [link, slot] of used slots."""
        if occupancy.shape != (len(self.shared_with), self.slots):
            raise ValueError(f"A grid of shape {occupancy.shape} is not this spectrum's.")
        bits = np.packbits(occupancy.ravel(), bitorder="little")
        self.packed.view(np.uint8)[: len(bits)] = bits
        _load(self)

    def occupancy(self) -> NDArray[np.bool_]:
        """Return a new grid [link, slot] that is True where a slot is in use."""
        used = (~self.free).view(np.uint8)
        return np.unpackbits(used, axis=1, count=self.slots, bitorder="little").view(bool)


@inline
def _packed_word(spectrum: Spectrum, link: int, word: int) -> np.uint64:
    """Return 64 slots of one link from the bit-packed grid in `spectrum.packed`."""
    at = link * spectrum.slots + 64 * word
    low, high = spectrum.packed[at >> 6], spectrum.packed[(at >> 6) + 1]
    return (low >> (at & 63)) | (high << 1 << (63 - (at & 63)))


@entry
def _load(spectrum: Spectrum) -> None:
    """Set the free slots from the grid in `spectrum.packed`, and reset each link's statistics."""
    spectrum.samples = 0
    for link in range(len(spectrum.used)):
        spectrum.used[link], spectrum.long_run[link] = spectrum.slots, 0.0
        spectrum.fragmentation[link] = spectrum.largest[link] = _STALE
        for word in range(spectrum.free.shape[1]):
            taken = _packed_word(spectrum, link, word)
            taken |= _packed_word(spectrum, spectrum.shared_with[link], word)
            free = span(word, 0, spectrum.slots) & ~taken
            spectrum.free[link, word] = free
            spectrum.used[link] -= count_ones(free)


@inline
def _flip(spectrum: Spectrum, link: int, first: int, width: int, taken: int) -> None:
    """Invert a slot block on a link and on any that shares it; add `taken` to the used count."""
    shared_with = spectrum.shared_with[link]
    for word in word_range(first, first + width):
        flipped = spectrum.free[link, word] ^ span(word, first, first + width)
        spectrum.free[link, word] = spectrum.free[shared_with, word] = flipped
    spectrum.used[link] = spectrum.used[shared_with] = spectrum.used[link] + taken
    spectrum.fragmentation[link] = spectrum.largest[link] = _STALE
    spectrum.fragmentation[shared_with] = spectrum.largest[shared_with] = _STALE


@inline
def is_block_free(spectrum: Spectrum, link: int, first: int, width: int) -> bool:
    """Return whether a slot block lies within one segment and is entirely free on a link."""
    if not 0 <= first < spectrum.slots or not 0 < width <= spectrum.segments.stop_at[first] - first:
        return False
    used = NONE
    for word in word_range(first, first + width):
        used |= span(word, first, first + width) & ~spectrum.free[link, word]
    return used == NONE


@inline
def take(spectrum: Spectrum, link: int, first: int, width: int) -> None:
    """Mark a free slot block as used. Call it through `fitting.take_slots`, which checks first."""
    _flip(spectrum, link, first, width, width)


@inline
def release(spectrum: Spectrum, link: int, first: int, width: int) -> None:
    """Mark a used slot block on a link as free."""
    _flip(spectrum, link, first, width, -width)


@inline
def is_free(spectrum: Spectrum, link: int, slot: int) -> bool:
    """Return whether a slot of a link is free. Slots outside the band are not."""
    return 0 <= slot < spectrum.slots and (spectrum.free[link, slot >> 6] >> (slot & 63)) & ONE > 0


@inline
def utilisation(spectrum: Spectrum, link: int) -> float:
    """Return the share of a link's slots that are in use."""
    return spectrum.used[link] / spectrum.slots


@kernel
def segment_utilisation(spectrum: Spectrum, segment: int) -> float:
    """Return the share of a segment's slots that are in use, over all links."""
    start, stop, free = spectrum.segments.start[segment], spectrum.segments.stop[segment], 0
    for word in word_range(start, stop):
        inside = span(word, start, stop)
        for link in range(len(spectrum.used)):
            free += count_ones(spectrum.free[link, word] & inside)
    return 1.0 - free / ((stop - start) * len(spectrum.used))


@inline
def fragmentation(spectrum: Spectrum, link: int) -> float:
    """Return 1 - 1 / (free blocks) (Eq. 30), or 0 if full, as a mean over a link's segments."""
    if spectrum.fragmentation[link] == _STALE:
        segments, total = spectrum.segments, 0.0
        for segment in range(segments.count):
            start, stop, blocks, carry = segments.start[segment], segments.stop[segment], 0, NONE
            for word in word_range(start, stop):
                bits = spectrum.free[link, word] & from_slot(word, start) & ~from_slot(word, stop)
                blocks += count_ones(bits & ~((bits << 1) | carry))
                carry = bits >> 63
            total += 1.0 - 1.0 / max(blocks, 1)
        spectrum.fragmentation[link] = total / segments.count if segments.count > 1 else total
    return spectrum.fragmentation[link]


@kernel
def largest_block(spectrum: Spectrum, link: int) -> int:
    """Return the length of a link's longest run of free slots within one segment."""
    if spectrum.largest[link] == _STALE:
        segments, row = spectrum.segments, spectrum.free[link]
        largest, start = 0, first_block(row, 1, 0)
        while start >= 0:
            end = run_stop(segments, row, start)
            largest = end - start
            start = next_block(segments, row, largest + 1, end)
        spectrum.largest[link] = largest
    return spectrum.largest[link]


@kernel
def sample_utilisation(spectrum: Spectrum) -> None:
    """Add each link's present utilisation to its long-run average.

    The average is a plain mean for the first MEMORY samples, and an exponential one after that.
    """
    spectrum.samples += 1
    share = 1.0 / min(spectrum.samples, MEMORY)
    keep, add = 1.0 - share, share / spectrum.slots
    for link in range(len(spectrum.used)):
        spectrum.long_run[link] = keep * spectrum.long_run[link] + add * spectrum.used[link]
