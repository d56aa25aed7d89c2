"""The active channels on each link, and the check that a new one causes no QoT violation.

The NSR (1 / SNR) under the actual load never exceeds that at full load. So only a *margin-limited*
tree, whose modulation format full load would not allow, can be pushed below its threshold, and only
those trees are tracked. A channel is identified by its link and first slot. Where both directions
share a spectrum, a channel is active in both.
"""

import math

import numpy as np

from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Ints2,
    Shorts2,
    Struct,
    floats,
    inline,
    ints,
    kernel,
)
from eon_gym.optics.network import Network
from eon_gym.optics.noise import actual_link_noise, interference, interference_up_to
from eon_gym.optics.optional import OPTIONAL

NO_LINK = -1
_STALE = math.inf
#: A new channel's first slot, the slot after its last, and its leeway: how many free slots higher
#: it might lie instead. Each other channel then meets it at its nearest, which is the worst case.
Signal = tuple[int, int, int]


class ActiveChannels(Struct):
    """The active channels of each link. The arrays are empty unless the GN model is load-aware.

    A row is a link, or the lower of two links that share a spectrum. A root is a tree's first link.
    """

    count: Ints  # [row] its number of channels
    first: Shorts2  # [row, place] the channel's first slot
    stop: Shorts2  # [row, place] the slot after its last one, guard slots aside
    root: Shorts2  # [row, place] its tree's root if that is margin-limited, or else NO_LINK
    # For margin-limited trees only:
    watched: int  # the number of their channels
    suffered: Ints2  # [row, first] the interference that the channel receives
    next_link: Shorts2  # [row, first] the tree's next link, in an order with parents first
    outputs: Shorts2  # [row, first] the outputs of the node that the link enters
    allowed: Floats2  # [root, first] the tree's NSR limit, less the NSR of its source node
    slack: Floats2  # [root, first] what its worst receiver leaves of that, or _STALE
    # What the trial channels would add to those trees:
    extra: Floats2  # [row, first] NSR
    added: Floats2  # [root, first] its sum over the tree's links
    hit: Ints  # the trees for which that is not 0, as root << 16 | first
    hits: int  # the length of that list
    at_node: Floats  # scratch [node] NSR
    leeway: int  # of the latest tree that is being judged; 0 except within `admits_up_to`

    def __init__(self, network: Network) -> None:
        links, slots = len(network.shared_with) * network.noise.is_actual, network.slots
        self.count, self.suffered, self.hit = ints(links), ints(links, slots), ints(links * slots)
        self.first, self.stop, self.root, self.next_link, self.outputs = (
            np.zeros((links, slots), np.int16) for _ in range(5)
        )
        self.allowed, self.slack, self.extra, self.added = (floats(links, slots) for _ in range(4))
        self.at_node = floats(network.graph.nodes)


@inline
def row_of(network: Network, link: int) -> int:
    """Return the row of `ActiveChannels` that holds a link's channels."""
    return min(link, network.shared_with[link])


@inline
def nearest_to(signal: Signal, slot: int) -> tuple[int, int]:
    """Return a signal's first slot and the one after its last, as near a slot as it may lie."""
    first, stop, leeway = signal
    return (first + leeway, stop + leeway) if slot >= stop else (first, stop)


@inline
def interference_at(network: Network, channels: ActiveChannels, link: int, signal: Signal) -> int:
    """Return the most interference that a new channel would get from itself and the active ones."""
    noise, row, (first, stop, _) = network.noise, row_of(network, link), signal
    total = interference_up_to(noise, stop - first, stop - first)
    for at in range(channels.count[row]):
        first, stop = nearest_to(signal, channels.first[row, at])
        total += interference(noise, first, stop, channels.first[row, at], channels.stop[row, at])
    return total


@inline
def _update_interference(
    network: Network, channels: ActiveChannels, row: int, block: tuple[int, int], sign: int
) -> None:
    """Add (`sign` 1) or remove (-1) a channel's interference on a row's margin-limited trees."""
    for at in range(channels.count[row] if channels.watched else 0):
        if channels.root[row, at] != NO_LINK:
            first, stop = channels.first[row, at], channels.stop[row, at]
            change = interference(network.noise, first, stop, block[0], block[1])
            channels.suffered[row, first] += sign * change
            channels.slack[channels.root[row, at], first] = _STALE


