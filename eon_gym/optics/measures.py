"""The utilisation, fragmentation and entropy of the spectrum, for a study's log."""

from typing import Any

import numpy as np

from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints2,
    KernelGroup,
    Struct,
    Words,
    Words2,
    floats,
    inline,
)
from eon_gym.optics.bits import NONE, ONE, copy_bits, low_zeros, same_bits, span, word_range
from eon_gym.optics.spectrum import Spectrum

_WHEN_ON = KernelGroup()


class SpectrumMeter(Struct):
    """Measures each segment of each link, and keeps the means over all of them.

    A segment is a range of slots that no slot block may leave, and is usually a whole link.
    """

    every: int  # one arrival in so many is measured, or none if it is 0
    first: int  # the number of the earliest arrival that may be measured
    segments: Ints2  # [segment, 2] where each starts and stops
    logarithms: Floats  # [length] of each length that a free run can have
    seen: Words2  # [link, word] the free slots when the link was last measured
    of_link: Floats2  # [link, 3] the three measures then, summed over the segments
    utilisation: float
    fragmentation: float
    entropy: float

    def __init__(self) -> None:
        self.utilisation = self.fragmentation = self.entropy = np.nan

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if self.every:
            _WHEN_ON.load()

    def switch_on(self, spectrum: Spectrum, every: int, first: int) -> None:
        """Measure one arrival in `every`, from the arrival numbered `first` on."""
        _WHEN_ON.load()
        self.first, self.every = first, every
        self.segments = np.column_stack([spectrum.segments.start, spectrum.segments.stop])
        self.logarithms = np.log(np.arange(spectrum.slots + 1).clip(1))
        self.seen, self.of_link = np.zeros_like(spectrum.free), floats(len(spectrum.free), 3)
        self.of_link[:, 0] = len(self.segments)  # as `seen` has it, every link is full


@inline
def is_sampled(number: int, every: int) -> bool:
    """Return whether the arrival of this number is the one that is measured among its `every`.

    Its place among them is scrambled, so that the sample keeps step with no period of the traffic.
    """
    group = number // every
    return number - group * every == (group * 2654435761 & 0xFFFFFFFF) * every >> 32


@inline
def _measure_slots(
    row: Words, start: int, stop: int, logarithms: Floats
) -> tuple[float, float, float]:
    """Return the utilisation, external fragmentation and entropy of slots `start` to `stop` - 1."""
    slots, free, longest, entropy = stop - start, 0, 0, 0.0
    begun, carry = 0, NONE  # where the present free run began, and whether it left the last word
    for word in word_range(start, stop + 1):
        bits = row[word] & span(word, start, stop) if word < len(row) else NONE
        before = (bits << 1) | carry
        starts, ends, carry = bits & ~before, before & ~bits, bits >> 63
        is_open = before & ONE > 0
        while ends:
            if not is_open:
                begun, starts = 64 * word + low_zeros(starts), starts & (starts - ONE)
            run, ends, is_open = 64 * word + low_zeros(ends) - begun, ends & (ends - ONE), False
            free, longest = free + run, max(longest, run)
            entropy += run * (logarithms[slots] - logarithms[run])
        if starts:
            begun = 64 * word + low_zeros(starts)
    return 1.0 - free / slots, 1.0 - longest / free if free else 0.0, entropy / slots


@_WHEN_ON.kernel
def measure(meter: SpectrumMeter, spectrum: Spectrum) -> None:
    """Update the meter's three means. Only the links that have changed are looked at again."""
    utilisation = fragmentation = entropy = 0.0
    for link in range(len(meter.seen)):
        row, sums = spectrum.free[link], meter.of_link[link]
        if not same_bits(row, meter.seen[link]):
            copy_bits(row, meter.seen[link])
            sums[0] = sums[1] = sums[2] = 0.0
            for at in range(len(meter.segments)):
                start, stop = meter.segments[at, 0], meter.segments[at, 1]
                found = _measure_slots(row, start, stop, meter.logarithms)
                sums[0], sums[1], sums[2] = (
                    sums[0] + found[0],
                    sums[1] + found[1],
                    sums[2] + found[2],
                )
        utilisation += sums[0]
        fragmentation += sums[1]
        entropy += sums[2]
    count = len(meter.seen) * len(meter.segments)
    meter.utilisation, meter.fragmentation = utilisation / count, fragmentation / count
    meter.entropy = entropy / count
