"""`ksp-ff` and `ff-ksp`: no multicast, but one lightpath for each destination in turn."""

from eon_gym.builders.builder import Builder, SharedParts
from eon_gym.compiled.kernels import entry, inline
from eon_gym.forests.forest import NOWHERE, PLACED, UNROUTED, Forest, add_lightpath, clear
from eon_gym.forests.state import State
from eon_gym.optics.bits import first_block
from eon_gym.optics.routing import PairPaths, PathChoice, free_on_path, pair_paths, paths_of
from eon_gym.optics.spectrum import release, take


@inline
def take_lightpath(state: State, forest: Forest, paths: PairPaths, path: int, slot: int) -> None:
    """Serve the next destination. If others follow, they find its slots taken."""
    tree = add_lightpath(state, forest, paths, path)
    forest.first_slot[tree] = slot
    for hop in range(forest.hops[tree] if forest.size < state.demand.size else 0):
        take(state.spectrum, forest.links[tree, hop], slot, forest.width[tree])


@inline
def finish_lightpaths(state: State, forest: Forest) -> None:
    """Give back the slots that `take_lightpath` took."""
    for tree in range(min(forest.size, state.demand.size - 1)):
        for hop in range(forest.hops[tree]):
            link = forest.links[tree, hop]
            release(state.spectrum, link, forest.first_slot[tree], forest.width[tree])
    forest.status = PLACED if forest.size == state.demand.size else UNROUTED


class FirstFit(Builder):
    """The lowest free block: of the first path that has one, or of any path."""

    paths: PairPaths
    slot_first: bool

    def __init__(self, parts: SharedParts, choice: PathChoice, slot_first: bool = False) -> None:
        self.paths, self.slot_first = pair_paths(parts.topology, parts.optics, choice), slot_first

    @entry
    def run(self, state: State, forest: Forest) -> None:
        clear(state, forest)
        for at in range(state.demand.size):
            path, slot = _first_fit(self, state, state.demand.destinations[at])
            if path == NOWHERE:
                break
            take_lightpath(state, forest, self.paths, path, slot)
        finish_lightpaths(state, forest)


@inline
def _first_fit(rule: FirstFit, state: State, to: int) -> tuple[int, int]:
    best, lowest = NOWHERE, state.network.slots
    for path in paths_of(rule.paths, state.demand.source, to):
        width = state.demand.width[rule.paths.modulation[path]]
        if width:
            free_on_path(state.spectrum, rule.paths, path, state.row)
            slot = first_block(state.row, width, 0)
            if 0 <= slot < lowest:
                best, lowest = path, slot
                if not rule.slot_first:
                    break
    return best, lowest
