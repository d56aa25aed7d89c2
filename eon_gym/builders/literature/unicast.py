"""The builders "ksp-ff" and "ff-ksp", which give each destination a lightpath of its own."""

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.compiled import entry, inline, kernel
from eon_gym.forests.admission import admits, note_refusal
from eon_gym.forests.fitting import release_slots, take_slots
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    UNROUTED,
    Forest,
    add_lightpath,
    clear,
    set_format,
)
from eon_gym.forests.formats import after_refusal, formats_to_try, open_for_format, passes_alone
from eon_gym.forests.state import State
from eon_gym.optics.routing import PairPaths, PathChoice, free_on_path, pair_paths, paths_of
from eon_gym.optics.segments import next_block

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
    is_admitted = passes_alone(state, forest, tree) and admits(state, forest, tree)
    forest.size -= 1
    return is_admitted


@inline
def may_take(state: State, forest: Forest, paths: PairPaths, lightpath: Lightpath) -> bool:
    """Return whether a lightpath whose slots are free also passes any admission checks."""
    return not state.network.has_admission_checks or _is_admitted(state, forest, paths, lightpath)


@inline
def is_worth_ranking(state: State, forest: Forest, paths: PairPaths, lightpath: Lightpath) -> bool:
    """Return whether a free lightpath passes the checks that differ from one block to the next."""
    return not state.crosstalk.is_actual or _is_admitted(state, forest, paths, lightpath)


@inline
def begin_path(state: State, forest: Forest, paths: PairPaths, path: int) -> range:
    """Fill `state.row` with a path's free slots, and return the formats to try on it."""
    free_on_path(state.spectrum, paths, path, state.row)
    return formats_to_try(state, forest, paths.km[path], paths.modulation[path])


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
    best, segments = (NOWHERE, 0, state.network.slots), state.network.segments
    for path in paths_of(rule.paths, state.request.source, to):
        for modulation in begin_path(state, forest, rule.paths, path):
            slot = 0 if open_for_format(state, modulation) else NOWHERE
            while slot != NOWHERE:
                slot = next_block(segments, state.row, state.request.width[modulation], slot)
                if not 0 <= slot < best[2]:
                    break
                if may_take(state, forest, rule.paths, (path, modulation, slot)):
                    best = path, modulation, slot
                    break
                slot = after_refusal(state, forest, slot)
            if slot != NOWHERE:
                break
        note_refusal(state, forest.refusal)
        if best[0] != NOWHERE and not rule.slot_first:
            break
    return best