@kernel
def add_channel(
    network: Network, channels: ActiveChannels, link: int, block: tuple[int, int], root: int
) -> None:
    """Record an active channel on a link. `block` is its first slot and the slot after its last.

    `root` is its tree's first link if the tree is margin-limited, and the caller then fills in
    `next_link`, `outputs` and `allowed`. Otherwise `root` is NO_LINK.
    """
    row, (first, stop) = row_of(network, link), block
    _update_interference(network, channels, row, block, 1)
    if root != NO_LINK:
        channels.suffered[row, first] = interference_at(network, channels, link, (first, stop, 0))
        channels.slack[root, first], channels.watched = _STALE, channels.watched + 1
    at = channels.count[row]
    channels.first[row, at], channels.stop[row, at], channels.root[row, at] = first, stop, root
    channels.count[row] += 1


@OPTIONAL.kernel
def remove_channel(network: Network, channels: ActiveChannels, link: int, first: int) -> None:
    """Remove the active channel that starts at slot `first` of a link, and its interference."""
    row, at = row_of(network, link), 0
    while channels.first[row, at] != first:
        at += 1
    stop, last = channels.stop[row, at], channels.count[row] - 1
    channels.watched -= channels.root[row, at] != NO_LINK
    channels.first[row, at] = channels.first[row, last]
    channels.stop[row, at] = channels.stop[row, last]
    channels.root[row, at], channels.count[row] = channels.root[row, last], last
    channels.suffered[row, first] = 0
    _update_interference(network, channels, row, (first, stop), -1)


@inline
def try_channel(network: Network, channels: ActiveChannels, link: int, signal: Signal) -> None:
    """Add up the NSR that a trial channel would inflict on a link's margin-limited trees.

    Call `violates_qot` after the last trial channel, and then `end_trial` for each link.
    """
    row, factor = row_of(network, link), network.noise.per_interference[link]
    for at in range(channels.count[row]):
        root, slot = channels.root[row, at], channels.first[row, at]
        if root != NO_LINK:
            first, stop = nearest_to(signal, slot)
            more = factor * interference(network.noise, slot, channels.stop[row, at], first, stop)
            if more > 0:
                channels.hit[channels.hits] = root << 16 | slot
                channels.hits += channels.added[root, slot] == 0
                channels.added[root, slot] += more
                channels.extra[row, slot] += more


@inline
def end_trial(network: Network, channels: ActiveChannels, link: int) -> None:
    """Clear the NSR that trial channels added on a link, once `violates_qot` has been called."""
    row = row_of(network, link)
    for at in range(channels.count[row]):
        channels.extra[row, channels.first[row, at]] = 0.0


@kernel
def _nsr_margin(
    network: Network, channels: ActiveChannels, root: int, first: int, with_trial: bool
) -> float:
    """Return how much more NSR the worst receiver of a margin-limited tree can tolerate.

    `with_trial` counts the trial channels too. A negative result is a QoT violation.
    """
    graph, noise, link, worst = network.graph, network.noise, root, 0.0
    channels.at_node[graph.tail[root]] = 0.0
    while link != NO_LINK:
        row = row_of(network, link)
        total = channels.at_node[graph.tail[link]] + channels.outputs[row, first] * noise.of_node
        total += actual_link_noise(noise, link, channels.suffered[row, first])
        total += channels.extra[row, first] if with_trial else 0.0
        channels.at_node[graph.head[link]], worst = total, max(worst, total)
        link = channels.next_link[row, first]
    return channels.allowed[root, first] - worst


@kernel
def violates_qot(network: Network, channels: ActiveChannels) -> bool:
    """Return whether the trial channels would push an established receiver below its threshold."""
    violates = False
    for at in range(channels.hits):
        root, first = channels.hit[at] >> 16, channels.hit[at] & 0xFFFF
        if channels.slack[root, first] == _STALE:
            channels.slack[root, first] = _nsr_margin(network, channels, root, first, False)
        if not violates and channels.added[root, first] > channels.slack[root, first]:
            violates = (
                _nsr_margin(network, channels, root, first, True) < 0
            )  # it may hit other branches
        channels.added[root, first] = 0.0
    channels.hits = 0
    return violates
