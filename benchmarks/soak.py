"""Runs every builder and environment for long on few slots, and checks the spectrum's rule.

The engine raises if a tree is given a slot that is in use or off the band. Besides that, a ledger
is drawn up at intervals from the trees in service, and must equal the engine's own spectrum.
Run it as `make soak`, or as `python benchmarks/soak.py REQUESTS` for a shorter one.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import gymnasium as gym
import numpy as np

import eon_gym
from eon_gym.interface import ENVIRONMENTS, scenario_for

IMPAIRMENTS = ("reach", "gn-full", "gn-actual")
CROWDED: dict[str, Any] = {"slots": 40, "load": 25, "warm_up": 0}
BETWEEN_CHECKS = 2_000  # requests
#: An environment takes random actions from Python, so it gets this share of a builder's requests.
ENVIRONMENTS_SHARE = 0.1


def check(topology: eon_gym.Topology, trees: tuple[eon_gym.LightTree, ...], grid: Any) -> None:
    """Raise unless each used slot of the grid is held by exactly one of the trees."""
    holders = np.zeros(grid.shape, int)
    for tree in trees:
        if not 0 <= tree.first_slot <= grid.shape[1] - tree.width:
            raise AssertionError(f"{tree} lies off the band.")
        links = [topology.link_indices[link] for link in tree.links]
        holders[links, tree.first_slot : tree.first_slot + tree.width] += 1
    if not np.array_equal(holders, grid):
        raise AssertionError("A slot is held twice, or is in use without a tree.")


def soak_builder(name: str, impairments: str, requests: int) -> float:
    """The share of requests that the builder blocked."""
    scenario = scenario_for("EONMulticast-v0", CROWDED | {"impairments": impairments})
    simulation, blocked = scenario.simulation(), 0
    simulation.start(scenario.batches(seed=0))
    while simulation.concluded < requests:
        blocked += sum(
            int(np.count_nonzero(log["cause"]))
            for log in simulation.serve_all(name, BETWEEN_CHECKS)
        )
        trees = simulation.connections.light_trees(scenario.topology)
        check(scenario.topology, trees, simulation.state.spectrum.occupancy())
    return blocked / simulation.concluded


def soak_environment(env_id: str, impairments: str, requests: int) -> float:
    """The share of requests that were blocked under random actions that the mask allows."""
    env: Any = gym.make(env_id, impairments=impairments, episode_length=requests, **CROWDED)
    base, rng = env.unwrapped, np.random.default_rng(0)
    base.reset(seed=0)
    for step in itertools.count():
        allowed = np.flatnonzero(base.action_masks())
        _, _, _, ended, info = base.step(allowed[rng.integers(len(allowed))])
        if ended or step % BETWEEN_CHECKS == 0:
            check(base.topology, base.standing, base.occupancy)
        if ended:
            break
    return info["episode_blocking"]


def soak(name: str, impairments: str, requests: int) -> str:
    """Run one case, and return its line of the output."""
    warnings.simplefilter("ignore", eon_gym.AssumptionWarning)
    if name in ENVIRONMENTS:
        requests = max(int(requests * ENVIRONMENTS_SHARE), 1)
    run = soak_environment if name in ENVIRONMENTS else soak_builder
    blocking = run(name, impairments, requests)
    return f"{name} under {impairments}: {requests:,} requests, {blocking:.1%} blocked, no fault"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    cases = [
        (name, impairments, count * (len(IMPAIRMENTS) if name == "minimum" else 1))
        for name in (*eon_gym.BUILDERS, *ENVIRONMENTS)
        for impairments in (
            IMPAIRMENTS[:1] if name == "minimum" else IMPAIRMENTS
        )  # it refuses noise
    ]
    with ProcessPoolExecutor() as pool:
        for line in pool.map(soak, *zip(*cases, strict=True)):
            print(line, flush=True)
