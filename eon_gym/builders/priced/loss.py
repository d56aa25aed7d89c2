"""Capacity loss: what a slot block takes from future requests (after Almeida et al., 2013).

It is the weighted number of feasible placements that the block removes from the reference paths.
"""

import math

import numpy as np

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.parameters import LossWeights
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Struct,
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

_TREES, _BLOCKS = 32, 256  # how many of each are remembered; both are powers of two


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
    # Candidates have most of their trees and blocks in common, so the latest are kept.
    trees: int  # listed so far; a tree's row is its number modulo _TREES
    listed_for: int  # the version of the spectrum when the latest of them was
    oldest: int  # the number of the first tree that was listed for that version
    selected: int  # the number of the tree whose blocks `loss_at` scores
    tree_links: Words2  # [row, word]
    tree_width: Ints  # [row]
    met: Words2  # [row, word] the routes that share a link with the tree, as bits
    known_block: Ints  # [place] a tree's number << 16 | a first slot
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
        self.tree_links, self.tree_width = link_sets(caches.state, _TREES), ints(_TREES)
        self.met = words(_TREES, paths.through.shape[1])
        self.known_block, self.known_loss = ints(_BLOCKS, fill=-1), floats(_BLOCKS)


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
def select_tree(state: State, model: CapacityLossModel, forest: Forest, tree: int) -> None:
    """Let `loss_at` score the slot blocks of this tree. Call `update_loss_model` first."""
    links, width = forest.link_set[tree], forest.width[tree]
    if model.listed_for != state.spectrum.version:
        model.listed_for, model.oldest = state.spectrum.version, model.trees
    for number in range(max(model.oldest, model.trees - _TREES), model.trees):
        row = number & (_TREES - 1)
        if (model.tree_width[row] == width) & same_bits(model.tree_links[row], links):
            model.selected = number
            return
    model.selected, row = model.trees, model.trees & (_TREES - 1)
    model.trees, model.tree_width[row] = model.trees + 1, width
    copy_bits(links, model.tree_links[row])
    clear_bits(model.met[row])
    for hop in range(forest.hops[tree]):
        add_bits(model.met[row], state.network.reference_paths.through[forest.links[tree, hop]])


@inline
def loss_at(state: State, model: CapacityLossModel, first: int, enough: float) -> float:
    """Return the capacity loss of the selected tree's block from a first slot.

    The sum stops once it exceeds `enough`, so a result above that may be too low.
    """
    block, place = model.selected << 16 | first, (37 * model.selected + first) & (_BLOCKS - 1)
    known = model.known_loss[place]
    if model.known_block[place] == block and (known >= 0 or -known > enough):
        return abs(known)
    loss = _sum_of_losses(state.availability, model, first, enough)
    model.known_block[place], model.known_loss[place] = block, -loss if loss > enough else loss
    return loss


@kernel
def block_loss(state: State, model: CapacityLossModel, forest: Forest, tree: int) -> float:
    """Return the capacity loss of a tree's slot block. Call `update_loss_model` first."""
    select_tree(state, model, forest, tree)
    return loss_at(state, model, forest.first_slot[tree], math.inf)


@inline
def _sum_of_losses(
    cache: AvailabilityCache, model: CapacityLossModel, first: int, enough: float
) -> float:
    """Sum the weighted feasible placements that a block removes, stopping above `enough`."""
    row, loss, by_width = model.selected & (_TREES - 1), 0.0, model.by_width
    met, stop = model.met[row], first + model.tree_width[row]
    widths, after = cache.widths, first + 1  # a block of w slots is hit if it starts from after - w
    for word in word_range(max(after - widths[3], 0), stop):
        hit = ~from_slot(word, stop)
        hit0 = hit & from_slot(word, after - widths[0])
        hit1 = hit & from_slot(word, after - widths[1])
        hit2 = hit & from_slot(word, after - widths[2])
        hit3 = hit & from_slot(word, after - widths[3])
        for part in range(len(met)):
            routes = met[part] & cache.with_starts[word, part]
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
