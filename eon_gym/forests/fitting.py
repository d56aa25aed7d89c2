"""Finds room in the spectrum for a forest that is already routed."""

from eon_gym.compiled import Words, inline, kernel
from eon_gym.forests.forest import PLACED, ROUTED, Forest
from eon_gym.forests.job import Job
from eon_gym.network.bits import ALL, first_block, span, word_range


@inline
def common_slots(job: Job, forest: Forest, tree: int, row: Words) -> None:
    """Fill `row` with the slots that are free on all links of a tree."""
    for word in range(len(row)):
        free = ALL
        for hop in range(forest.hops[tree]):
            free &= job.spectrum.free[forest.links[tree, hop], word]
        row[word] = free


@inline
def _share_a_link(job: Job, forest: Forest, tree: int, other: int) -> bool:
    shared = False
    for hop in range(forest.hops[tree]):
        link = forest.links[tree, hop]
        shared |= forest.via[other, job.network.graph.head[link]] == link
    return shared


@kernel
def open_slots(job: Job, forest: Forest, tree: int) -> None:
    """Fill `job.row` with the slots that a tree may take, once the trees before it have theirs."""
    common_slots(job, forest, tree, job.row)
    for earlier in range(tree):
        if _share_a_link(job, forest, tree, earlier):
            start = forest.first_slot[earlier]
            for word in word_range(start, start + forest.width[earlier]):
                job.row[word] &= ~span(word, start, start + forest.width[earlier])


@inline
def first_fit_tree(job: Job, forest: Forest, tree: int) -> bool:
    open_slots(job, forest, tree)
    forest.first_slot[tree] = first_block(job.row, forest.width[tree], 0)
    return forest.first_slot[tree] >= 0


@kernel
def first_fit(job: Job, forest: Forest) -> bool:
    """Give each tree in turn its lowest free block; False if one has none."""
    forest.status = ROUTED
    for tree in range(forest.size):
        if not first_fit_tree(job, forest, tree):
            return False
    forest.status = PLACED
    return True
