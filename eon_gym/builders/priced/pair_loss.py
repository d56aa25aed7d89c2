"""The room that each node pair has left, and the harm that a block does to it.

A *probe* is a pair's cheapest path, by links × width, for a request of a low, a middle or the
highest rate; at the highest there are two. The pair's *room* at a rate is the number of start
positions that are free on those. A start position is worth more the less room there is, and a
block's *harm* is the worth of all that it takes.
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
from eon_gym.optics.bits import NONE, add_bits, count_ones, keep_starts, list_bits, span, word_range
from eon_gym.optics.network import Network
from eon_gym.optics.reach import formats_of_paths
from eon_gym.optics.routing import PathList, free_on_path
from eon_gym.optics.settings import Optics

MAX_PAIRS = 2304  # past this, a fixed sample counts
#: For each rate: where it lies from the lowest to the highest, its probes, and its weight.
RATES = ((0.0, 1, 2.7), (0.5, 1, 1.0), (1.0, 2, 0.22))
HOPS_POWER, WIDTH_POWER, OFFSET, SCARCITY = -0.4, 0.9, 0.45, 1.6


class PairReferences(PathList):
    group: Ints  # [probe] its pair and rate
    kind: Ints  # [probe] of its width
    widths: Ints  # [kind]
    weight: Floats  # [probe]
    through_link: Words2  # [link, word] the probes that meet its spectrum, as bits
    scarcity: Floats  # [room]


@functools.lru_cache(maxsize=16)
def _pair_references(
    topology: Topology, optics: Optics, rates_gbps: tuple[float, float]
) -> PairReferences:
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
    """It follows one simulation's spectrum."""

    references: PairReferences
    seen: Words2  # [link, word] that spectrum, when it was last looked at
    starts: Words2  # [word, probe]
    left: Ints  # [group] its room
    row: Words  # scratch [word]
    chosen: Words  # scratch: a set of probes, as bits
    listed: Ints  # the probes that meet the tree on trial
    size: int  # of that list
    least: int  # the least room of any of those
    # For each word, those of them that have a start position in it:
    near: Ints  # [word] how many, or -1 if they have not been gathered
    near_starts: Words2  # [word, place]
    near_worth: Floats2  # [word, place]
    near_kind: Ints2  # [word, place]
    hit: Words  # scratch [kind] the start positions that a block takes

    def __init__(self, caches: SharedCaches) -> None:
        references = _pair_references(caches.topology, caches.optics, caches.rates_gbps)
        self.references = references
        (links, row), count = caches.state.spectrum.free.shape, len(references.hops)
        self.seen, self.starts, self.row = words(links, row), words(row, count), words(row)
        self.left = ints(references.group.max(initial=0) + 1)
        self.hit = words(len(references.widths))
        self.chosen, self.listed = words(references.through_link.shape[1]), ints(count)
        self.near, self.near_starts = ints(row), words(row, count + 1)
        self.near_worth, self.near_kind = floats(row, count + 1), ints(row, count + 1)


@kernel
def update_feasible(state: State, feasible: FeasiblePlacements) -> None:
    references, spectrum, row = feasible.references, state.spectrum, feasible.row
    for link in range(len(feasible.seen)):
        changed = False
        for word in range(len(row)):
            changed |= feasible.seen[link, word] != spectrum.free[link, word]
            feasible.seen[link, word] = spectrum.free[link, word]
        if changed:
            add_bits(feasible.chosen, references.through_link[link])
    for at in range(list_bits(feasible.chosen, feasible.listed)):
        reference, gained = feasible.listed[at], 0
        free_on_path(spectrum, references, reference, row)
        keep_starts(row, references.widths[references.kind[reference]])
        for word in range(len(row)):
            gained += count_ones(row[word]) - count_ones(feasible.starts[word, reference])
            feasible.starts[word, reference] = row[word]
        feasible.left[references.group[reference]] += gained


@inline
def add_trial_link(feasible: FeasiblePlacements, link: int) -> None:
    """Add a link to the tree on trial. Call `list_references` after the last."""
    add_bits(feasible.chosen, feasible.references.through_link[link])


@kernel
def list_references(feasible: FeasiblePlacements) -> None:
    feasible.size = list_bits(feasible.chosen, feasible.listed)
    least = len(feasible.references.scarcity)
    for at in range(feasible.size):
        least = min(least, feasible.left[feasible.references.group[feasible.listed[at]]])
    feasible.least = least
    for word in range(len(feasible.near)):
        feasible.near[word] = NOWHERE


@inline
def try_tree(feasible: FeasiblePlacements, forest: Forest, tree: int) -> None:
    for hop in range(forest.hops[tree]):
        add_trial_link(feasible, forest.links[tree, hop])
    list_references(feasible)


@inline
def placement_value(feasible: FeasiblePlacements, reference: int) -> float:
    """Of each of its start positions."""
    references = feasible.references
    left = feasible.left[references.group[reference]]
    return references.weight[reference] * references.scarcity[left]


@kernel
def _gather(feasible: FeasiblePlacements, word: int) -> None:
    references, near = feasible.references, 0
    for at in range(feasible.size):
        reference = feasible.listed[at]
        starts = feasible.near_starts[word, near] = feasible.starts[word, reference]
        feasible.near_worth[word, near] = placement_value(feasible, reference)
        feasible.near_kind[word, near] = references.kind[reference]
        near += starts != NONE
    feasible.near[word] = near


@kernel
def pair_loss(feasible: FeasiblePlacements, first: int, width: int) -> float:
    """Of a block on the tree on trial."""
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
    """The mean over all pairs and rates of 1 / (1 + room)."""
    total = 0.0
    for group in range(len(feasible.left)):
        total += 1.0 / (1 + feasible.left[group])
    return total / len(feasible.left)
