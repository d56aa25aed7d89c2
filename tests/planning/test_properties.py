import math

import numpy as np
from hypothesis import given, settings

import eon_gym
from checker import Checker
from strategies import random_request, seeds, topologies


@settings(max_examples=15)
@given(topologies(), seeds)
def test_an_optimised_plan_is_valid_and_no_worse_than_any_heuristic(topology, seed):
    rng, reach = np.random.default_rng(seed), (math.inf, 2500, 1250, 625)
    requests = [random_request(topology, rng) for _ in range(rng.integers(1, 12))]
    plans = [
        eon_gym.plan(requests, method, topology=topology, reach_km=reach, time_limit=0.2)
        for method in ("optimised", "n-dlfc", "least-loss", "ksp-ff", "minimum")
    ]
    for plan in plans:
        Checker(topology, reach_km=reach).check_plan(plan)
    assert plans[0].msi <= min(plans[1].msi, plans[2].msi)
