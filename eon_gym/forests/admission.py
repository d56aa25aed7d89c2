"""Admission checks for trees that have found free slots: transmitters, crosstalk and QoT.

NSR is the noise-to-signal ratio, 1 / SNR. A parameter `placed` says how many of the forest's first
trees have slots, and so interfere with each other.
"""

import math

from eon_gym.compiled import Shorts, entry, inline, kernel
from eon_gym.forests.coupling import activate_signal, crosstalk_allows, deactivate_signal
from eon_gym.forests.forest import Forest, meets
from eon_gym.forests.state import State, most_trees
from eon_gym.optics.channels import (
    NO_LINK,
    Signal,
    add_channel,
    end_trial,
    interference_at,
    nearest_to,
    remove_channel,
    row_of,
    try_channel,
    violates_qot,
)
from eon_gym.optics.noise import HEADROOM, actual_link_noise, interference, interference_up_to
from eon_gym.optics.optional import OPTIONAL
from eon_gym.optics.reach import outputs_of

ADMITTED, TOO_NOISY, VIOLATES_QOT, NO_TRANSMITTER, TOO_MUCH_CROSSTALK, NO_SPLITTER = range(6)
ALONE = -1  # as `placed`: judge a tree with no other channel in the network


@inline
def _signal_of(state: State, forest: Forest, tree: int, placed: int) -> Signal:
    """Return the slots of a tree's signal, guard slots aside."""
    first, leeway = forest.first_slot[tree], state.channels.leeway * (tree == placed - 1)
    return first, first + forest.width[tree] - state.network.guard_slots, leeway


@kernel
def actual_noise(state: State, forest: Forest, tree: int, placed: int) -> float:
    """Return the NSR of a tree's worst receiver under the actual load.

    The load is the established trees and the forest's first `placed` trees. Each node's NSR is left
    in `channels.at_node`.
    """
    network, noise, at_node = state.network, state.network.noise, state.channels.at_node
    signal = _signal_of(state, forest, tree, placed)
    source, worst = network.graph.tail[forest.links[tree, 0]], 0.0
    at_node[source] = outputs_of(forest, tree, source) * noise.of_node
    for hop in range(forest.hops[tree]):
        link = forest.links[tree, hop]
        if placed == ALONE:
            suffered = interference_up_to(noise, signal[1] - signal[0], signal[1] - signal[0])
        else:
            suffered = interference_at(network, state.channels, link, signal)
        for other in range(placed):
            if other != tree and meets(state, forest, other, link):
                theirs = _signal_of(state, forest, other, placed)
                first, stop = nearest_to(signal, theirs[0])
                other_first, other_stop = nearest_to(theirs, signal[0])
                suffered += interference(noise, first, stop, other_first, other_stop)
        head = network.graph.head[link]
        own = actual_link_noise(noise, link, suffered)
        own += outputs_of(forest, tree, head) * noise.of_node
        at_node[head] = at_node[network.graph.tail[link]] + own
        worst = max(worst, at_node[head])
    return worst


@inline
def _passes_full_load(state: State, forest: Forest, tree: int, share: float) -> bool:
    """Return whether a tree's worst NSR at full load is within `share` of its format's limit."""
    return forest.worst[tree] <= share * state.network.noise.limits[forest.modulation[tree]]


@inline
def _passes_any_load(state: State, forest: Forest, tree: int, share: float) -> bool:
    """Return whether a tree's NSR stays within `share` of its limit whatever the load becomes."""
    return state.network.noise.is_full_the_worst and _passes_full_load(state, forest, tree, share)


@OPTIONAL.kernel
def meets_threshold(state: State, forest: Forest, tree: int, placed: int, share: float) -> bool:
    """Return whether a tree's worst NSR under the actual load is within `share` of its limit."""
    if _passes_any_load(state, forest, tree, share):
        return True
    share *= 1.0 if _passes_full_load(state, forest, tree, 1.0) else state.margin_limited_share
    limit = share * state.network.noise.limits[forest.modulation[tree]]
    return actual_noise(state, forest, tree, placed) <= limit


@kernel
def noise_verdict(state: State, forest: Forest, placed: int, share: float) -> int:
    """Check the QoT of the forest's first `placed` trees together, under the actual load.

    The result is TOO_NOISY if one of their own receivers exceeds `share` of its NSR limit,
    VIOLATES_QOT if they push an established receiver over its limit, and otherwise ADMITTED.
    """
    network, channels = state.network, state.channels
    for tree in range(placed - 1, -1, -1):
        if not meets_threshold(state, forest, tree, placed, share):
            return TOO_NOISY
    if not channels.watched:
        return ADMITTED
    for tree in range(placed):
        signal = _signal_of(state, forest, tree, placed)
        for hop in range(forest.hops[tree]):
            try_channel(network, channels, forest.links[tree, hop], signal)
    violates = violates_qot(network, channels)
    for tree in range(placed):
        for hop in range(forest.hops[tree]):
            end_trial(network, channels, forest.links[tree, hop])
    return VIOLATES_QOT if violates else ADMITTED


