"""The feasible placements that each node pair has left, and the capacity loss of a slot block.

A *reference* is a pair's cheapest path, by links × width, for a request of a low, a middle or the
highest rate; at the highest there are two. A pair's feasible placements at a rate are the first
slots at which such a request fits on those paths. A placement is worth more the fewer are left, and
a block's capacity loss is the value of all the placements that it removes.
"""

import functools

import numpy as np

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.placement import NO_LOSS
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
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
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.state import State
from eon_gym.network.paths import PATHS_PER_PAIR
from eon_gym.network.topology import Topology
from eon_gym.optics.bits import ALL, NONE, add_bits, count_ones, list_bits, span, word_range
from eon_gym.optics.network import Network
from eon_gym.optics.reach import formats_of_paths
from eon_gym.optics.routing import PathList
from eon_gym.optics.segments import keep_block_starts
from eon_gym.optics.settings import Optics

MAX_PAIRS = 2304  # past this, a fixed sample counts
#: For each rate: where it lies from the lowest to the highest, its references, and its weight.
RATES = ((0.0, 1, 2.7), (0.5, 1, 1.0), (1.0, 2, 0.22))
HOPS_POWER, WIDTH_POWER, OFFSET, SCARCITY = -0.4, 0.9, 0.45, 1.6


class PairReferences(PathList):
    """The reference paths of all node pairs and rates, each with its width and weight."""

    group: Ints  # [reference] its pair and rate
    kind: Ints  # [reference] the position of its width in `widths`
    widths: Ints  # [kind]
    weight: Floats  # [reference]
    through_link: Words2  # [link, word] the references that use its spectrum, as bits
    scarcity: Floats  # [feasible placements left] a factor on the weight


