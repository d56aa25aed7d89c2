"""The paper's ten heuristics: five ways to route, on fixed or on fragmentation-aware paths."""

from eon_gym.compiled import Struct, inline, kernel
from eon_gym.forests.decomposition import b_lt_dp, n_lt_dp
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import UNROUTED, Forest, copy_forest
from eon_gym.forests.insertion import n_dlfc
from eon_gym.forests.job import Job
from eon_gym.forests.spanning import shortest_path_tree, steiner_tree
from eon_gym.network.routes import FAR, Routes, hop_length, km_length, settle
from eon_gym.network.spectrum import fragmentation

N_DLFC, N_LT_DP, B_LT_DP = range(3)


class Router(Struct):
    """The paths that some heuristics share, and the starting trees on them."""

    routes: Routes
    aware: bool  # of fragmentation, so that paths are found anew for each request
    by_km: bool  # whether 1 + η multiplies a link's km, rather than one hop
    serial: int
    spt: Forest
    spt_serial: int
    mst: Forest
    mst_serial: int

    def __init__(self, job: Job, aware: bool, by_km: bool) -> None:
        self.routes = Routes(job.network.graph) if aware else job.network.by_hops
        self.aware, self.by_km = aware, by_km
        self.spt, self.mst = Forest(job), Forest(job)


class Heuristic(Struct):
    router: Router
    kind: int
    steiner: bool  # whether a decomposition starts from the Steiner tree

    def __init__(self, router: Router, kind: int, steiner: bool) -> None:
        self.router, self.kind, self.steiner = router, kind, steiner


@kernel
def _reweigh(job: Job, router: Router) -> None:
    """Find the paths to each destination under link weight 1 + η (Section V-D)."""
    routes = router.routes
    for link in range(len(routes.length)):
        weight, km = 1.0 + fragmentation(job.spectrum, link), routes.graph.km[link]
        routes.length[link] = km_length(weight, km) if router.by_km else hop_length(weight, km)
    for at in range(job.demand.size):
        settle(routes, job.demand.destinations[at])
    router.serial = job.demand.serial


@inline
def _starting_tree(job: Job, router: Router, steiner: bool) -> Forest:
    if steiner and router.mst_serial != job.demand.serial:
        steiner_tree(job, router.mst, router.routes)
        router.mst_serial = job.demand.serial
    if not steiner and router.spt_serial != job.demand.serial:
        shortest_path_tree(job, router.spt, router.routes)
        router.spt_serial = job.demand.serial
    return router.mst if steiner else router.spt


@kernel
def build_heuristic(job: Job, heuristic: Heuristic, forest: Forest) -> None:
    """Route without regard to which slots are free, then try first-fit."""
    router, demand = heuristic.router, job.demand
    forest.status = UNROUTED
    if job.network.by_km.distance[demand.source, demand.nearest[demand.size - 1]] == FAR:
        return
    if router.aware and router.serial != demand.serial:
        _reweigh(job, router)
    if heuristic.kind == N_DLFC:
        routed = n_dlfc(job, forest, router.routes)
    else:
        copy_forest(job, _starting_tree(job, router, heuristic.steiner), forest)
        if heuristic.kind == N_LT_DP:
            routed = n_lt_dp(job, forest, 0, router.routes)
        else:
            routed = b_lt_dp(job, forest, router.routes)
    if routed:
        first_fit(job, forest)
