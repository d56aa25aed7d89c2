"""A cache of the feasible placements of slot blocks of typical widths on each reference path.

A feasible placement is a first slot from which a block's slots are free on all links of a path.
"""

import numpy as np

from eon_gym.compiled import (
    Ints,
    Shorts2,
    Struct,
    Words,
    Words2,
    Words3,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.network.reference_paths import ReferencePaths
from eon_gym.network.topology import Topology
from eon_gym.optics.bits import ALL, NONE, add_bits, count_ones, list_bits, span
from eon_gym.optics.settings import Optics
from eon_gym.optics.spectrum import Spectrum

#: The four widths for which capacity loss counts placements, and then the one by which a route's
#: scarcity is judged. These suit the paper's rates and formats.
USUAL_WIDTHS = (3, 5, 7, 9, 4)
FOUR = 4  # the number of counted widths, which is also the column of the last one
_WIDEST = 64  # so that a block reaches no further than the next word

_Words = tuple[np.uint64, np.uint64]  # a word, and the one above it
_Starts = tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]  # by width


def typical_widths(
    topology: Topology, optics: Optics, rates_gbps: tuple[float, float]
) -> tuple[int, ...]:
    """Return widths that take the place of USUAL_WIDTHS for a user's formats, bands or cores.

    They divide the range of widths that the node pairs need as the usual ones divide 2 to 11.
    """
    km = topology.distances_km if optics.has_own_fibre else np.zeros(0)
    if not (km := km[(km > 0) & (km <= optics.limits_km[0])]).size:
        return USUAL_WIDTHS
    worst = [min(limits) for limits in zip(*optics.segment_limits_km, strict=True)]
    lowest = 1 if optics.fibre else max(sum(km.max() <= limit for limit in worst), 1)
    low = optics.width(rates_gbps[0], optics.modulation(km.min()))
    high = optics.width(rates_gbps[1], lowest)
    return tuple(min(low + (high - low) * eighths // 8, _WIDEST) for eighths in (1, 3, 5, 7, 2))


class AvailabilityCache(Struct):
    """The feasible placements on each reference path (a route), for five typical widths."""

    widths: Ints  # [width]
    is_usual: bool  # whether those are USUAL_WIDTHS in a single segment, which takes less work
    inside: Words2  # [word, width] the first slots from which a block stays within its segment
    reference_paths: ReferencePaths
    version: int  # of the spectrum that it shows
    seen: Words2  # [word, link] the free slots at the last update
    free: Words2  # [word + 1, route + 1] on all of a route's links; the last route has none
    starts: Words3  # [word, route, width] the feasible first slots, as bits
    left: Shorts2  # [route, width] the number of feasible placements
    with_starts: Words2  # [word] the routes that have a feasible first slot there, as bits
    chosen: Words  # scratch: a set of routes, as bits
    listed: Ints  # scratch: the same, as a list

    def __init__(
        self, reference_paths: ReferencePaths, spectrum: Spectrum, widths: tuple[int, ...]
    ) -> None:
        routes, (links, spectrum_words) = reference_paths.size, spectrum.free.shape
        self.reference_paths, self.seen = reference_paths, words(spectrum_words, links)
        self.free = words(spectrum_words + 1, routes + 1)
        self.free[:-1, -1] = ALL
        self.starts = words(spectrum_words, routes, FOUR + 1)
        self.left = np.zeros((routes, FOUR + 1), np.int16)
        self.with_starts = words(spectrum_words, reference_paths.through.shape[1])
        self.chosen, self.listed = words(reference_paths.through.shape[1]), ints(routes)
        self.widths, self.inside = np.array(widths), words(spectrum_words, FOUR + 1)
        self.is_usual = widths == USUAL_WIDTHS and spectrum.segments.count == 1
        room = spectrum.segments.stop_at - np.arange(spectrum.slots)
        for at, width in enumerate(() if self.is_usual else widths):
            bits = np.packbits(np.pad(room >= width, (0, -len(room) % 64)), bitorder="little")
            self.inside[:, at] = bits.view(np.uint64)


@inline
def _shifted(low: np.uint64, high: np.uint64, by: int) -> np.uint64:
    """Shift a word down by some bits, filling its top from the next higher word."""
    return (low >> by) | (high << (64 - by))


@inline
def _store(cache: AvailabilityCache, word: int, route: int, width: int, bits: np.uint64) -> None:
    """Store one word of a route's feasible first slots for a width, and update their count."""
    cache.left[route, width] += count_ones(bits) - count_ones(cache.starts[word, route, width])
    cache.starts[word, route, width] = bits


@inline
def _starts_of_usual_widths(one: np.uint64, above: np.uint64) -> _Starts:
    """Return a word's first slots for USUAL_WIDTHS, given its free slots and the next word's."""
    three = one & _shifted(one, above, 1) & _shifted(one, above, 2)
    above &= (above >> 1) & (above >> 2)
    five = three & _shifted(three, above, 2)
    seven = five & _shifted(three, above, 4)
    return three, five, seven, seven & _shifted(three, above, 6), three & _shifted(three, above, 1)


@inline
def _widened(starts: _Words, covered: int, width: int) -> _Words:
    """Turn two words of first slots for blocks of `covered` slots into those for `width` slots."""
    low, high = starts
    while covered < width:
        step = min(covered, width - covered)
        low, high, covered = low & _shifted(low, high, step), high & (high >> step), covered + step
    return low, high


@kernel
def _starts_of_any_widths(cache: AvailabilityCache, word: int, free: _Words) -> _Starts:
    """Return a word's first slots for each width, given its free slots and the next word's."""
    widths, inside = cache.widths, cache.inside[word]
    a = _widened(free, 1, widths[0])
    e = _widened(a, widths[0], widths[FOUR])
    b = _widened(e, widths[FOUR], widths[1])
    c = _widened(b, widths[1], widths[2])
    d = _widened(c, widths[2], widths[3])
    return a[0] & inside[0], b[0] & inside[1], c[0] & inside[2], d[0] & inside[3], e[0] & inside[4]


@inline
def _find_starts(cache: AvailabilityCache, word: int, route: int, is_usual: bool) -> None:
    """Recompute a route's feasible first slots within one word, for every width."""
    free = cache.free[word, route], cache.free[word + 1, route]
    if is_usual:
        starts = _starts_of_usual_widths(free[0], free[1])
    else:
        starts = _starts_of_any_widths(cache, word, free)
    has_changed = (starts[0] == NONE) != (cache.starts[word, route, 0] == NONE)
    cache.with_starts[word, route >> 6] ^= np.uint64(has_changed) << (route & 63)
    _store(cache, word, route, 0, starts[0])
    _store(cache, word, route, 1, starts[1])
    _store(cache, word, route, 2, starts[2])
    _store(cache, word, route, 3, starts[3])
    _store(cache, word, route, FOUR, starts[FOUR])


@kernel
def update_availability(cache: AvailabilityCache, spectrum: Spectrum) -> None:
    """Bring the cache up to date, recomputing only the words and routes whose links changed."""
    if cache.version == spectrum.version:
        return
    paths, is_usual, cache.version = cache.reference_paths, cache.is_usual, spectrum.version
    reached = span(0, 0, cache.widths[FOUR - 1] - 1)  # by blocks that start in the word below
    for word in range(len(cache.seen)):
        for link in range(len(spectrum.used)):
            if cache.seen[word, link] != spectrum.free[link, word]:
                cache.seen[word, link] = spectrum.free[link, word]
                add_bits(cache.chosen, paths.through[link])
        for at in range(list_bits(cache.chosen, cache.listed)):
            route = cache.listed[at]
            free = cache.seen[word, paths.link[route]] & cache.free[word, paths.rest[route]]
            changed, cache.free[word, route] = free ^ cache.free[word, route], free
            if changed:
                _find_starts(cache, word, route, is_usual)
            if word and changed & reached:
                _find_starts(cache, word - 1, route, is_usual)