@functools.lru_cache(maxsize=16)
def _pair_references(
    topology: Topology, optics: Optics, rates_gbps: tuple[float, float]
) -> PairReferences:
    """Choose and weight the reference paths of each node pair and rate. The result is cached."""
    network, rng = Network(topology, optics), np.random.default_rng(0)
    table, formats, rows = network.paths, formats_of_paths(network), []
    source, target = np.divmod(np.arange(table.nodes**2), table.nodes)
    pairs = np.flatnonzero(source < target if network.shared else source != target)
    for number, pair in enumerate(np.sort(rng.permutation(pairs)[:MAX_PAIRS]).tolist()):
        ranked = range(pair * PATHS_PER_PAIR, pair * PATHS_PER_PAIR + table.count[pair])
        levels = {path: level for path in ranked if (level := int(formats[path]))}
        for at, (share, count, weight) in enumerate(RATES):
            rate = rates_gbps[0] + share * (rates_gbps[1] - rates_gbps[0])
            widths = {path: optics.width(rate, level) for path, level in levels.items()}
            costs = sorted((int(table.hops[path]) * widths[path], path) for path in widths)
            group = number * len(RATES) + at
            rows += [(path, widths[path], group, weight) for _, path in costs[:count]]
    references, columns = PairReferences(), np.array(rows).reshape(-1, 4).T
    paths, width, references.group = columns[:3].astype(int)
    references.widths, references.kind = np.unique(width, return_inverse=True)
    references.hops = table.hops[paths].astype(int)
    references.start = references.hops.cumsum() - references.hops
    hop = np.arange(references.hops.sum()) - references.start.repeat(references.hops)
    first = table.start[paths // PATHS_PER_PAIR] + paths % PATHS_PER_PAIR
    references.links = table.links.take(first.repeat(references.hops) + hop * PATHS_PER_PAIR)
    references.weight = columns[3] * references.hops**HOPS_POWER * width**WIDTH_POWER
    references.through_link = references.through(network, np.arange(len(paths)))
    references.scarcity = (OFFSET + np.arange(2 * network.slots + 1)) ** -SCARCITY
    return references


class FeasiblePlacements(Struct):
    """The feasible placements on every reference path, kept up to date for one simulation."""

    references: PairReferences
    seen: Words2  # [word, link] the free slots at the last update
    free: Words2  # [word, reference] on all of its links
    starts: Words2  # [word, reference] the feasible first slots, as bits
    left: Ints  # [group] its number of feasible placements
    row: Words  # scratch [word]
    chosen: Words  # scratch: a set of references, as bits
    changed: Words  # scratch: another
    listed: Ints  # the references that share spectrum with the trial tree
    worth: Floats  # the `placement_value` of each
    size: int  # of that list
    least: int  # the fewest feasible placements in any of their groups
    # For each word, those of them that have a feasible first slot in it:
    near: Ints  # [word] how many, or -1 if they have not been gathered
    near_starts: Words2  # [word, place]
    near_worth: Floats2  # [word, place]
    near_kind: Ints2  # [word, place]
    hit: Words  # scratch [kind] the first slots that a block rules out

    def __init__(self, caches: SharedCaches) -> None:
        references = _pair_references(caches.topology, caches.optics, caches.rates_gbps)
        self.references = references
        (links, row), count = caches.state.spectrum.free.shape, len(references.hops)
        self.seen, self.starts, self.row = words(row, links), words(row, count), words(row)
        self.free, self.changed = words(row, count), words(references.through_link.shape[1])
        self.left = ints(references.group.max(initial=0) + 1)
        self.hit = words(len(references.widths))
        self.chosen, self.listed = words(references.through_link.shape[1]), ints(count)
        self.worth = floats(count)
        self.near, self.near_starts = ints(row), words(row, count + 1)
        self.near_worth, self.near_kind = floats(row, count + 1), ints(row, count + 1)


@kernel
def _update_word(state: State, feasible: FeasiblePlacements, word: int) -> None:
    """Update one word of the reference paths' free slots, and mark the paths that change."""
    references, seen = feasible.references, feasible.seen[word]
    for link in range(len(seen)):
        if seen[link] != state.spectrum.free[link, word]:
            seen[link] = state.spectrum.free[link, word]
            add_bits(feasible.chosen, references.through_link[link])
    for at in range(list_bits(feasible.chosen, feasible.listed)):
        reference, free = feasible.listed[at], ALL
        links, step = references.links, references.start[reference]
        last = step + references.hops[reference] - 1
        while step <= last:  # four links at a time, so that a short path takes no branch
            free &= seen[links[step]] & seen[links[min(step + 1, last)]]
            free &= seen[links[min(step + 2, last)]] & seen[links[min(step + 3, last)]]
            step += 4
        has_changed = free != feasible.free[word, reference]
        feasible.changed[reference >> 6] |= np.uint64(has_changed) << (reference & 63)
        feasible.free[word, reference] = free


@kernel
def update_feasible(state: State, feasible: FeasiblePlacements) -> None:
    """Recount the feasible placements of the reference paths whose free slots have changed."""
    references, spectrum, row = feasible.references, state.spectrum, feasible.row
    for word in range(len(row)):
        _update_word(state, feasible, word)
    for at in range(list_bits(feasible.changed, feasible.listed)):
        reference, gained = feasible.listed[at], 0
        for word in range(len(row)):
            row[word] = feasible.free[word, reference]
        keep_block_starts(spectrum.segments, row, references.widths[references.kind[reference]])
        for word in range(len(row)):
            gained += count_ones(row[word]) - count_ones(feasible.starts[word, reference])
            feasible.starts[word, reference] = row[word]
        feasible.left[references.group[reference]] += gained


@inline
def add_trial_link(feasible: FeasiblePlacements, link: int) -> None:
    """Add a link to the trial tree. Call `list_references` after the last."""
    add_bits(feasible.chosen, feasible.references.through_link[link])


@kernel
def list_references(feasible: FeasiblePlacements) -> None:
    """List the reference paths that share spectrum with the trial tree, ready for `pair_loss`."""
    feasible.size = list_bits(feasible.chosen, feasible.listed)
    least = len(feasible.references.scarcity)
    for at in range(feasible.size):
        least = min(least, feasible.left[feasible.references.group[feasible.listed[at]]])
        feasible.worth[at] = placement_value(feasible, feasible.listed[at])
    feasible.least = least
    for word in range(len(feasible.near)):
        feasible.near[word] = NOWHERE


@inline
def try_tree(feasible: FeasiblePlacements, forest: Forest, tree: int) -> None:
    """Make one of a forest's trees the trial tree, whose slot blocks `pair_loss` then scores."""
    for hop in range(forest.hops[tree]):
        add_trial_link(feasible, forest.links[tree, hop])
    list_references(feasible)


@inline
def placement_value(feasible: FeasiblePlacements, reference: int) -> float:
    """Return the value of one feasible placement on a reference path; scarce ones count more."""
    references = feasible.references
    left = feasible.left[references.group[reference]]
    return references.weight[reference] * references.scarcity[left]


@kernel
def _gather(feasible: FeasiblePlacements, word: int) -> None:
    """Collect the listed reference paths that have a feasible first slot in one word."""
    references, near = feasible.references, 0
    for at in range(feasible.size):
        reference = feasible.listed[at]
        starts = feasible.near_starts[word, near] = feasible.starts[word, reference]
        feasible.near_worth[word, near] = feasible.worth[at]
        feasible.near_kind[word, near] = references.kind[reference]
        near += starts != NONE
    feasible.near[word] = near


@kernel
def pair_loss(feasible: FeasiblePlacements, first: int, width: int) -> float:
    """Return the capacity loss of giving the trial tree `width` slots from slot `first`."""
    widths, stop, loss, other = feasible.references.widths, first + width, NO_LOSS, 0.0
    if not feasible.size:
        return NO_LOSS
    for word in word_range(max(first - widths[len(widths) - 1] + 1, 0), stop):
        if feasible.near[word] == NOWHERE:
            _gather(feasible, word)
        for kind in range(len(widths)):
            feasible.hit[kind] = span(word, first - widths[kind] + 1, stop)
        for at in range(feasible.near[word]):  # two sums, so that neither waits for the other
            taken = feasible.near_starts[word, at] & feasible.hit[feasible.near_kind[word, at]]
            loss, other = other + feasible.near_worth[word, at] * count_ones(taken), loss
    return loss + other


@kernel
def scarcity(feasible: FeasiblePlacements) -> float:
    """Return the mean, over all node pairs and rates, of 1 / (1 + feasible placements)."""
    total = 0.0
    for group in range(len(feasible.left)):
        total += 1.0 / (1 + feasible.left[group])
    return total / len(feasible.left)
