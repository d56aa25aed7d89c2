"""The method "optimised": a search over forests and slots, for sets too large to solve exactly."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eon_gym.builders.catalogue import DEFAULT_CANDIDATES
from eon_gym.builders.priced.parameters import PRICED_BUILDERS
from eon_gym.compiled import Floats
from eon_gym.forests.forest import UNROUTED
from eon_gym.forests.light_forest import LightForest, light_forest
from eon_gym.planning.fluid import PricedRouter
from eon_gym.planning.greedy import greedy_forests
from eon_gym.planning.packing import Packing, lower_slot_cap, return_to_best, trim_cost
from eon_gym.simulation.scenario import Scenario
from eon_gym.system.interrupts import ChunkSizer
from eon_gym.traffic.request import Request

_SHUFFLES, _PRICE_STEPS = 12, 60
_MOVES = 1_000  # between looks at the clock
_PATIENCE = 3_000  # moves for each request, without a better plan, before the search ends
_Pool = dict[object, LightForest]  # one request's candidate forests, by their routing


def rank(forests: Sequence[LightForest]) -> tuple[int, int]:
    """Return the key by which plans are compared: the maximum slot index, then the total slots."""
    msi = max(tree.first_slot + tree.width for forest in forests for tree in forest.trees)
    return msi, sum(forest.cost for forest in forests)


def _add_to_pool(pool: _Pool, forest: LightForest) -> None:
    """Add a forest to a request's pool, unless one with the same routing is there already."""
    routing = frozenset((frozenset(tree.links), tree.destinations) for tree in forest.trees)
    pool.setdefault(routing, forest)


def optimised_forests(
    scenario: Scenario, requests: Sequence[Request], seconds: float, seed: int
) -> list[LightForest]:
    """Search for up to `seconds` for a plan with a low maximum slot index; return its forests.

    Greedy plans and the fluid relaxation supply a pool of forests for each request. A local search
    then picks one forest from each pool and assigns its slots.
    """
    began, rng = time.monotonic(), np.random.default_rng(seed)
    plans = [greedy_forests(scenario, requests, name) for name in DEFAULT_CANDIDATES]
    plans.sort(key=rank)
    pools: list[_Pool] = [{} for _ in requests]
    for forests in plans:
        for at, forest in enumerate(forests):
            _add_to_pool(pools[at], forest)
    tight = scenario.changed(slots=rank(plans[0])[0])
    for name in ([*PRICED_BUILDERS] * _SHUFFLES)[:_SHUFFLES]:
        if time.monotonic() < began + 0.1 * seconds:
            order = rng.permutation(len(requests)).tolist()
            forests = greedy_forests(tight, [requests[at] for at in order], name)
            for at, forest in zip(order, forests, strict=True):
                _add_to_pool(pools[at], forest)
    prices = _add_priced_forests(scenario, requests, pools, began + 0.3 * seconds)
    return _pack(scenario, [[*pool.values()] for pool in pools], prices, rng, began + seconds)


def _add_priced_forests(
    scenario: Scenario, requests: Sequence[Request], pools: list[_Pool], deadline: float
) -> Floats:
    """Add the cheapest forests to the pools while link costs are tuned to balance the load.

    Return the link costs for the local search to use.
    """
    if scenario.optics.beyond_reach:  # which the exact minimum does not honour
        return np.ones(len(scenario.topology.links))
    router, topology = PricedRouter(scenario), scenario.topology
    most = router.max_destinations
    small = [at for at, one in enumerate(requests) if len(one.destinations) <= most]
    current = [next(iter(pool.values())) for pool in pools]
    tried = [router.prices.copy()]
    for step in range(_PRICE_STEPS):
        if time.monotonic() > deadline or not small:
            break
        for at, forest in zip(small, router.forests([requests[at] for at in small]), strict=True):
            if forest.status != UNROUTED:
                current[at] = light_forest(topology, router.simulation.state, forest)
                _add_to_pool(pools[at], current[at])
        load = np.zeros(len(topology.links))
        for tree in (tree for one in current for tree in one.trees):
            load[[topology.link_indices[link] for link in tree.links]] += tree.width
        router.reprice(load, step)
        tried.append(router.prices.copy())
    return 0.5 + 0.5 * np.mean(tried, axis=0)


def _pack(
    scenario: Scenario,
    pools: list[list[LightForest]],
    prices: Floats,
    rng: np.random.Generator,
    deadline: float,
) -> list[LightForest]:
    """Choose a forest and slots for each request, to lower the highest slot and then the total."""
    packing, stale, sizer = Packing(scenario, pools, prices), 0, ChunkSizer()
    while time.monotonic() < deadline and stale < _PATIENCE * len(pools):
        before, uniform = packing.best_msi, rng.random(_MOVES)
        if not all(lower_slot_cap(packing, uniform[a:b]) for a, b in sizer.pieces(0, _MOVES)):
            break
        stale = stale + _MOVES if packing.best_msi == before else 0
    forests = [forest for pool in pools for forest in pool]
    return_to_best(packing)
    packing.price = np.array([float(forest.cost) for forest in forests])
    for _ in range(3):
        for piece in sizer.pieces(0, len(pools)):
            trim_cost(packing, *piece)
    plan = []
    for chosen in packing.best_chosen:
        slots = packing.best_slot[packing.first_tree[chosen] : packing.first_tree[chosen + 1]]
        pairs = zip(forests[chosen].trees, slots.tolist(), strict=True)
        plan.append(LightForest(tuple(replace(tree, first_slot=slot) for tree, slot in pairs)))
    return plan
