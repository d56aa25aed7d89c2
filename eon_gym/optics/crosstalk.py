"""Actual crosstalk between cores: what a tree receives, and what it inflicts on established ones.

Crosstalk is measured as *exposure*: the sum, over the links to a receiver, of the link's km × the
adjacent cores in use. A tree that would stay within its threshold with all adjacent cores in use
cannot be harmed, so only the others are *watched*. A watched tree is known by its first link (its
root) and its first slot, as root << 16 | first.

Most blocks that would harm a watched tree would do so on one link alone. The slots in which that is
so are marked as not `quiet`, which lets a search pass over them a word at a time.
"""

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import (
    Flags2,
    Floats,
    Indices2,
    Ints,
    Shorts,
    Shorts2,
    Struct,
    Words2,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.optics.bits import ALL, flip_bit
from eon_gym.optics.channels import NO_LINK, row_of
from eon_gym.optics.network import Network

#: A tree's first slot, and the slot after its last. Guard slots are included.
Block = tuple[int, int]
_NO_TREE = -1


class Crosstalk(Struct):
    """The adjacent cores in use beside each slot, and the watched trees.

    A row is a link, or the lower of two links that share a spectrum.
    """

    is_actual: bool  # if not, the other fields are empty
    busy: Shorts2  # [row, slot] the adjacent cores that are in use on that slot
    quiet: Words2  # [row, word] the slots that no watched tree vetoes
    vetoes: Shorts2  # [row, slot] how many watched trees a signal there would harm
    # For watched trees only:
    watched: int  # their number
    owner: Indices2  # [row, slot] the one that uses the slot, or _NO_TREE
    is_critical: Flags2  # [row, slot] whether it vetoes that slot in the adjacent cores
    next_link: Shorts2  # [row, first] its next link, in an order with parents first
    most_busy: Shorts2  # [row, first] the most of `busy` in its block
    width: Shorts2  # [root, first]
    modulation: Shorts2  # [root, first]
    # Scratch:
    at_node: Floats  # [node] its exposure
    links: Shorts  # [hop] of one watched tree
    near: Ints  # the watched trees beside a block

    def __init__(self, network: Network, occupancy: NDArray[np.bool_] | None = None) -> None:
        """Start with no watched tree, and with the slots of a grid [link, slot] in use."""
        if not network.has_actual_crosstalk:
            return
        shape, nodes = (len(network.shared_with), network.slots), network.graph.nodes
        self.is_actual, self.is_critical = True, np.zeros(shape, bool)
        self.busy, self.vetoes, self.next_link, self.most_busy, self.width, self.modulation = (
            np.zeros(shape, np.int16) for _ in range(6)
        )
        self.quiet = words(shape[0], -(-network.slots // 64)) | ALL
        self.owner = np.full(shape, _NO_TREE, np.int32)
        self.at_node, self.links = floats(nodes), np.zeros(nodes, np.int16)
        self.near = ints(nodes * network.offsets.shape[1] * network.segments.longest)
        for at, segment in enumerate(network.segments.listed if occupancy is not None else ()):
            for offset in network.offsets[at, : network.neighbours[at]].tolist():
                beside = slice(segment.start + offset, segment.stop + offset)
                self.busy[:, segment.start : segment.stop] += np.asarray(occupancy)[:, beside]


@inline
def tolerates_all(network: Network, first: int, km: float, modulation: int) -> bool:
    """Return whether a tree of this depth would meet its threshold with all neighbours in use."""
    neighbours = network.neighbours[network.segments.of_slot[first]]
    return km * neighbours <= network.tolerated_km[modulation]


@inline
def _most_busy(crosstalk: Crosstalk, row: int, block: Block) -> int:
    """Return the most adjacent cores that are in use on any one slot of a block."""
    most = 0
    for slot in range(block[0], block[1]):
        most = max(most, crosstalk.busy[row, slot])
    return most


@kernel
def exposure(network: Network, crosstalk: Crosstalk, links: Shorts, block: Block) -> float:
    """Return the exposure of a tree's worst receiver, and leave each node's in `at_node`."""
    graph, worst = network.graph, 0.0
    crosstalk.at_node[graph.tail[links[0]]] = 0.0
    for hop in range(len(links)):
        link = links[hop]
        added = graph.km[link] * _most_busy(crosstalk, row_of(network, link), block)
        total = crosstalk.at_node[graph.head[link]] = crosstalk.at_node[graph.tail[link]] + added
        worst = max(worst, total)
    return worst


@kernel
def count_signal(
    network: Network, crosstalk: Crosstalk, links: Shorts, block: Block, change: int
) -> None:
    """Add (`change` 1) or remove (-1) a tree's signal in the `busy` counts of adjacent cores."""
    segment = network.segments.of_slot[block[0]]
    offsets = network.offsets[segment, : network.neighbours[segment]]
    for hop in range(len(links)):
        row = row_of(network, links[hop])
        for at in range(len(offsets)):
            for slot in range(block[0] + offsets[at], block[1] + offsets[at]):
                crosstalk.busy[row, slot] += change


@kernel
def _list_near(
    network: Network, crosstalk: Crosstalk, links: Shorts, block: Block, only_raised: bool
) -> int:
    """List in `near` the watched trees beside a tree, and return their number.

    `only_raised` leaves out those whose exposure has not risen since their vetoes were updated.
    """
    segment, size = network.segments.of_slot[block[0]], 0
    offsets = network.offsets[segment, : network.neighbours[segment]]
    for hop in range(len(links)):
        row = row_of(network, links[hop])
        for at in range(len(offsets)):
            last = _NO_TREE
            for slot in range(block[0] + offsets[at], block[1] + offsets[at]):
                tree = crosstalk.owner[row, slot]
                if tree in (_NO_TREE, last):
                    continue
                most = crosstalk.most_busy[row, tree & 0xFFFF]
                if only_raised and crosstalk.busy[row, slot] <= most:
                    continue
                place, crosstalk.near[size], last = 0, tree, tree
                while crosstalk.near[place] != tree:
                    place += 1
                size += place == size
    return size


@inline
def _read_tree(network: Network, crosstalk: Crosstalk, tree: int) -> tuple[int, Block, float]:
    """Put a watched tree's links in `links`; return their number, its block and its limit."""
    root, first = tree >> 16, tree & 0xFFFF
    link, hops = root, 0
    while link != NO_LINK:
        crosstalk.links[hops], hops = link, hops + 1
        link = crosstalk.next_link[row_of(network, link), first]
    limit = network.tolerated_km[crosstalk.modulation[root, first]]
    return hops, (first, first + crosstalk.width[root, first]), limit


@inline
def harms_a_receiver(network: Network, crosstalk: Crosstalk, links: Shorts, block: Block) -> bool:
    """Return whether a trial tree, once in `busy`, has pushed a watched one past its threshold."""
    for at in range(_list_near(network, crosstalk, links, block, True)):
        hops, theirs, limit = _read_tree(network, crosstalk, crosstalk.near[at])
        if exposure(network, crosstalk, crosstalk.links[:hops], theirs) > limit:
            return True
    return False


@kernel
def _update_vetoes(network: Network, crosstalk: Crosstalk, tree: int, stays: bool) -> None:
    """Veto the slots beside a watched tree in which one more signal on one link would harm it."""
    hops, block, limit = _read_tree(network, crosstalk, tree)
    exposure(network, crosstalk, crosstalk.links[:hops], block)
    graph, at_node, segment = network.graph, crosstalk.at_node, network.segments.of_slot[block[0]]
    offsets = network.offsets[segment, : network.neighbours[segment]]
    for hop in range(hops - 1, -1, -1):  # so that `at_node` becomes the worst at or below a node
        link = crosstalk.links[hop]
        row, worst = row_of(network, link), at_node[graph.head[link]]
        at_node[graph.tail[link]] = max(at_node[graph.tail[link]], worst)
        most = crosstalk.most_busy[row, block[0]] = _most_busy(crosstalk, row, block)
        is_tight = stays and worst + graph.km[link] > limit
        for slot in range(block[0], block[1]):
            is_critical = is_tight and crosstalk.busy[row, slot] == most
            if is_critical != crosstalk.is_critical[row, slot]:
                crosstalk.is_critical[row, slot] = is_critical
                for at in range(len(offsets)):
                    beside = slot + offsets[at]
                    crosstalk.vetoes[row, beside] += 1 if is_critical else -1
                    if crosstalk.vetoes[row, beside] == is_critical:  # the first, or none is left
                        flip_bit(crosstalk.quiet[row], beside)


@kernel
def switch_signal(
    network: Network,
    crosstalk: Crosstalk,
    links: Shorts,
    block: Block,
    watched_format: int,
    change: int,
) -> None:
    """Record that a tree is established (`change` 1) or has left (-1).

    `watched_format` is the modulation format of a new tree that must be watched, and else 0.
    """
    count_signal(network, crosstalk, links, block, change)
    for at in range(
        _list_near(network, crosstalk, links, block, False) if crosstalk.watched else 0
    ):
        _update_vetoes(network, crosstalk, crosstalk.near[at], True)
    root, first = links[0], block[0]
    tree = root << 16 | first
    if watched_format or crosstalk.owner[row_of(network, root), first] == tree:
        crosstalk.watched += change
        crosstalk.width[root, first] = block[1] - first
        crosstalk.modulation[root, first] = watched_format
        for hop in range(len(links)):
            row = row_of(network, links[hop])
            crosstalk.next_link[row, first] = links[hop + 1] if hop + 1 < len(links) else NO_LINK
            for slot in range(first, block[1]):
                crosstalk.owner[row, slot] = tree if watched_format else _NO_TREE
        _update_vetoes(network, crosstalk, tree, watched_format > 0)
