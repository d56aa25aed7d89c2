"""Segments, and the searches for free slots that keep a slot block within one.

A segment is one band of one core. A link's slots are its segments in a row, with nothing between
them, so a run of free bits may cross a boundary that no slot block may cross.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eon_gym.compiled import Fixed, Floats2, Ints, Shorts, Words, inline, kernel
from eon_gym.optics.bands import NamedBands
from eon_gym.optics.bits import clear_span, first_block, keep_starts, run_end
from eon_gym.optics.modulation import modulation_level
from eon_gym.optics.optional import OPTIONAL


@dataclass(frozen=True)
class Segment:
    """One band of one core. A tree's slot block lies within one segment.

    Attributes:
        core: The core, counted from 0.
        band: The band's name, or None without the setting `bands`.
        start: Its first slot, counted through all of a link's segments.
        stop: The slot after its last.
    """

    core: int
    band: str | None
    start: int
    stop: int


def segments_in_a_row(cores: int, bands: NamedBands, slots: int) -> tuple[Segment, ...]:
    """Return the segments of a link whose cores each have these bands, or else `slots` slots."""
    sizes: list[tuple[str | None, int]] = [(name, band.slots) for name, band in bands]
    segments, start = [], 0
    for core, (name, size) in itertools.product(range(cores), sizes or [(None, slots)]):
        segments.append(Segment(core, name, start, start + size))
        start += size
    return tuple(segments)


class Segments(Fixed):
    """The segments of a link, and how far each modulation format reaches in each."""

    count: int
    bands: int  # in each core
    longest: int  # the slots of the largest segment
    start: Ints  # [segment]
    stop: Ints  # [segment]
    of_slot: Shorts  # [slot] the segment that it lies in
    stop_at: Shorts  # [slot] where that segment stops
    limits_km: Floats2  # [segment, modulation - 1] as `Network.limits_km`, and a last -1

    def __init__(self, listed: Sequence[Segment], limits_km: Sequence[Sequence[float]]) -> None:
        self.listed, self.count = tuple(listed), len(listed)
        self.bands = len(listed) // (listed[-1].core + 1)
        self.start, self.stop = np.array([(one.start, one.stop) for one in listed]).T
        self.longest = (self.stop - self.start).max()
        self.of_slot = np.arange(self.count, dtype=np.int16).repeat(self.stop - self.start)
        self.stop_at = self.stop[self.of_slot].astype(np.int16)
        self.limits_km = np.array([(*limits, -1.0) for limits in limits_km])

    def best_format(self, slot: int, km: float) -> int:
        """Return `format_at` to Python."""
        return int(np.count_nonzero(km <= self.limits_km[self.of_slot[slot]]))

    def core_and_band(self, slot: int) -> tuple[int | None, str | None]:
        """Return the core and the band of a slot. If that is -1, they may be unknown: None."""
        if slot < 0 and self.count > 1:
            return None, None
        segment = self.listed[self.of_slot.item(slot)]
        return segment.core, segment.band


@OPTIONAL.kernel
def _next_whole_block(segments: Segments, row: Words, width: int, first: int) -> int:
    """Move on from a free block that crosses a segment's end to the next that does not, or -1."""
    while first >= 0 and first + width > segments.stop_at[first]:
        first = first_block(row, width, segments.stop_at[first])
    return first


@inline
def next_block(segments: Segments, row: Words, width: int, slot: int) -> int:
    """Return the lowest slot from `slot` on that begins `width` free ones in a segment, or -1."""
    first = first_block(row, width, slot)
    if segments.count > 1 and first >= 0 and first + width > segments.stop_at[first]:
        return _next_whole_block(segments, row, width, first)
    return first


@inline
def run_stop(segments: Segments, row: Words, start: int) -> int:
    """Return the slot after the free run that begins at `start`, or after its segment if sooner."""
    end = run_end(row, start)
    return end if segments.count == 1 else min(end, segments.stop_at[start])


@inline
def keep_block_starts(segments: Segments, row: Words, width: int) -> None:
    """Reduce a row of free slots to those at which `width` free slots of one segment begin."""
    keep_starts(row, width)
    for segment in range(segments.count - 1):
        clear_span(row, max(segments.stop[segment] - width + 1, 0), segments.stop[segment])


@inline
def format_at(segments: Segments, slot: int, km: float) -> int:
    """Return the best modulation format that a slot's segment gives a branch of `km`, or 0."""
    return modulation_level(segments.limits_km[segments.of_slot[slot]], km)


@kernel
def keep_segments(segments: Segments, row: Words, km: float, lowest: int, highest: int) -> bool:
    """Clear the segments whose best format for `km` is not from `lowest` to `highest`.

    Return whether any segment is left.
    """
    any_left = False
    for segment in range(segments.count):
        if segments.limits_km[segment, highest] < km <= segments.limits_km[segment, lowest - 1]:
            any_left = True
        else:
            clear_span(row, segments.start[segment], segments.stop[segment])
    return any_left
