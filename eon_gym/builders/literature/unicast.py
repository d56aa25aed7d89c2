"""The builders "ksp-ff" and "ff-ksp", which give each destination a lightpath of its own."""

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.compiled import entry, inline, kernel
from eon_gym.forests.admission import admits, note_refusal
from eon_gym.forests.fitting import formats_to_try, release_slots, take_format, take_slots
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    UNROUTED,
    Forest,
    add_lightpath,
    clear,
    set_format,
)
from eon_gym.forests.state import State
from eon_gym.optics.bits import first_block
from eon_gym.optics.routing import PairPaths, PathChoice, free_on_path, pair_paths, paths_of

#: A path, its modulation format and its first slot.
Lightpath = tuple[int, int, int]


@inline
def _append_lightpath(state: State, forest: Forest, paths: PairPaths, lightpath: Lightpath) -> int:
    """Add a lightpath to a forest as a new tree, and return that tree's number."""
    tree = add_lightpath(state, forest, paths, lightpath[0])
    set_format(state, forest, tree, lightpath[1])
    forest.first_slot[tree] = lightpath[2]
    return tree


@kernel
def _is_admitted(state: State, forest: Forest, paths: PairPaths, lightpath: Lightpath) -> bool:
    """Return whether a lightpath would pass the admission checks, by adding and removing it."""
    tree = _append_lightpath(state, forest, paths, lightpath)
    is_admitted = take_format(state, forest, tree, lightpath[1]) and admits(state, forest, tree)
    forest.size -= 1
    return is_admitted


@inline
def may_take(state: State, forest: Forest, paths: PairPaths, lightpath: Lightpath) -> bool:
    """Return whether a lightpath whose slots are free also passes any admission checks."""
    return not state.network.has_admission_checks or _is_admitted(state, forest, paths, lightpath)


@inline
def take_lightpath(state: State, forest: Forest, paths: PairPaths, lightpath: Lightpath) -> None:
    """Add a lightpath to the forest, and hold its slots if more destinations follow."""
    tree = _append_lightpath(state, forest, paths, lightpath)
    if forest.size < state.request.size:
        take_slots(state, forest, tree, tree + 1)


@inline
def finish_lightpaths(state: State, forest: Forest) -> None:
    """Release the slots that `take_lightpath` held, and mark the forest placed if complete."""
    for tree in range(min(forest.size, state.request.size - 1)):
        release_slots(state, forest, tree)
    forest.status = PLACED if forest.size == state.request.size else UNROUTED


class FirstFit(Builder):
    """Takes the lowest free slot block on the first path that has one, or else over all paths."""

    paths: PairPaths
    slot_first: bool  # whether the lowest slot over all paths wins ("ff-ksp")

    def __init__(self, caches: SharedCaches, choice: PathChoice, slot_first: bool = False) -> None:
        self.paths, self.slot_first = pair_paths(caches.topology, caches.optics, choice), slot_first

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Give each destination in turn its first-fit lightpath."""
        clear(state, forest)
        for at in range(state.request.size):
            lightpath = _first_fit(self, state, forest, state.request.destinations[at])
            if lightpath[0] == NOWHERE:
                break
            take_lightpath(state, forest, self.paths, lightpath)
        finish_lightpaths(state, forest)


@inline
def _first_fit(rule: FirstFit, state: State, forest: Forest, to: int) -> Lightpath:
    """Return the first-fit lightpath to `to`. Its path is NOWHERE if there is none."""
    best = NOWHERE, 0, state.network.slots
    for path in paths_of(rule.paths, state.request.source, to):
        free_on_path(state.spectrum, rule.paths, path, state.row)
        for modulation in formats_to_try(state, forest, rule.paths.modulation[path]):
            slot = first_block(state.row, state.request.width[modulation], 0)
            lightpath = path, modulation, slot
            if 0 <= slot < best[2] and may_take(state, forest, rule.paths, lightpath):
                best = lightpath
                break
        note_refusal(state, forest.refusal)
        if best[0] != NOWHERE and not rule.slot_first:
            break
    return best
