"""The room that each node pair has left, and the harm that a block does to it.

A *probe* is a pair's cheapest path, by links × width, for a request of a low, a middle or the
highest rate; at the highest there are two. The pair's *room* at a rate is the number of start
positions that are free on those. A start position is worth more the less room there is, and a
block's *harm* is the worth of all that it takes.
"""

import functools

import numpy as np

from eon_gym.builders.builder import SharedParts
from eon_gym.builders.priced.placement import NO_LOSS
from eon_gym.compiled.kernels import inline, kernel
from eon_gym.compiled.structs import (
    Floats,
    Floats2,
    Ints,
    Ints2,
    Struct,
    Words,
    Words2,
    floats,
    ints,
    words,
)
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.state import State
from eon_gym.network.paths import LANES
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


class Probes(PathList):
    group: Ints  # [probe] its pair and rate
    kind: Ints  # [probe] of its width
    widths: Ints  # [kind]
    weight: Floats  # [probe]
    through_link: Words2  # [link, word] the probes that meet its spectrum, as bits
    scarcity: Floats  # [room]


@functools.lru_cache(maxsize=16)
def _probes(topology: Topology, optics: Optics, rates_gbps: tuple[float, float]) -> Probes:
    network, rng = Network(topology, optics), np.random.default_rng(0)
    table, formats, rows = network.paths, formats_of_paths(network), []
    source, target = np.divmod(np.arange(table.nodes**2), table.nodes)
    pairs = np.flatnonzero(source < target if network.shared else source != target)
    for number, pair in enumerate(np.sort(rng.permutation(pairs)[:MAX_PAIRS]).tolist()):
        lanes = range(pair * LANES, pair * LANES + table.count[pair])
        levels = {path: level for path in lanes if (level := int(formats[path]))}
        for at, (share, count, weight) in enumerate(RATES):
            rate = rates_gbps[0] + share * (rates_gbps[1] - rates_gbps[0])
            widths = {path: optics.width(rate, level) for path, level in levels.items()}
            costs = sorted((int(table.hops[path]) * widths[path], path) for path in widths)
            rows += [
                (path, widths[path], number * len(RATES) + at, weight) for _, path in costs[:count]
            ]
    probes, columns = Probes(), np.array(rows).reshape(-1, 4).T
    paths, width, probes.group = columns[:3].astype(int)
    probes.widths, probes.kind = np.unique(width, return_inverse=True)
    probes.hops = table.hops[paths].astype(int)
    probes.start = probes.hops.cumsum() - probes.hops
    hop = np.arange(probes.hops.sum()) - probes.start.repeat(probes.hops)
    first = table.start[paths // LANES] + paths % LANES
    probes.links = table.links.take(first.repeat(probes.hops) + hop * LANES)
    probes.weight = columns[3] * probes.hops**HOPS_POWER * width**WIDTH_POWER
    probes.through_link = probes.through(network, np.arange(len(paths)))
    probes.scarcity = (OFFSET + np.arange(2 * network.slots + 1)) ** -SCARCITY
    return probes


class Room(Struct):
    """It follows one simulation's spectrum."""

    probes: Probes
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

    def __init__(self, parts: SharedParts) -> None:
        probes = self.probes = _probes(parts.topology, parts.optics, parts.rates_gbps)
        (links, row), count = parts.state.spectrum.free.shape, len(probes.hops)
        self.seen, self.starts, self.row = words(links, row), words(row, count), words(row)
        self.left, self.hit = ints(probes.group.max(initial=0) + 1), words(len(probes.widths))
        self.chosen, self.listed = words(probes.through_link.shape[1]), ints(count)
        self.near, self.near_starts = ints(row), words(row, count + 1)
        self.near_worth, self.near_kind = floats(row, count + 1), ints(row, count + 1)


@kernel
def update_room(state: State, room: Room) -> None:
    probes, spectrum, row = room.probes, state.spectrum, room.row
    for link in range(len(room.seen)):
        changed = False
        for word in range(len(row)):
            changed |= room.seen[link, word] != spectrum.free[link, word]
            room.seen[link, word] = spectrum.free[link, word]
        if changed:
            add_bits(room.chosen, probes.through_link[link])
    for at in range(list_bits(room.chosen, room.listed)):
        probe, gained = room.listed[at], 0
        free_on_path(spectrum, probes, probe, row)
        keep_starts(row, probes.widths[probes.kind[probe]])
        for word in range(len(row)):
            gained += count_ones(row[word]) - count_ones(room.starts[word, probe])
            room.starts[word, probe] = row[word]
        room.left[probes.group[probe]] += gained


@inline
def meet_link(room: Room, link: int) -> None:
    """Add a link to the tree on trial. Call `list_probes` after the last."""
    add_bits(room.chosen, room.probes.through_link[link])


@kernel
def list_probes(room: Room) -> None:
    room.size, least = list_bits(room.chosen, room.listed), len(room.probes.scarcity)
    for at in range(room.size):
        least = min(least, room.left[room.probes.group[room.listed[at]]])
    room.least = least
    for word in range(len(room.near)):
        room.near[word] = NOWHERE


@inline
def try_tree(room: Room, forest: Forest, tree: int) -> None:
    for hop in range(forest.hops[tree]):
        meet_link(room, forest.links[tree, hop])
    list_probes(room)


@inline
def worth_of(room: Room, probe: int) -> float:
    """Of each of its start positions."""
    return room.probes.weight[probe] * room.probes.scarcity[room.left[room.probes.group[probe]]]


@kernel
def _gather(room: Room, word: int) -> None:
    probes, near = room.probes, 0
    for at in range(room.size):
        probe = room.listed[at]
        worth = worth_of(room, probe)
        starts = room.near_starts[word, near] = room.starts[word, probe]
        room.near_worth[word, near], room.near_kind[word, near] = worth, probes.kind[probe]
        near += starts != NONE
    room.near[word] = near


@kernel
def block_harm(room: Room, first: int, width: int) -> float:
    """Of a block on the tree on trial."""
    widths, stop, harm, other = room.probes.widths, first + width, NO_LOSS, 0.0
    for word in (
        word_range(max(first - widths[len(widths) - 1] + 1, 0), stop) if room.size else range(0)
    ):
        if room.near[word] == NOWHERE:
            _gather(room, word)
        for kind in range(len(widths)):
            room.hit[kind] = span(word, first - widths[kind] + 1, stop)
        for at in range(room.near[word]):  # two sums, so that neither waits for the other
            taken = count_ones(room.near_starts[word, at] & room.hit[room.near_kind[word, at]])
            harm, other = other + room.near_worth[word, at] * taken, harm
    return harm + other


@kernel
def scarcity(room: Room) -> float:
    """The mean over all pairs and rates of 1 / (1 + room)."""
    total = 0.0
    for group in range(len(room.left)):
        total += 1.0 / (1 + room.left[group])
    return total / len(room.left)
