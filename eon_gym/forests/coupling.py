"""Actual crosstalk between cores, for the trees of a forest."""

from eon_gym.compiled import Shorts, inline, kernel
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.optics.bits import NONE, span, word_range
from eon_gym.optics.channels import row_of
from eon_gym.optics.crosstalk import (
    Block,
    count_signal,
    exposure,
    harms_a_receiver,
    switch_signal,
    tolerates_all,
)
from eon_gym.optics.optional import OPTIONAL


@OPTIONAL.kernel
def activate_signal(state: State, forest: Forest, tree: int) -> None:
    """Record that a tree has been established."""
    watched_format = 0 if _is_safe(state, forest, tree) else forest.modulation[tree]
    links, block = forest.links[tree, : forest.hops[tree]], _block_of(forest, tree)
    switch_signal(state.network, state.crosstalk, links, block, watched_format, 1)


@OPTIONAL.kernel
def deactivate_signal(state: State, links: Shorts, first: int, width: int) -> None:
    """Record that a tree has left its slots."""
    switch_signal(state.network, state.crosstalk, links, (first, first + width), 0, -1)


@inline
def _block_of(forest: Forest, tree: int) -> Block:
    """Return a tree's first slot and the slot after its last, guard slots included."""
    return forest.first_slot[tree], forest.first_slot[tree] + forest.width[tree]


@inline
def _is_safe(state: State, forest: Forest, tree: int) -> bool:
    """Return whether a tree meets its crosstalk threshold whatever the adjacent cores carry."""
    first, modulation = forest.first_slot[tree], forest.modulation[tree]
    return tolerates_all(state.network, first, forest.depth[tree], modulation)


@kernel
def crosstalk_share(state: State, forest: Forest, tree: int) -> float:
    """Return the crosstalk at a tree's worst receiver, as a share of what its format tolerates."""
    links = forest.links[tree, : forest.hops[tree]]
    worst = exposure(state.network, state.crosstalk, links, _block_of(forest, tree))
    return worst / state.network.tolerated_km[forest.modulation[tree]]


@kernel
def count_signals(state: State, forest: Forest, placed: int, change: int) -> None:
    """Let a forest's first `placed` trees cause crosstalk (`change` 1), or no longer (-1)."""
    for tree in range(placed):
        links, block = forest.links[tree, : forest.hops[tree]], _block_of(forest, tree)
        count_signal(state.network, state.crosstalk, links, block, change)


@OPTIONAL.kernel
def crosstalk_allows(state: State, forest: Forest, tree: int) -> bool:
    """Check a tree's own crosstalk, and what it adds to earlier trees and to established ones."""
    network, crosstalk, are_safe = state.network, state.crosstalk, True
    for each in range(tree + 1):
        are_safe &= _is_safe(state, forest, each)
    if are_safe and not crosstalk.watched:
        return True
    links, vetoed = forest.links[tree, : forest.hops[tree]], NONE
    first, stop = _block_of(forest, tree)
    for hop in range(len(links)):
        for word in word_range(first, stop):
            vetoed |= span(word, first, stop) & ~crosstalk.quiet[row_of(network, links[hop]), word]
    if vetoed != NONE or crosstalk_share(state, forest, tree) > 1:
        return False
    count_signals(state, forest, tree + 1, 1)
    passes = not harms_a_receiver(network, crosstalk, links, (first, stop))
    for each in range(tree + 1 if tree and not are_safe else 0):
        passes = passes and crosstalk_share(state, forest, each) <= 1
    count_signals(state, forest, tree + 1, -1)
    return passes
