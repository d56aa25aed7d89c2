"""The settings that describe traffic."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from eon_gym.errors import InputError, positive, quote, real, warn_once, whole
from eon_gym.limits import MAX_DESTINATIONS
from eon_gym.network.topology import Topology
from eon_gym.traffic.poisson import Poisson, group_sizes
from eon_gym.traffic.rates import read_rates
from eon_gym.traffic.sources import TrafficSource
from eon_gym.traffic.weights import demand_matrix

MEAN_DESTINATIONS = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class TrafficSettings:
    rate_gbps: Any = (12.5, 125.0)
    mean_destinations: float | None = None
    max_destinations: int = 13
    time_step: float | None = None
    traffic_matrix: Any = None
    node_weights: Any = None
    trace: str | Path | None = None
    traffic: TrafficSource | None = None

    def poisson(self, topology: Topology, load: float) -> Poisson:
        """The generated traffic that these settings describe. Checks all of them."""
        self._check_sources()
        nodes = len(topology.nodes)
        most = min(whole("max_destinations", self.max_destinations, 1, MAX_DESTINATIONS), nodes - 1)
        mean = min(MEAN_DESTINATIONS, nodes / 2, most)
        if self.mean_destinations is not None:
            mean = real("mean_destinations", self.mean_destinations, 1)
        if mean > most:
            raise InputError(
                f"mean_destinations is {mean:g}, but no group can have more than {most}: "
                f"max_destinations is {self.max_destinations} and there are {nodes} nodes."
            )
        step = None if self.time_step is None else positive("time_step", self.time_step, 1000)
        demand = demand_matrix(topology, self.traffic_matrix, self.node_weights)
        sizes = group_sizes(nodes - 1, mean, most)
        return Poisson(load, sizes, read_rates(self.rate_gbps), demand, step)

    def _check_sources(self) -> None:
        if self.trace is not None and not isinstance(self.trace, str | os.PathLike):
            raise InputError(f"trace must be the path of a CSV, not {quote(self.trace)}.")
        if self.traffic is not None and not callable(self.traffic):
            raise InputError(f"traffic must be a function, not {quote(self.traffic)}.")
        names = [field.name for field in fields(TrafficSettings)[3:]]
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1 and given[-1] in ("trace", "traffic"):
            raise InputError(f"{given[-1]} gives the requests, so {given[0]} would have no effect.")
        if given and given[-1] in ("trace", "traffic") and self.mean_destinations is not None:
            warn_once(f"{given[-1]} gives the requests, so mean_destinations has no effect.")