@inline
def passes_crosstalk(state: State, forest: Forest, tree: int) -> bool:
    """Return whether actual crosstalk, if it counts, allows a tree in its slots.

    The forest's earlier trees must have passed in theirs. If it fails, `forest.refusal` says so.
    """
    if not state.crosstalk.is_actual or crosstalk_allows(state, forest, tree):
        return True
    forest.refusal = TOO_MUCH_CROSSTALK
    return False


@inline
def admits(state: State, forest: Forest, tree: int) -> bool:
    """Return whether the trees up to `tree` pass all admission checks in their slots.

    If they do not, the reason is left in `forest.refusal`.
    """
    return not state.network.has_admission_checks or _passes_checks(state, forest, tree)


@inline
def admits_up_to(state: State, forest: Forest, tree: int, leeway: int) -> bool:
    """Return whether `admits` surely holds in a tree's slots, and up to `leeway` slots higher.

    All those slots must be free and in one segment. Under actual crosstalk, `leeway` must be 0.
    """
    state.channels.leeway = leeway
    is_admitted = admits(state, forest, tree)
    state.channels.leeway = 0
    return is_admitted


@OPTIONAL.kernel
def _passes_checks(state: State, forest: Forest, tree: int) -> bool:
    """Check transmitters, crosstalk and noise in turn, and put the verdict in `forest.refusal`."""
    forest.refusal = NO_TRANSMITTER if forest.size > most_trees(state) else ADMITTED
    if (
        not forest.refusal
        and passes_crosstalk(state, forest, tree)
        and state.network.noise.is_actual
    ):
        forest.refusal = noise_verdict(state, forest, tree + 1, HEADROOM)
    return not forest.refusal


@inline
def note_refusal(state: State, refusal: int) -> None:
    """Record why a tree was refused. If no forest is found, this is the blocking cause."""
    if refusal:
        state.refusal = refusal


@inline
def note_missing_format(state: State, forest: Forest, tree: int) -> None:
    """If a tree has no modulation format, record noise or a missing splitter as the reason.

    An earlier reason is kept, and nothing is recorded if trees are judged by km alone.
    """
    if not (state.network.by_km_alone or forest.refusal or forest.modulation[tree]):
        has_splitters = forest.worst[tree] < math.inf
        forest.refusal = TOO_NOISY * state.network.noise.is_on if has_splitters else NO_SPLITTER


@inline
def activate_tree(state: State, forest: Forest, tree: int) -> None:
    """Let a newly established tree count in the load-aware GN model and in actual crosstalk."""
    if state.network.noise.is_actual:
        _activate_channel(state, forest, tree)
    if state.crosstalk.is_actual:
        activate_signal(state, forest, tree)


@inline
def deactivate_tree(state: State, links: Shorts, first: int, width: int) -> None:
    """Undo `activate_tree` for a tree that leaves its slots."""
    for hop in range(len(links) if state.network.noise.is_actual else 0):
        remove_channel(state.network, state.channels, links[hop], first)
    if state.crosstalk.is_actual:
        deactivate_signal(state, links, first, width)


@OPTIONAL.kernel
def _activate_channel(state: State, forest: Forest, tree: int) -> None:
    """Add a newly established tree to the active channels of the load-aware GN model."""
    network, channels = state.network, state.channels
    first, stop, _ = _signal_of(state, forest, tree, 0)
    root = NO_LINK if _passes_any_load(state, forest, tree, 1.0) else forest.links[tree, 0]
    for hop in range(forest.hops[tree]):
        link = forest.links[tree, hop]
        add_channel(network, channels, link, (first, stop), root)
        is_last, row = hop == forest.hops[tree] - 1, row_of(network, link)
        channels.next_link[row, first] = NO_LINK if is_last else forest.links[tree, hop + 1]
        channels.outputs[row, first] = outputs_of(forest, tree, network.graph.head[link])
    if root != NO_LINK:
        at_source = outputs_of(forest, tree, network.graph.tail[root]) * network.noise.of_node
        channels.allowed[root, first] = network.noise.limits[forest.modulation[tree]] - at_source


@OPTIONAL.kernel
def snr_margin(state: State, forest: Forest, placed: int) -> float:
    """Return the smallest SNR margin, in dB, among the receivers of the first `placed` trees.

    If `placed` is 0, return the smallest margin among all the forest's trees at full load.
    """
    ratio = math.inf
    for tree in range(placed or forest.size):
        noise = actual_noise(state, forest, tree, placed) if placed else forest.worst[tree]
        ratio = min(ratio, state.network.noise.limits[forest.modulation[tree]] / noise)
    return 10 * math.log10(ratio)


@OPTIONAL.kernel
def measure_receivers(state: State, forest: Forest, placed: int) -> None:
    """Store the NSR of each receiver of the first `placed` trees in `forest.received`.

    The trees must not be established yet, or they would interfere with themselves.
    """
    is_actual = state.network.noise.is_actual
    for tree in range(placed):
        if is_actual:
            actual_noise(state, forest, tree, placed)
        for node in state.request.destinations[: state.request.size]:
            if forest.tree_of[node] == tree:
                found = state.channels.at_node[node] if is_actual else forest.noise[tree, node]
                forest.received[node] = found


@entry
def measure_receivers_from_python(state: State, forest: Forest, placed: int) -> None:
    """Store each receiver's NSR in `forest.received`, unless the request is already served."""
    if not state.is_served:  # serving a request measures its receivers
        measure_receivers(state, forest, placed)
