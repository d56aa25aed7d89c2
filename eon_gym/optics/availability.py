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
from eon_gym.optics.bits import ALL, NONE, add_bits, count_ones, list_bits
from eon_gym.optics.spectrum import Spectrum

WIDTHS = (3, 5, 7, 9)
FOUR = len(WIDTHS)  # the column for width 4, by which a route's scarcity is judged


class AvailabilityCache(Struct):
    """The feasible placements on each reference path (a route), for WIDTHS and for width 4."""

    reference_paths: ReferencePaths
    version: int  # of the spectrum that it shows
    seen: Words2  # [word, link] the free slots at the last update
    free: Words2  # [word + 1, route + 1] on all of a route's links; the last route has none
    starts: Words3  # [word, route, width] the feasible first slots, as bits
    left: Shorts2  # [route, width] the number of feasible placements
    with_starts: Words2  # [word] the routes that have a feasible first slot there, as bits
    chosen: Words  # scratch: a set of routes, as bits
    listed: Ints  # scratch: the same, as a list

    def __init__(self, reference_paths: ReferencePaths, spectrum: Spectrum) -> None:
        routes, (links, spectrum_words) = reference_paths.size, spectrum.free.shape
        self.reference_paths, self.seen = reference_paths, words(spectrum_words, links)
        self.free = words(spectrum_words + 1, routes + 1)
        self.free[:-1, -1] = ALL
        self.starts = words(spectrum_words, routes, FOUR + 1)
        self.left = np.zeros((routes, FOUR + 1), np.int16)
        self.with_starts = words(spectrum_words, reference_paths.through.shape[1])
        self.chosen, self.listed = words(reference_paths.through.shape[1]), ints(routes)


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
def _find_starts(cache: AvailabilityCache, word: int, route: int) -> None:
    """Recompute a route's feasible first slots within one word, for every width."""
    one, above = cache.free[word, route], cache.free[word + 1, route]
    three = one & _shifted(one, above, 1) & _shifted(one, above, 2)
    above &= (above >> 1) & (above >> 2)
    five = three & _shifted(three, above, 2)
    seven = five & _shifted(three, above, 4)
    has_changed = (three == NONE) != (cache.starts[word, route, 0] == NONE)
    cache.with_starts[word, route >> 6] ^= np.uint64(has_changed) << (route & 63)
    _store(cache, word, route, 0, three)
    _store(cache, word, route, 1, five)
    _store(cache, word, route, 2, seven)
    _store(cache, word, route, 3, seven & _shifted(three, above, 6))
    _store(cache, word, route, FOUR, three & _shifted(three, above, 1))


@kernel
def update_availability(cache: AvailabilityCache, spectrum: Spectrum) -> None:
    """Bring the cache up to date, recomputing only the words and routes whose links changed."""
    if cache.version == spectrum.version:
        return
    paths, cache.version = cache.reference_paths, spectrum.version
    for word in range(len(cache.seen)):
        for link in range(len(spectrum.used)):
            if cache.seen[word, link] != spectrum.free[link, word]:
                cache.seen[word, link] = spectrum.free[link, word]
                add_bits(cache.chosen, paths.through[link])
        for at in range(list_bits(cache.chosen, cache.listed)):
            route = cache.listed[at]
            free = cache.seen[word, paths.link[route]] & cache.free[word, paths.rest[route]]
            changed, cache.free[word, route] = free ^ cache.free[word, route], free
            _find_starts(cache, word, route)
            if word and changed << 56:  # blocks that start in the word below reach into these slots
                _find_starts(cache, word - 1, route)
