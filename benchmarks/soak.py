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
from eon_gym.network.routes import FAR

IMPAIRMENTS = ("reach", "gn-full", "gn-actual")
CROWDED: dict[str, Any] = {"slots": 40, "load": 25, "warm_up": 0}
SESSION = "EONMulticastSession-v0"
#: Further cases for sessions, which meet cuts in all of them.
FOR_SESSIONS: dict[str, dict[str, Any]] = {
    "cuts": {},
    "protection": {"protection": "dedicated", "join_rate": 0},
    "cuts and gn-actual": {"impairments": "gn-actual", "transmitters": 6},
    "cuts and crosstalk": {"cores": eon_gym.Cores(3, None, 3e-9, "actual"), "slots": 16},
}
BETWEEN_CHECKS = 2_000  # requests
#: An environment takes random actions from Python, so it gets this share of a builder's requests.
ENVIRONMENTS_SHARE = 0.1


def settings_of(case: str) -> dict[str, Any]:
    """Return the settings of a case, which is one of IMPAIRMENTS or of FOR_SESSIONS."""
    if case in IMPAIRMENTS:
        return CROWDED | {"impairments": case}
    return CROWDED | {"failure_rate": 0.1} | FOR_SESSIONS[case]


def check_simulation(simulation: Any) -> None:
    """Check a simulation's spectrum. A failed link must be full, and hold no tree."""
    topology, state = simulation.caches.topology, simulation.state
    grid = state.spectrum.occupancy()
    grid[state.network.by_km.length == FAR] ^= True
    check(topology, simulation.connections.light_trees(topology), grid)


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


def soak_builder(name: str, case: str, requests: int) -> float:
    """The share of requests that the builder blocked."""
    scenario = scenario_for(
        "EONMulticast-v0" if case in IMPAIRMENTS else SESSION, settings_of(case)
    )
    simulation, blocked = scenario.simulation(), 0
    scenario.start(simulation, seed=0)
    while simulation.concluded < requests:
        blocked += sum(
            int(np.count_nonzero(log["cause"]))
            for log in simulation.serve_all(name, BETWEEN_CHECKS)
        )
        check_simulation(simulation)
    return blocked / simulation.concluded


def soak_environment(env_id: str, case: str, requests: int) -> float:
    """The share of requests that were blocked under random actions that the mask allows."""
    env: Any = gym.make(env_id, episode_length=requests, **settings_of(case))
    base, rng = env.unwrapped, np.random.default_rng(0)
    base.reset(seed=0)
    for step in itertools.count():
        allowed = np.flatnonzero(base.action_masks())
        _, _, _, ended, info = base.step(allowed[rng.integers(len(allowed))])
        if ended or step % BETWEEN_CHECKS == 0:
            check_simulation(base._simulation)
        if ended:
            break
    return info["episode_blocking"]


def soak(name: str, case: str, requests: int) -> str:
    """Run one case, and return its line of the output."""
    warnings.simplefilter("ignore", eon_gym.AssumptionWarning)
    if name in ENVIRONMENTS:
        requests = max(int(requests * ENVIRONMENTS_SHARE), 1)
    run = soak_environment if name in ENVIRONMENTS else soak_builder
    blocking = run(name, case, requests)
    return f"{name} under {case}: {requests:,} requests, {blocking:.1%} blocked, no fault"


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    cases = [
        (name, impairments, count * (len(IMPAIRMENTS) if name == "minimum" else 1))
        for name in (*eon_gym.BUILDERS, *ENVIRONMENTS)
        for impairments in (
            IMPAIRMENTS[:1] if name == "minimum" else IMPAIRMENTS
        )  # it refuses noise
    ]
    cases += itertools.product(("n-dlfc", "balanced", SESSION), FOR_SESSIONS, [count])
    with ProcessPoolExecutor() as pool:
        for line in pool.map(soak, *zip(*cases, strict=True)):
            print(line, flush=True)
