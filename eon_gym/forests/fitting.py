"""Finds room in the spectrum for a forest that is already routed."""

from eon_gym.compiled import Words, inline, kernel
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, Forest, meets
from eon_gym.forests.state import State
from eon_gym.optics.bits import ALL, first_block, span, word_range


@inline
def common_slots(state: State, forest: Forest, tree: int, row: Words) -> None:
    """Fill `row` with the slots that are free on all links of a tree."""
    for word in range(len(row)):
        free = ALL
        for hop in range(forest.hops[tree]):
            free &= state.spectrum.free[forest.links[tree, hop], word]
        row[word] = free


@inline
def _share_a_link(state: State, forest: Forest, tree: int, other: int) -> bool:
    shared = False
    for hop in range(forest.hops[tree]):
        shared |= meets(state, forest, other, forest.links[tree, hop])
    return shared


@kernel
def open_slots(state: State, forest: Forest, tree: int) -> None:
    """Fill `state.row` with the slots that a tree may take, once earlier trees have theirs."""
    common_slots(state, forest, tree, state.row)
    for earlier in range(tree):
        if _share_a_link(state, forest, tree, earlier):
            start = forest.first_slot[earlier]
            for word in word_range(start, start + forest.width[earlier]):
                state.row[word] &= ~span(word, start, start + forest.width[earlier])


@inline
def first_fit_tree(state: State, forest: Forest, tree: int) -> bool:
    open_slots(state, forest, tree)
    in_reach = forest.modulation[tree] > 0
    forest.first_slot[tree] = first_block(state.row, forest.width[tree], 0) if in_reach else NOWHERE
    return forest.first_slot[tree] >= 0


@kernel
def first_fit(state: State, forest: Forest) -> bool:
    """Give each tree in turn its lowest free block; False if one has none, or is out of reach."""
    forest.status = ROUTED
    for tree in range(forest.size):
        if not first_fit_tree(state, forest, tree):
            return False
    forest.status = PLACED
    return True
