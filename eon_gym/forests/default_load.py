"""The load of a network for which none is given."""

import dataclasses
import math

import numpy as np

from eon_gym.forests.causes import OUT_OF_REACH
from eon_gym.forests.runner import Runner
from eon_gym.forests.simulation import CAUSE
from eon_gym.network.loading import BUNDLED_LOADS, bundled_name
from eon_gym.network.modulation import Optics
from eon_gym.network.topology import Topology
from eon_gym.traffic.poisson import Poisson

_COUNTED = 20_000
_HIGHEST = 2**16


def default_load(topology: Topology, optics: Optics, poisson: Poisson) -> float:
    """A bundled network's own. For any other, that at which N-DLFC blocks 7%."""
    if name := bundled_name(topology):
        return BUNDLED_LOADS[name]
    return load_at_blocking(topology, optics, poisson, "n-dlfc", 0.07)


def load_at_blocking(
    topology: Topology, optics: Optics, poisson: Poisson, name: str, target: float
) -> float:
    """To two digits, the load at which a builder blocks a share of the requests within reach."""
    runner = Runner(topology, optics, poisson.max_destinations)
    builder = runner.prepare(name)

    def too_high(load: float) -> bool:
        runner.start(dataclasses.replace(poisson, load=load).batches(seed=0))
        pieces = runner.serve_all(builder, int(5 * load) + _COUNTED)
        causes = np.concatenate([rows[:, CAUSE] for rows in pieces])[-_COUNTED:]
        in_reach = causes[causes != OUT_OF_REACH]
        return not len(in_reach) or int(np.count_nonzero(in_reach)) > target * len(in_reach)

    high = 4.0
    while high < _HIGHEST and not too_high(high):
        high *= 4
    low = high / 4
    for _ in range(6):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if too_high(middle) else (middle, high)
    return float(f"{math.sqrt(low * high):.2g}")
