"""`ksp-ff`: no multicast, but one lightpath for each destination."""

import functools

from eon_gym.builders.builder import Builder, SharedParts
from eon_gym.compiled import entry
from eon_gym.forests.fitting import first_fit_tree
from eon_gym.forests.forest import PLACED, Forest, clear, graft_path
from eon_gym.forests.state import State
from eon_gym.network.paths import PathTable, paths_between
from eon_gym.network.routes import Routes


@functools.lru_cache(maxsize=8)
def _five_paths(by_km: Routes) -> PathTable:
    return PathTable(by_km, by_km, 5)


class FirstPathThatFits(Builder):
    """Serves each destination on the first of its five paths of fewest km that has a free block."""

    paths: PathTable

    def __init__(self, parts: SharedParts) -> None:
        self.paths = _five_paths(parts.state.network.by_km)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        clear(state, forest)
        for tree in range(state.demand.size):
            to = state.demand.destinations[tree]
            for path in paths_between(self.paths, state.demand.source, to):
                forest.size = tree
                graft_path(state, forest, tree, self.paths, path)
                if forest.modulation[tree] and first_fit_tree(state, forest, tree):
                    break
            else:
                return
        forest.status = PLACED
