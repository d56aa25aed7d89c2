"""The trees in service, and when each one leaves."""

import math
from collections.abc import Callable

import numpy as np

from eon_gym.compiled import (
    Flags2,
    Floats,
    Ints,
    Shorts2,
    Struct,
    entry,
    floats,
    inline,
    ints,
    kernel,
)
from eon_gym.compiled.structs import Floats2
from eon_gym.forests.admission import light_tree, measure_receivers
from eon_gym.forests.fitting import take_slots
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.light_forest import LightTree, in_decibels
from eon_gym.forests.state import State
from eon_gym.network.topology import Topology
from eon_gym.optics.lights import darken
from eon_gym.optics.spectrum import release


class StandingTrees(Struct):
    """A binary heap of trees by departure. A link and a first slot identify a tree's block."""

    size: int
    departure: Floats  # [place in the heap]
    block: Ints  # [place in the heap] modulation, last link, first slot and width, in 16 bits each
    next_link: Shorts2  # [link, first slot] the same tree's next link back, or NOWHERE
    began: Floats2  # [last link, first slot] its arrival
    serves: Flags2  # [link, first slot] whether the tree serves the node that the link enters
    received: Floats2  # [link, first slot] with a noise model, that node's noise at admission

    def __init__(self, state: State) -> None:
        links, slots = len(state.spectrum.used), state.network.slots
        most = links * (slots // (1 + state.network.guard_slots)) + 1
        self.departure, self.block = floats(most), ints(most)
        self.next_link = np.zeros((links, slots), np.int16)
        self.serves, self.began = np.zeros((links, slots), bool), floats(links, slots)
        self.received = floats(links * state.network.noise.is_on, slots)

    def trees(self, topology: Topology) -> tuple[LightTree, ...]:
        """As users see them, in an order that tells nothing of when they leave."""
        return tuple(
            self.tree(topology, block) for block in sorted(self.block[: self.size].tolist())
        )

    def tree(self, topology: Topology, block: int) -> LightTree:
        modulation, link, first, width = unpack_block.py_func(block)  # type: ignore[attr-defined]
        links: list[int] = []
        while link != NOWHERE:
            links.insert(0, link)
            link = int(self.next_link[link, first])
        served = dict(
            sorted((topology.link_ends[at, 1], at) for at in links if self.serves[at, first])
        )
        noise = {
            node: self.received[at, first] for node, at in served.items() if len(self.received)
        }
        pairs, nodes = (topology.links[at] for at in links), (topology.nodes[at] for at in served)
        return LightTree(
            tuple(pairs), tuple(nodes), modulation, width, first, in_decibels(topology, noise)
        )

    def redraw(self, draw: Callable[[Floats], Floats]) -> None:
        """Give each request a departure by its arrival. Its trees are those that leave together."""
        named, began = ints(self.size), floats(self.size)
        _name_requests(self, named, began)
        turns = named.argsort()  # which tell nothing of the old times
        _refill(self, self.block[turns], named[turns], draw(began[turns]))


@inline
def unpack_block(block: int) -> tuple[int, int, int, int]:
    return block >> 48, (block >> 32) & 0xFFFF, (block >> 16) & 0xFFFF, block & 0xFFFF


@inline
def _move(heap: StandingTrees, old: int, new: int) -> None:
    heap.departure[new], heap.block[new] = heap.departure[old], heap.block[old]


@inline
def _sift_up(heap: StandingTrees, place: int, departure: float, block: int) -> None:
    while place and heap.departure[(place - 1) >> 1] > departure:
        _move(heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    heap.departure[place], heap.block[place] = departure, block


@inline
def _pop(heap: StandingTrees) -> int:
    block, place = heap.block[0], 0
    heap.size -= 1
    while 2 * place + 1 < heap.size:
        child = 2 * place + 1
        child += heap.departure[child + 1] < heap.departure[child]
        _move(heap, child, place)
        place = child
    if place < heap.size:
        _sift_up(heap, place, heap.departure[heap.size], heap.block[heap.size])
    return block


@entry
def _name_requests(heap: StandingTrees, named: Ints, began: Floats) -> None:
    """Empty the heap into its own arrays, and name each tree by the lowest block of its request."""
    while heap.size:
        stop, departure, lowest = heap.size, heap.departure[0], heap.block[0]
        while heap.size and heap.departure[0] == departure:
            block = _pop(heap)
            heap.block[heap.size], lowest = block, min(lowest, block)
        _, link, first, _ = unpack_block(lowest)
        for at in range(heap.size, stop):
            named[at], began[at] = lowest, heap.began[link, first]


@entry
def _refill(heap: StandingTrees, blocks: Ints, named: Ints, drawn: Floats) -> None:
    """Put the trees back. Those of a request take the departure that is drawn for its first."""
    for at in range(len(blocks)):
        if at and named[at] == named[at - 1]:
            drawn[at] = drawn[at - 1]
        _sift_up(heap, at, drawn[at], blocks[at])
    heap.size = len(blocks)


@kernel
def connect(state: State, standing: StandingTrees, forest: Forest) -> None:
    """Take the slots of a placed forest, until the waiting request departs."""
    demand, noise = state.demand, state.network.noise
    take_slots(state, forest, 0, forest.size)
    state.connected = demand.serial
    state.sending[demand.source] += forest.size
    if noise.is_on:
        measure_receivers(state, forest, forest.size)
    for at in range(demand.size):
        state.needed[demand.destinations[at]] = True
    for tree in range(forest.size):
        first, width, chain = forest.first_slot[tree], forest.width[tree], NOWHERE
        for hop in range(forest.hops[tree]):
            link = forest.links[tree, hop]
            standing.next_link[link, first], chain = chain, link
            node = state.network.graph.head[link]
            standing.serves[link, first] = state.needed[node] & (forest.tree_of[node] == tree)
            if noise.is_on:
                standing.received[link, first] = forest.received[node]
        if noise.is_actual:
            light_tree(state, forest, tree)
        block = (forest.modulation[tree] << 48) | (chain << 32) | (first << 16) | width
        standing.began[chain, first] = demand.begins
        _sift_up(standing, standing.size, demand.ends, block)
        standing.size += 1
    for at in range(demand.size):
        state.needed[demand.destinations[at]] = False


@kernel
def release_expired(state: State, standing: StandingTrees) -> None:
    """Free the slots of all that departs by the time the waiting request arrives."""
    while standing.size and standing.departure[0] <= state.demand.begins:
        _, link, first, width = unpack_block(_pop(standing))
        root = link
        while link != NOWHERE:
            release(state.spectrum, link, first, width)
            if state.network.noise.is_actual:
                darken(state.network, state.lights, link, first)
            root, link = link, standing.next_link[link, first]
        state.sending[state.network.graph.tail[root]] -= 1


@kernel
def paint_departures(state: State, standing: StandingTrees, leaves: Floats2) -> None:
    """Fill a grid [link, slot] with when each slot is freed, and with -inf where it is free."""
    for link in range(leaves.shape[0]):
        for slot in range(leaves.shape[1]):
            leaves[link, slot] = -math.inf
    for place in range(standing.size):
        _, link, first, width = unpack_block(standing.block[place])
        while link != NOWHERE:
            for slot in range(first, first + width):
                leaves[link, slot] = leaves[state.network.twin[link], slot] = standing.departure[
                    place
                ]
            link = standing.next_link[link, first]
