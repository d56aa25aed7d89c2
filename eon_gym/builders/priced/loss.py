"""Capacity loss: what a slot block takes from future requests (after Almeida et al., 2013).

It is the weighted number of feasible placements that the block removes from the reference paths.
"""

import numpy as np

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.parameters import LossWeights
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints2,
    Struct,
    Words,
    Words2,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State, link_sets
from eon_gym.optics.availability import FOUR, AvailabilityCache, update_availability
from eon_gym.optics.bits import (
    ONE,
    add_bits,
    clear_bits,
    copy_bits,
    count_ones,
    from_slot,
    low_zeros,
    same_bits,
    word_range,
)
from eon_gym.optics.reach import share_of_reach

_PLACE_BITS = 8  # the cache of losses has 2 ** this many entries
MIXER = np.uint64(0x9E3779B97F4A7C15)


class CapacityLossModel(Struct):
    """The weights of the reference paths under a `LossWeights`, and a cache of recent losses."""

    base: Floats  # [route] its weight for its hops and km
    scarcity: Floats  # [feasible placements left] a factor on that weight
    by_width: bool  # whether the widths count differently
    width_base: Floats2  # [route, width]
    own_scarcity: Floats  # [feasible placements left] a factor on one width's weight
    version: int
    weight: Floats  # [route]
    width_weight: Floats2  # [route, width] if `by_width`
    met_by: Words  # the links of the latest tree, as bits
    met: Words  # the routes that share a link with it, as bits
    # Candidates have most of their blocks in common, so the latest are kept:
    known_links: Words2  # [place, word]
    known_block: Ints2  # [place, 2] the spectrum's version, and the slots
    known_loss: Floats  # [place] negated if the sum was cut short

    def __init__(self, caches: SharedCaches, weights: LossWeights) -> None:
        network = caches.state.network
        paths, left = network.reference_paths, np.arange(network.slots + 1)
        length = np.minimum(2 * share_of_reach(network, paths.km), 2)
        self.base = paths.hops ** float(weights.hops_power) * np.exp(weights.length * length)
        self.scarcity = (weights.offset + left) ** -weights.scarcity
        tilt = weights.length_tilt * np.outer(length, np.linspace(-1, 1, FOUR))
        self.width_base = np.exp(tilt) * weights.widths
        self.own_scarcity = (weights.own_offset + left) ** -weights.own_scarcity
        self.by_width = bool((self.width_base != 1).any() or weights.own_scarcity)
        self.weight, self.width_weight = (
            floats(paths.size),
            floats(paths.size, FOUR),
        )
        self.met, self.met_by = words(paths.through.shape[1]), link_sets(caches.state)
        self.known_links = link_sets(caches.state, 2**_PLACE_BITS)
        self.known_block, self.known_loss = ints(2**_PLACE_BITS, 2), floats(2**_PLACE_BITS)


@kernel
def update_loss_model(state: State, model: CapacityLossModel) -> None:
    """Recompute each reference path's weight from its feasible placements, if they changed."""
    if model.version == state.spectrum.version:
        return
    update_availability(state.availability, state.spectrum)
    model.version = state.spectrum.version
    left = state.availability.left
    for route in range(len(model.weight)):
        model.weight[route] = model.base[route] * model.scarcity[left[route, FOUR]]
    for route in range(len(model.weight) if model.by_width else 0):
        for width in range(FOUR):
            own = model.own_scarcity[left[route, width]]
            model.width_weight[route, width] = model.width_base[route, width] * own


@kernel
def block_loss(
    state: State, model: CapacityLossModel, forest: Forest, tree: int, enough: float
) -> float:
    """Return the capacity loss of a tree's slot block, from the cache if possible.

    The sum stops once it exceeds `enough`, so a result above that may be too low.
    """
    links, slots = forest.link_set[tree], forest.first_slot[tree] << 16 | forest.width[tree]
    mixed = np.uint64(slots) * MIXER
    for word in range(len(links)):
        mixed = (mixed ^ (mixed >> 32) ^ links[word]) * MIXER
    place, key = mixed >> (64 - _PLACE_BITS), (state.spectrum.version, slots)
    block, known = model.known_block[place], model.known_loss[place]
    is_known = (block[0], block[1]) == key and same_bits(model.known_links[place], links)
    if is_known and (known >= 0 or -known > enough):
        return abs(known)
    loss = _sum_of_losses(state.availability, model, forest, tree, enough)
    copy_bits(links, model.known_links[place])
    block[0], block[1] = key
    model.known_loss[place] = -loss if loss > enough else loss
    return loss


@inline
def _sum_of_losses(
    cache: AvailabilityCache,
    model: CapacityLossModel,
    forest: Forest,
    tree: int,
    enough: float,
) -> float:
    """Sum the weighted feasible placements that a tree's block removes, stopping above `enough`."""
    first, loss, by_width = forest.first_slot[tree], 0.0, model.by_width
    stop = first + forest.width[tree]
    if not same_bits(model.met_by, forest.link_set[tree]):
        copy_bits(forest.link_set[tree], model.met_by)
        clear_bits(model.met)
        for hop in range(forest.hops[tree]):
            add_bits(model.met, cache.reference_paths.through[forest.links[tree, hop]])
    widths, after = cache.widths, first + 1  # a block of w slots is hit if it starts from after - w
    for word in word_range(max(after - widths[3], 0), stop):
        hit = ~from_slot(word, stop)
        hit0 = hit & from_slot(word, after - widths[0])
        hit1 = hit & from_slot(word, after - widths[1])
        hit2 = hit & from_slot(word, after - widths[2])
        hit3 = hit & from_slot(word, after - widths[3])
        for part in range(len(model.met)):
            routes = model.met[part] & cache.with_starts[word, part]
            while routes:
                route = 64 * part + low_zeros(routes)
                routes &= routes - ONE
                starts = cache.starts[word, route]
                a, b = count_ones(starts[0] & hit0), count_ones(starts[1] & hit1)
                c, d = count_ones(starts[2] & hit2), count_ones(starts[3] & hit3)
                if by_width:
                    weight = model.width_weight[route]
                    taken = weight[0] * a + weight[1] * b
                    taken += weight[2] * c + weight[3] * d
                else:
                    taken = float(a + b + c + d)
                loss += model.weight[route] * taken
                if loss > enough:
                    return loss
    return loss
