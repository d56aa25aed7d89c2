"""The fluid relaxation, which ignores spectrum continuity and contiguity and only counts slots."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eon_gym.builders.catalogue import make_builder
from eon_gym.builders.minimum import max_exact_destinations
from eon_gym.compiled import Floats, Floats2, floats
from eon_gym.forests.forest import UNROUTED, Forest
from eon_gym.simulation.scenario import Scenario
from eon_gym.traffic.batch import pack
from eon_gym.traffic.request import Request, altered

_QUICK_GROUP = 8  # the exact minimum takes three times as long for each destination more


class PricedRouter:
    """Finds each request's forest of least Σ width × link cost, on an empty network."""

    def __init__(self, scenario: Scenario) -> None:
        topology = scenario.topology
        self.max_destinations = min(_QUICK_GROUP, max_exact_destinations(len(topology.nodes)) - 2)
        self.topology, self.simulation = topology, scenario.simulation(self.max_destinations)
        minimum: Any = make_builder(self.simulation.caches, "minimum")
        self.prices: Floats = minimum.link_price  # [link] with a mean of 1

    def forests(self, requests: Sequence[Request]) -> Iterator[Forest]:
        """Yield each request's cheapest forest. Each is overwritten when the next is asked for."""
        instant = [altered(request, arrival=0.0, holding=0.0) for request in requests]
        self.simulation.start(iter([pack(self.topology, instant)]))
        for _ in requests:
            self.simulation.serve("minimum", 1)
            yield self.simulation.forest

    def usage(self, requests: Sequence[Request]) -> tuple[Floats, Floats2]:
        """Return each request's least cost (infinite if out of reach) and its slots per link."""
        slots, routed = floats(len(requests), len(self.prices)), np.zeros(len(requests), bool)
        for at, forest in enumerate(self.forests(requests)):
            routed[at] = forest.status != UNROUTED
            for tree in range(forest.size if routed[at] else 0):
                slots[at, forest.links[tree, : forest.hops[tree]]] += forest.width[tree]
        return np.where(routed, slots @ self.prices, math.inf), slots

    def reprice(self, load: Floats, step: int) -> None:
        """Raise the costs of links with above-average load (an exponentiated subgradient step)."""
        shared_with = self.simulation.state.network.shared_with
        load = (load + load[shared_with]) / 2  # so that links with one spectrum keep one price
        mean = load @ self.prices / self.prices.sum()
        self.prices *= np.exp(np.clip(load / mean - 1, -1, 1) / math.sqrt(step + 1))
        self.prices[:] = np.maximum(self.prices / self.prices.mean(), 1e-4)
