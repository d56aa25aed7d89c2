"""Dynamic provisioning: Figs. 8 to 10, and a published figure for unicast."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from eon_baselines.reproduction.static import Record
from eon_baselines.study.comparison import compare
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.results import Result
from eon_gym import Request, Topology
from eon_gym.interface import BUNDLED_LOADS

PLAIN = ("n-dlfc", "n-lt-dp-mst", "b-lt-dp-mst")
AWARE = tuple(f"f-{name}" for name in PLAIN)
NETWORKS = ("dt14", "nsfnet", "usb28")
FIGURE_ALPHAS = {8: 0.12, 9: 0.0, 10: 0.2}
_SHARES_OF_LOAD = (0.6, 0.8, 1.0, 1.2, 1.4)  # the paper's loads are not known

#: Doherty et al., "Reinforcement Learning for Dynamic Resource Allocation in Optical Networks:
#: Hype or Hope?": KSP-FF in the DeepRMSA setting, and the ± that they give.
PUBLISHED_UNICAST = 0.0500, 0.0029


def sweep(topology: str, alpha: float, seeds: int, requests: int, jobs: int | None) -> Comparison:
    """Compare the paper's heuristics at five loads around the network's usual one."""
    loads = [round(share * BUNDLED_LOADS[topology]) for share in _SHARES_OF_LOAD]
    sampling: Record = {"seeds": seeds, "requests": requests, "jobs": jobs}
    return compare([*PLAIN, *AWARE], topology=topology, alpha=alpha, load=loads, **sampling)


def deeprmsa_traffic(
    topology: Topology, load: float, rng: np.random.Generator
) -> Iterator[Request]:
    """Yield DeepRMSA's unicast requests, with whole rates from 25 to 100 Gb/s.

    Holding times are under twice the mean.
    """
    pairs, now = list(itertools.permutations(topology.nodes, 2)), 0.0
    while True:
        now += rng.exponential(1 / load)
        while (holding := rng.exponential()) >= 2:
            pass
        source, destination = pairs[rng.integers(len(pairs))]
        yield Request(source, (destination,), float(rng.integers(25, 101)), now, holding)


def unicast(seeds: int, requests: int, jobs: int | None) -> Result:
    """Measure KSP-FF's blocking in the DeepRMSA setting."""
    return compare(
        "ksp-ff",
        reference="ksp-ff",
        traffic=deeprmsa_traffic,
        load=250,
        slots=100,
        alpha=0,
        reach_km=(math.inf, 2500, 1250, 625),
        warm_up=3000,
        seeds=seeds,
        requests=requests,
        jobs=jobs,
    ).results[0]
