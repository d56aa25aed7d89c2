"""The trees in service, and when each one leaves."""

import numpy as np

from eon_gym.compiled import Floats, Ints, Shorts2, Struct, floats, inline, ints, kernel
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.job import Job
from eon_gym.network.spectrum import release, take


class Connections(Struct):
    """A binary heap of trees by departure. A link and a first slot identify a tree's block."""

    size: int
    departure: Floats  # [place in the heap]
    block: Ints  # [place in the heap] first link, first slot and width, in 16 bits each
    next_link: Shorts2  # [link, first slot] the same tree's next link, or NOWHERE

    def __init__(self, job: Job) -> None:
        links, slots = len(job.spectrum.used), job.network.slots
        most = links * (slots // (1 + job.network.guard_slots)) + 1
        self.departure, self.block = floats(most), ints(most)
        self.next_link = np.zeros((links, slots), np.int16)


@inline
def _move(heap: Connections, old: int, new: int) -> None:
    heap.departure[new], heap.block[new] = heap.departure[old], heap.block[old]


@inline
def _sift_up(heap: Connections, place: int, departure: float, block: int) -> None:
    while place and heap.departure[(place - 1) >> 1] > departure:
        _move(heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    heap.departure[place], heap.block[place] = departure, block


@inline
def _pop(heap: Connections) -> int:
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


@kernel
def connect(job: Job, connections: Connections, forest: Forest) -> None:
    """Take the slots of a placed forest, until the waiting request departs."""
    departure = job.demand.arrival + job.demand.holding
    for tree in range(forest.size):
        first, width, chain = forest.first_slot[tree], forest.width[tree], NOWHERE
        for hop in range(forest.hops[tree]):
            link = forest.links[tree, hop]
            take(job.spectrum, link, first, width)
            connections.next_link[link, first], chain = chain, link
        _sift_up(connections, connections.size, departure, (chain << 32) | (first << 16) | width)
        connections.size += 1


@kernel
def release_expired(job: Job, connections: Connections) -> None:
    """Free the slots of all that departs by the time the waiting request arrives."""
    while connections.size and connections.departure[0] <= job.demand.arrival:
        block = _pop(connections)
        link, first, width = block >> 32, (block >> 16) & 0xFFFF, block & 0xFFFF
        while link != NOWHERE:
            release(job.spectrum, link, first, width)
            link = connections.next_link[link, first]
