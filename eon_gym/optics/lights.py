"""The blocks that are lit on each link, and the standing trees that new light could harm.

Actual noise never passes that of full load. So only a *fragile* tree, whose format full load would
not allow, can be harmed, and only those are followed. A block is known by its link and first slot.
Where both directions share a spectrum, a block lights both.
"""

import math

import numpy as np

from eon_gym.compiled import Floats, Floats2, Ints, Shorts2, Struct, floats, inline, ints, kernel
from eon_gym.compiled.structs import Ints2
from eon_gym.optics.network import Network
from eon_gym.optics.noise import actual_link_noise, interference, interference_up_to

NO_LINK = -1
_STALE = math.inf


class Lights(Struct):
    """A row is a link, or the lower of two that share a spectrum. Only actual load has any."""

    count: Ints  # [row] blocks
    first: Shorts2  # [row, place]
    stop: Shorts2  # [row, place] the slot after the last lit one
    root: Shorts2  # [row, place] the first link of its tree if that is fragile, or else NO_LINK
    # Of fragile trees:
    suffered: Ints2  # [row, first] interference
    next_link: Shorts2  # [row, first] each link comes after the one that leads to it
    outputs: Shorts2  # [row, first] of the node that the link enters
    allowed: Floats2  # [root, first] the noise that it bears, less its source's
    slack: Floats2  # [root, first] what is left of that, or _STALE
    # What the trees on trial would add to those:
    extra: Floats2  # [row, first] noise
    added: Floats2  # [root, first] its sum over the tree's links
    hit: Ints  # the trees for which that is not 0, as root << 16 | first
    hits: int
    at_node: Floats  # scratch [node] noise

    def __init__(self, network: Network) -> None:
        links, slots = len(network.twin) * network.noise.is_actual, network.slots
        self.count, self.suffered, self.hit = ints(links), ints(links, slots), ints(links * slots)
        self.first, self.stop, self.root, self.next_link, self.outputs = (
            np.zeros((links, slots), np.int16) for _ in range(5)
        )
        self.allowed, self.slack, self.extra, self.added = (floats(links, slots) for _ in range(4))
        self.at_node = floats(network.graph.nodes)


@inline
def row_of(network: Network, link: int) -> int:
    return min(link, network.twin[link])


@inline
def interference_at(network: Network, lights: Lights, link: int, first: int, stop: int) -> int:
    """What a block that is not yet lit would suffer, from itself and from all that are."""
    noise, row = network.noise, row_of(network, link)
    total = interference_up_to(noise, stop - first, stop - first)
    for at in range(lights.count[row]):
        total += interference(noise, first, stop, lights.first[row, at], lights.stop[row, at])
    return total


@inline
def _disturb(network: Network, lights: Lights, row: int, block: tuple[int, int], sign: int) -> None:
    for at in range(lights.count[row]):
        if lights.root[row, at] != NO_LINK:
            first, stop = lights.first[row, at], lights.stop[row, at]
            change = interference(network.noise, first, stop, block[0], block[1])
            lights.suffered[row, first] += sign * change
            lights.slack[lights.root[row, at], first] = _STALE


@kernel
def light(network: Network, lights: Lights, link: int, block: tuple[int, int], root: int) -> None:
    """`block` is its first slot and its stop. The caller notes the rest of a fragile tree."""
    row, (first, stop) = row_of(network, link), block
    _disturb(network, lights, row, block, 1)
    if root != NO_LINK:
        lights.suffered[row, first] = interference_at(network, lights, link, first, stop)
        lights.slack[root, first] = _STALE
    at = lights.count[row]
    lights.first[row, at], lights.stop[row, at], lights.root[row, at] = first, stop, root
    lights.count[row] += 1


@kernel
def darken(network: Network, lights: Lights, link: int, first: int) -> None:
    row, at = row_of(network, link), 0
    while lights.first[row, at] != first:
        at += 1
    stop, last = lights.stop[row, at], lights.count[row] - 1
    lights.first[row, at], lights.stop[row, at] = lights.first[row, last], lights.stop[row, last]
    lights.root[row, at], lights.count[row] = lights.root[row, last], last
    lights.suffered[row, first] = 0
    _disturb(network, lights, row, (first, stop), -1)


@inline
def try_light(network: Network, lights: Lights, link: int, first: int, stop: int) -> None:
    """Put a block on trial. Call `does_harm` after the last."""
    row, factor = row_of(network, link), network.noise.per_interference[link]
    for at in range(lights.count[row]):
        root, slot = lights.root[row, at], lights.first[row, at]
        if root != NO_LINK:
            more = factor * interference(network.noise, slot, lights.stop[row, at], first, stop)
            if more > 0:
                lights.hit[lights.hits] = root << 16 | slot
                lights.hits += lights.added[root, slot] == 0
                lights.added[root, slot] += more
                lights.extra[row, slot] += more


@inline
def end_trial(network: Network, lights: Lights, link: int) -> None:
    """For each link that was on trial, after `does_harm`."""
    row = row_of(network, link)
    for at in range(lights.count[row]):
        lights.extra[row, lights.first[row, at]] = 0.0


@kernel
def _slack(network: Network, lights: Lights, root: int, first: int, on_trial: bool) -> float:
    """Of a fragile tree's noisiest receiver."""
    graph, noise, link, worst = network.graph, network.noise, root, 0.0
    lights.at_node[graph.tail[root]] = 0.0
    while link != NO_LINK:
        row = row_of(network, link)
        total = lights.at_node[graph.tail[link]] + lights.outputs[row, first] * noise.of_node
        total += actual_link_noise(noise, link, lights.suffered[row, first])
        total += lights.extra[row, first] if on_trial else 0.0
        lights.at_node[graph.head[link]], worst = total, max(worst, total)
        link = lights.next_link[row, first]
    return lights.allowed[root, first] - worst


@kernel
def does_harm(network: Network, lights: Lights) -> bool:
    """Whether the blocks on trial would push a standing receiver below its threshold."""
    harms = False
    for at in range(lights.hits):
        root, first = lights.hit[at] >> 16, lights.hit[at] & 0xFFFF
        if lights.slack[root, first] == _STALE:
            lights.slack[root, first] = _slack(network, lights, root, first, False)
        if not harms and lights.added[root, first] > lights.slack[root, first]:
            harms = _slack(network, lights, root, first, True) < 0  # it may lie on other branches
        lights.added[root, first] = 0.0
    lights.hits = 0
    return harms
