"""Whether trees that have found free slots may stand: by transmitters, and by actual noise."""

import math

from eon_gym.compiled import entry, inline, kernel
from eon_gym.forests.forest import Forest, meets
from eon_gym.forests.state import State, most_trees
from eon_gym.optics.channels import (
    NO_LINK,
    add_channel,
    end_trial,
    interference_at,
    row_of,
    try_channel,
    violates_qot,
)
from eon_gym.optics.noise import HEADROOM, actual_link_noise, interference, interference_up_to
from eon_gym.optics.reach import outputs_of

ADMITTED, TOO_NOISY, VIOLATES_QOT, NO_TRANSMITTER, NO_SPLITTER = range(5)
ALONE = -1  # in place of a number of trees that are placed: with no other light at all


@inline
def _signal_slots(state: State, forest: Forest, tree: int) -> tuple[int, int]:
    """Its first slot and its stop. The guard slots above are dark."""
    first = forest.first_slot[tree]
    return first, first + forest.width[tree] - state.network.guard_slots


@kernel
def actual_noise(state: State, forest: Forest, tree: int, placed: int) -> float:
    """Of a tree's noisiest receiver, beside the standing trees and the forest's first `placed`.

    It leaves each node's in `channels.at_node`.
    """
    network, noise, at_node = state.network, state.network.noise, state.channels.at_node
    first, stop = _signal_slots(state, forest, tree)
    source, worst = network.graph.tail[forest.links[tree, 0]], 0.0
    at_node[source] = outputs_of(forest, tree, source) * noise.of_node
    for hop in range(forest.hops[tree]):
        link = forest.links[tree, hop]
        if placed == ALONE:
            suffered = interference_up_to(noise, stop - first, stop - first)
        else:
            suffered = interference_at(network, state.channels, link, first, stop)
        for other in range(placed):
            if other != tree and meets(state, forest, other, link):
                other_first, other_stop = _signal_slots(state, forest, other)
                suffered += interference(noise, first, stop, other_first, other_stop)
        head = network.graph.head[link]
        own = actual_link_noise(noise, link, suffered)
        own += outputs_of(forest, tree, head) * noise.of_node
        at_node[head] = at_node[network.graph.tail[link]] + own
        worst = max(worst, at_node[head])
    return worst


@inline
def _passes_full_load(state: State, forest: Forest, tree: int, share: float) -> bool:
    return forest.worst[tree] <= share * state.network.noise.limits[forest.modulation[tree]]


@inline
def _passes_any_load(state: State, forest: Forest, tree: int, share: float) -> bool:
    """Whether even full load would leave it within this share of its limit."""
    return state.network.noise.is_full_the_worst and _passes_full_load(state, forest, tree, share)


@inline
def meets_threshold(state: State, forest: Forest, tree: int, placed: int, share: float) -> bool:
    """Whether its receivers' actual noise is within this share of its limit."""
    if _passes_any_load(state, forest, tree, share):
        return True
    share *= 1.0 if _passes_full_load(state, forest, tree, 1.0) else state.margin_limited_share
    limit = share * state.network.noise.limits[forest.modulation[tree]]
    return actual_noise(state, forest, tree, placed) <= limit


@kernel
def noise_verdict(state: State, forest: Forest, placed: int, share: float) -> int:
    """Of the forest's first `placed` trees together, under actual load."""
    network, channels = state.network, state.channels
    for tree in range(placed - 1, -1, -1):
        if not meets_threshold(state, forest, tree, placed, share):
            return TOO_NOISY
    for tree in range(placed):
        first, stop = _signal_slots(state, forest, tree)
        for hop in range(forest.hops[tree]):
            try_channel(network, channels, forest.links[tree, hop], first, stop)
    violates = violates_qot(network, channels)
    for tree in range(placed):
        for hop in range(forest.hops[tree]):
            end_trial(network, channels, forest.links[tree, hop])
    return VIOLATES_QOT if violates else ADMITTED


@inline
def admits(state: State, forest: Forest, tree: int) -> bool:
    """Whether the forest may stand as far as this tree, in the slots that it has been given."""
    if not state.network.has_admission_checks:
        return True
    forest.refusal = NO_TRANSMITTER if forest.size > most_trees(state) else ADMITTED
    if state.network.noise.is_actual and not forest.refusal:
        forest.refusal = noise_verdict(state, forest, tree + 1, HEADROOM)
    return not forest.refusal


@inline
def note_refusal(state: State, refusal: int) -> None:
    """Once a tree has found no block. It is the request's cause, if no forest comes of it."""
    if refusal:
        state.refusal = refusal


@inline
def note_missing_format(state: State, forest: Forest, tree: int) -> None:
    """Take that as the tree's refusal, unless it has another or goes by km alone."""
    if not (state.network.by_km_alone or forest.refusal or forest.modulation[tree]):
        has_splitters = forest.worst[tree] < math.inf
        forest.refusal = TOO_NOISY * state.network.noise.is_on if has_splitters else NO_SPLITTER


@kernel
def activate_tree(state: State, forest: Forest, tree: int) -> None:
    """Under actual load, once it has taken its slots."""
    network, channels, block = state.network, state.channels, _signal_slots(state, forest, tree)
    root, first = (
        NO_LINK if _passes_any_load(state, forest, tree, 1.0) else forest.links[tree, 0],
        block[0],
    )
    for hop in range(forest.hops[tree]):
        link = forest.links[tree, hop]
        add_channel(network, channels, link, block, root)
        is_last, row = hop == forest.hops[tree] - 1, row_of(network, link)
        channels.next_link[row, first] = NO_LINK if is_last else forest.links[tree, hop + 1]
        channels.outputs[row, first] = outputs_of(forest, tree, network.graph.head[link])
    if root != NO_LINK:
        at_source = outputs_of(forest, tree, network.graph.tail[root]) * network.noise.of_node
        channels.allowed[root, first] = network.noise.limits[forest.modulation[tree]] - at_source


@kernel
def snr_margin(state: State, forest: Forest, placed: int) -> float:
    """In dB, the least by which a receiver of the first `placed` trees clears its threshold.

    With none placed, it is that of all trees at full load.
    """
    ratio = math.inf
    for tree in range(placed or forest.size):
        noise = actual_noise(state, forest, tree, placed) if placed else forest.worst[tree]
        ratio = min(ratio, state.network.noise.limits[forest.modulation[tree]] / noise)
    return 10 * math.log10(ratio)


@kernel
def measure_receivers(state: State, forest: Forest, placed: int) -> None:
    """Fill `forest.received` for its first `placed` trees, which must not stand yet."""
    is_actual = state.network.noise.is_actual
    for tree in range(placed):
        if is_actual:
            actual_noise(state, forest, tree, placed)
        for at in range(state.request.size):
            node = state.request.destinations[at]
            if forest.tree_of[node] == tree:
                found = state.channels.at_node[node] if is_actual else forest.noise[tree, node]
                forest.received[node] = found


@entry
def measure_receivers_from_python(state: State, forest: Forest, placed: int) -> None:
    if not state.is_served:  # else they were measured as it was served
        measure_receivers(state, forest, placed)
