"""The paper's ten heuristics: five ways to route, on fixed or on fragmentation-aware paths."""

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.paper.decomposition import b_lt_dp, n_lt_dp
from eon_gym.builders.paper.insertion import n_dlfc
from eon_gym.builders.paper.spanning import single_tree
from eon_gym.compiled import Ints, Struct, entry, inline, ints, kernel
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import UNROUTED, Forest, copy_forest
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR, Routes, hop_length, km_length, settle
from eon_gym.optics.network import is_down
from eon_gym.optics.spectrum import fragmentation

N_DLFC, N_LT_DP, B_LT_DP = range(3)
_KINDS = {
    "n-dlfc": N_DLFC,
    **dict.fromkeys(("n-lt-dp-spt", "n-lt-dp-mst"), N_LT_DP),
    **dict.fromkeys(("b-lt-dp-spt", "b-lt-dp-mst"), B_LT_DP),
}
HEURISTICS = (*_KINDS, *(f"f-{name}" for name in _KINDS))


class Router(Struct):
    """The shortest paths that several heuristics share, and the starting trees built on them."""

    routes: Routes
    aware: bool  # whether paths avoid fragmented links, and so are found anew for each request
    by_km: bool  # whether 1 + η multiplies a link's km, rather than one hop
    version: int  # of the spectrum for which the paths were found
    trees: tuple[Forest, ...]  # the shortest-path tree, and then the Steiner tree
    tree_versions: Ints  # [tree] the version of the spectrum for which it was built

    def __init__(self, caches: SharedCaches, aware: bool, routes: Routes | None = None) -> None:
        state = caches.state
        self.routes = routes or (Routes(state.network.graph) if aware else state.network.by_hops)
        self.aware, self.by_km = aware, caches.fragmentation_by_km
        self.trees, self.tree_versions = (Forest(state), Forest(state)), ints(2)


@kernel
def _route_by_fragmentation(state: State, router: Router) -> None:
    """Find the paths to each destination with link weight 1 + fragmentation (Section V-D)."""
    routes = router.routes
    for link in range(len(routes.length)):
        weight, km = 1.0 + fragmentation(state.spectrum, link), routes.graph.km[link]
        routes.length[link] = km_length(weight, km) if router.by_km else hop_length(weight, km)
        if is_down(state.network, link):
            routes.length[link] = FAR
    for at in range(state.request.size):
        settle(routes, state.request.destinations[at])
    router.version = state.spectrum.version


@inline
def _starting_tree(state: State, router: Router, steiner: bool) -> Forest:
    """Return the shortest-path or Steiner tree for the current request, built only once.

    A tree within reach needs no repair, so it is also placed here for both decompositions, unless
    there are admission checks.
    """
    forest = router.trees[int(steiner)]
    if router.tree_versions[int(steiner)] != state.spectrum.version:
        router.tree_versions[int(steiner)] = state.spectrum.version
        single_tree(state, forest, router.routes, steiner, True)
        if forest.modulation[0] and not state.network.has_admission_checks:
            first_fit(state, forest)
    return forest


class Heuristic(Builder):
    """One of the paper's heuristics, which route without regard to free slots."""

    router: Router
    kind: int
    steiner: bool  # whether a decomposition starts from the Steiner tree

    def __init__(self, caches: SharedCaches, name: str, router: Router | None = None) -> None:
        self.router = router or caches.get(Router, name.startswith("f-"))
        self.kind, self.steiner = _KINDS[name.removeprefix("f-")], name.endswith("mst")

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Route the current request by insertion or by decomposition, and assign it first-fit."""
        router, request = self.router, state.request
        forest.status = UNROUTED
        if state.network.by_km.distance[request.source, request.nearest[request.size - 1]] == FAR:
            return
        if router.aware and router.version != state.spectrum.version:
            _route_by_fragmentation(state, router)
        if self.kind == N_DLFC:
            routed = n_dlfc(state, forest, router.routes)
        else:
            copy_forest(state, _starting_tree(state, router, self.steiner), forest)
            if forest.status != UNROUTED:
                return
            if self.kind == N_LT_DP:
                routed = n_lt_dp(state, forest, 0, router.routes)
            else:
                routed = b_lt_dp(state, forest, router.routes)
        if routed:
            first_fit(state, forest)
