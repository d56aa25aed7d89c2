"""An estimate of the load above which no policy can meet a blocking target.

Give each link any cost per slot. The slots in use then cost at most as much as all the slots. By
Little's law, they cost the load × the mean cost of a request, where a blocked one counts as 0. No
forest is cheaper than the exact minimum, and a policy saves most by blocking the costliest
requests. The link costs are tuned to make the resulting bound tight.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_gym.compiled import Floats, Floats2
from eon_gym.planning.fluid import PricedRouter
from eon_gym.simulation.scenario import Scenario
from eon_gym.traffic.batch import unpack
from eon_gym.traffic.request import Request

_STEPS, _FINAL_SAMPLES = 60, 20


@dataclass(frozen=True)
class Ceiling:
    """An estimated upper bound on the load at which any policy meets a blocking target.

    Attributes:
        load: The bound, in Erlang.
        load_ci95: Its 95% confidence interval over the sampled requests, at the link costs found.
    """

    #: One sample of requests for each step, and then those that give the figure.
    SAMPLES, SAMPLE_SIZE = _STEPS + _FINAL_SAMPLES, 1_000

    load: float
    load_ci95: tuple[float, float]

    def to_json(self) -> dict[str, Any]:
        """Return the bound and its interval as a dict for JSON."""
        return {"load": self.load, "load_ci95": list(self.load_ci95)}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Ceiling":
        """Rebuild a Ceiling from the dict that `to_json` returned."""
        low, high = map(float, content["load_ci95"])
        return cls(float(content["load"]), (low, high))


def why_no_ceiling(scenario: Scenario) -> str | None:
    """Say which setting the bound would ignore, or return None if it can be estimated."""
    if scenario.optics.fibre:
        return "a noise model: it rests on the exact minimum, which judges a tree by its km"
    if scenario.optics.segments_differ or scenario.optics.has_actual_crosstalk:
        return "these bands or this crosstalk: it takes all slots of a link to be alike"
    if scenario.settings.load_profile:
        return "load_profile: it takes the load to be steady"
    return None


def estimate_ceiling(
    scenario: Scenario,
    target: float,
    seed: int,
    sample_size: int = Ceiling.SAMPLE_SIZE,
    after_sample: Callable[[], None] = lambda: None,
) -> Ceiling:
    """Estimate the load above which every policy blocks more than `target` of the requests.

    Limits on splitters and transmitters are ignored. They only rule forests out, so the bound holds
    with them too. `after_sample` is called after each sample of requests, to report progress.
    """
    router = PricedRouter(scenario.changed(splitters=None, transmitters=None))
    requests = _relaxed_requests(scenario, router.max_destinations, seed)

    def route_a_sample() -> tuple[Floats, Floats2]:
        """Route the next sample, and return each request's cost and its slots on each link."""
        usage = router.usage(list(itertools.islice(requests, sample_size)))
        after_sample()
        return usage

    tried = []
    for step in range(_STEPS):
        prices, slots = route_a_sample()
        load = slots[prices <= _cut_off(prices, target)].sum(axis=0)
        if load.any():
            router.reprice(load, step)
        tried.append(router.prices.copy())
    router.prices[:] = np.mean(tried[_STEPS // 2 :], axis=0)
    # Fresh samples, since link costs that were fitted to a sample make its bound too low.
    prices = np.concatenate([route_a_sample()[0] for _ in range(_FINAL_SAMPLES)])
    cut_off = _cut_off(prices, target)
    if math.isinf(cut_off):  # more than the target is out of reach, at any load
        return Ceiling(0.0, (0.0, 0.0))
    capped = np.minimum(prices, cut_off)
    mean = float(capped.mean()) - target * cut_off  # leaves out the costliest `target` of them
    error = 1.96 * float(capped.std(ddof=1)) / math.sqrt(len(prices))
    capacity = (
        scenario.optics.link_slots * float(router.prices.sum()) / scenario.poisson.holding.mean
    )
    capacity /= 1 + scenario.optics.shared_spectrum
    low, high = capacity / (mean + error), capacity / max(mean - error, 1e-9)
    return Ceiling(capacity / mean, (low, high))


def _cut_off(prices: Floats, target: float) -> float:
    """Return the cost above which the costliest `target` share of the requests lies."""
    return float(np.quantile(prices, 1 - target, method="inverted_cdf"))


def _relaxed_requests(scenario: Scenario, most: int, seed: int) -> Iterator[Request]:
    """Yield the traffic with each group cut to its `most` farthest members, which costs no more."""
    topology = scenario.topology
    for batch in scenario.poisson.batches(seed):
        for request in unpack(topology, batch):
            if len(request.destinations) > most:
                km = topology.distances_km[topology.index(request.source)]
                group = enumerate(request.destinations)
                by_km = sorted((km[topology.index(node)], at) for at, node in group)
                farthest = tuple(request.destinations[at] for _, at in by_km[-most:])
                request = dataclasses.replace(request, destinations=farthest)
            yield request
