"""The method "exact": least maximum slot index (MSI), and then least total slots, with a proof."""

import math
import time
from collections.abc import Sequence

from ortools.sat.python import cp_model

from eon_gym.errors import InputError
from eon_gym.forests.light_forest import LightForest
from eon_gym.planning.exact_model import Model
from eon_gym.planning.optimised import optimised_forests, rank
from eon_gym.planning.plans import Proof
from eon_gym.simulation.scenario import Scenario
from eon_gym.traffic.request import Request

MAX_FLOW_VARIABLES = 300_000


def exact_forests(
    scenario: Scenario,
    requests: Sequence[Request],
    seconds: float,
    seed: int,
    max_trees: int | None,
) -> tuple[list[LightForest], Proof]:
    """Solve a planning problem with CP-SAT, starting from the "optimised" plan.

    Return the best forests found within `seconds`, and what the solver proved about them.
    """
    deadline, sizes = time.monotonic() + seconds, [len(one.destinations) for one in requests]
    variables = sum(size * (size + 1) // 2 for size in sizes) * len(scenario.topology.links)
    if variables > MAX_FLOW_VARIABLES:
        raise InputError(
            f"The exact model would have {variables:,} flow variables, and the limit is "
            f'{MAX_FLOW_VARIABLES:,}. Plan fewer requests, or use "optimised".'
        )
    cap = max_trees if max_trees and max_trees < max(sizes) else None
    start = optimised_forests(scenario, requests, seconds / 5, seed)
    best = start if all(len(forest.trees) <= (cap or math.inf) for forest in start) else None
    widest = (scenario.optics.width(one.rate_gbps, 1) * len(one.destinations) for one in requests)
    model = Model(scenario, requests, rank(best)[0] if best else sum(widest), cap)
    found, status, bound = model.solve(model.msi, best, deadline - time.monotonic(), seed)
    if not (plans := [plan for plan in (best, found) if plan]):
        cause = "exists" if status == cp_model.INFEASIBLE else "was found in the time limit"
        raise InputError(f"No plan with at most {cap} trees for each request {cause}.")
    best, optimal = min(plans, key=rank), False
    if status == cp_model.OPTIMAL:
        model.model.add(model.msi <= rank(best)[0])
        found, status, _ = model.solve(model.total, best, deadline - time.monotonic(), seed)
        best, optimal = min(best, found or best, key=rank), status == cp_model.OPTIMAL
    return best, Proof(optimal, max(math.ceil(bound - 1e-6), 1), cap)
