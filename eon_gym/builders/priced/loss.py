"""Capacity loss: what a block takes from the requests to come (after Almeida et al., 2013)."""

import numpy as np

from eon_gym.builders.builder import SharedParts
from eon_gym.builders.priced.recipes import Valuation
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
from eon_gym.optics.bits import (
    ONE,
    add_bits,
    clear_bits,
    copy_bits,
    count_ones,
    low_zeros,
    same_bits,
    span,
    word_range,
)
from eon_gym.optics.reach import share_of_reach
from eon_gym.optics.survey import FOUR, Survey, update_survey

_PLACE_BITS = 8  # of the table of known blocks
MIXER = np.uint64(0x9E3779B97F4A7C15)


class Values(Struct):
    """A `Valuation`, and the weights and losses that it gives for the waiting request."""

    base: Floats  # [route]
    scarcity: Floats  # [start positions left]
    by_width: bool  # whether the widths count differently
    width_base: Floats2  # [route, width]
    own_scarcity: Floats  # [start positions left]
    version: int
    weight: Floats  # [route]
    width_weight: Floats2  # [route, width] if `by_width`
    met_by: Words  # the links of the latest tree, as bits
    met: Words  # the routes that it meets, as bits
    # Candidates have most of their blocks in common, so the latest are kept:
    known_links: Words2  # [place, word]
    known_block: Ints2  # [place, 2] the spectrum's version, and the slots
    known_loss: Floats  # [place] negated if the sum was cut short

    def __init__(self, parts: SharedParts, valuation: Valuation) -> None:
        network = parts.state.network
        sample, left = network.sample, np.arange(network.slots + 1)
        length = np.minimum(2 * share_of_reach(network, sample.km), 2)
        self.base = sample.hops ** float(valuation.hops_power) * np.exp(valuation.length * length)
        self.scarcity = (valuation.offset + left) ** -valuation.scarcity
        tilt = valuation.length_tilt * np.outer(length, np.linspace(-1, 1, FOUR))
        self.width_base = np.exp(tilt) * valuation.widths
        self.own_scarcity = (valuation.own_offset + left) ** -valuation.own_scarcity
        self.by_width = bool((self.width_base != 1).any() or valuation.own_scarcity)
        self.weight, self.width_weight = floats(sample.size), floats(sample.size, FOUR)
        self.met, self.met_by = words(sample.through.shape[1]), link_sets(parts.state)
        self.known_links = link_sets(parts.state, 2**_PLACE_BITS)
        self.known_block, self.known_loss = ints(2**_PLACE_BITS, 2), floats(2**_PLACE_BITS)


@kernel
def update_values(state: State, values: Values) -> None:
    if values.version == state.spectrum.version:
        return
    update_survey(state.survey, state.spectrum)
    values.version = state.spectrum.version
    left = state.survey.left
    for route in range(len(values.weight)):
        values.weight[route] = values.base[route] * values.scarcity[left[route, FOUR]]
    for route in range(len(values.weight) if values.by_width else 0):
        for width in range(FOUR):
            own = values.own_scarcity[left[route, width]]
            values.width_weight[route, width] = values.width_base[route, width] * own


@kernel
def block_loss(state: State, values: Values, forest: Forest, tree: int, enough: float) -> float:
    """The weighted start positions that a tree's block takes from the routes that it meets.

    A result above `enough` may be too low.
    """
    links, slots = forest.link_set[tree], forest.first_slot[tree] << 16 | forest.width[tree]
    mixed = np.uint64(slots) * MIXER
    for word in range(len(links)):
        mixed = (mixed ^ (mixed >> 32) ^ links[word]) * MIXER
    place, key = mixed >> (64 - _PLACE_BITS), (state.spectrum.version, slots)
    block, known = values.known_block[place], values.known_loss[place]
    is_known = (block[0], block[1]) == key and same_bits(values.known_links[place], links)
    if is_known and (known >= 0 or -known > enough):
        return abs(known)
    loss = _sum_of_losses(state.survey, values, forest, tree, enough)
    copy_bits(links, values.known_links[place])
    block[0], block[1] = key
    values.known_loss[place] = -loss if loss > enough else loss
    return loss


@inline
def _sum_of_losses(
    survey: Survey, values: Values, forest: Forest, tree: int, enough: float
) -> float:
    first, loss, by_width = forest.first_slot[tree], 0.0, values.by_width
    stop = first + forest.width[tree]
    if not same_bits(values.met_by, forest.link_set[tree]):
        copy_bits(forest.link_set[tree], values.met_by)
        clear_bits(values.met)
        for hop in range(forest.hops[tree]):
            add_bits(values.met, survey.sample.through[forest.links[tree, hop]])
    for word in word_range(max(first - 8, 0), stop):
        hit3, hit5 = span(word, first - 2, stop), span(word, first - 4, stop)
        hit7, hit9 = span(word, first - 6, stop), span(word, first - 8, stop)
        for part in range(len(values.met)):
            routes = values.met[part] & survey.with_starts[word, part]
            while routes:
                route = 64 * part + low_zeros(routes)
                routes &= routes - ONE
                starts = survey.starts[word, route]
                three, five = count_ones(starts[0] & hit3), count_ones(starts[1] & hit5)
                seven, nine = count_ones(starts[2] & hit7), count_ones(starts[3] & hit9)
                if by_width:
                    weight = values.width_weight[route]
                    taken = (weight[0] * three + weight[1] * five) + (
                        weight[2] * seven + weight[3] * nine
                    )
                else:
                    taken = float(three + five + seven + nine)
                loss += values.weight[route] * taken
                if loss > enough:
                    return loss
    return loss
