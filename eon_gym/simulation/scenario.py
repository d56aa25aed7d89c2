"""A network and its traffic, made from settings: what environments, studies and plans all share."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from eon_gym.builders.builder import BuilderSettings
from eon_gym.errors import InputError, warn_once
from eon_gym.errors.checks import positive
from eon_gym.errors.limits import MAX_LOAD
from eon_gym.network.loading import BUNDLED_LOADS, bundled_name, load_topology
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.network import Network
from eon_gym.optics.reach import warn_about_reach
from eon_gym.optics.settings import Optics
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.outcomes import OUT_OF_REACH
from eon_gym.simulation.profiles import network_profile, short_digest
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.batch import unpack
from eon_gym.traffic.poisson import Poisson
from eon_gym.traffic.replay import Trace
from eon_gym.traffic.request import Request
from eon_gym.traffic.sources import UserTraffic, first_episode_seed

_COUNTED, _HIGHEST_LOAD = 20_000, 2**16  # in the search for a load
#: The settings that play no part in that search, or that only say what the network is.
_KEEP_THE_LOAD = (
    "topology",
    "link_km",
    "coordinates",
    "traffic",
    "warm_up",
    "fragmentation_weight",
)


@dataclass(frozen=True, eq=False)
class Scenario:
    settings: ScenarioSettings
    topology: Topology
    poisson: Poisson  # what the settings would generate
    replacement: Trace | UserTraffic | None  # what is used instead

    @classmethod
    def of(cls, settings: ScenarioSettings, *, needs_load: bool = True) -> Self:
        topology = load_topology(
            settings.topology, link_km=settings.link_km, coordinates=settings.coordinates
        )
        settings = settings.on(topology)
        poisson, load = settings.poisson(topology), settings.load
        warn_about_reach(topology, settings.optics)
        replacement: Trace | UserTraffic | None = None
        if settings.trace is not None:
            replacement = Trace.open(topology, Path(settings.trace))
            if load is not None:
                warn_once("trace gives the requests, so load has no effect.")
            if (settings.warm_up or 0) >= replacement.size:
                raise InputError(f"warm_up uses up all {replacement.size} requests of the trace.")
        elif load is None and needs_load:
            load = cls(settings, topology, poisson, None)._default_load()
        if settings.traffic is not None:
            limits = poisson.max_destinations, poisson.max_rate_gbps
            replacement = UserTraffic(topology, settings.traffic, 1.0, *limits)
        return cls(settings, topology, poisson, replacement).at(load or 1.0)

    def _default_load(self) -> float:
        """A bundled network's own. Any other's is searched for, and so moves with the settings."""
        if name := bundled_name(self.topology):
            return BUNDLED_LOADS[name]
        load, settings = self.load_at_blocking("n-dlfc", 0.07), self.settings
        names = (name for name in ScenarioSettings.declared() if name not in _KEEP_THE_LOAD)
        if changed := [name for name in names if not settings.is_default(name)]:
            warn_once(
                f"{self.topology.name} runs at {load:g} Erlang, where N-DLFC blocks about 7% with "
                f"this setting of {', '.join(changed)}. Other settings would get another load, so "
                "give load to compare them."
            )
        return load

    def changed(self, **settings: Any) -> Self:
        """With other values of settings that leave the topology and the traffic as they are."""
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **settings))

    def at(self, load: float | None) -> Self:
        """The same at another load, if one is given."""
        if load is None:
            return self
        load, replacement = positive("load", load, MAX_LOAD), self.replacement
        if isinstance(replacement, UserTraffic):
            replacement = dataclasses.replace(replacement, load=load)
        poisson = dataclasses.replace(self.poisson, load=load)
        return dataclasses.replace(self, poisson=poisson, replacement=replacement)

    def load_at_blocking(self, builder: str, target: float) -> float:
        """To two digits, the load at which a builder blocks a share of requests within reach."""
        simulation = self.simulation()

        def too_high(load: float) -> bool:
            simulation.start(self.at(load).poisson.batches(seed=0))
            pieces = simulation.serve_all(builder, int(5 * load) + _COUNTED)
            causes = np.concatenate([rows["cause"] for rows in pieces])[-_COUNTED:]
            in_reach = causes[causes != OUT_OF_REACH]
            return not len(in_reach) or int(np.count_nonzero(in_reach)) > target * len(in_reach)

        high = 4.0
        while high < _HIGHEST_LOAD and not too_high(high):
            high *= 4
        low = high / 4
        for _ in range(6):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if too_high(middle) else (middle, high)
        return float(f"{math.sqrt(low * high):.2g}")

    def with_trace_at(self, path: Path) -> Self:
        trace = self.trace and dataclasses.replace(self.trace, path=path)
        return dataclasses.replace(self, replacement=trace)

    @property
    def optics(self) -> Optics:
        return self.settings.optics

    @property
    def traffic(self) -> Poisson | Trace | UserTraffic:
        """Its `batches(seed)` are one episode's requests, which can be copied and pickled."""
        return self.replacement or self.poisson

    @property
    def trace(self) -> Trace | None:
        return self.replacement if isinstance(self.replacement, Trace) else None

    @property
    def load(self) -> float | None:
        """In Erlang; None with a trace."""
        return None if self.trace else self.poisson.load

    @property
    def warm_up(self) -> int:
        if self.settings.warm_up is not None:
            return self.settings.warm_up
        return math.ceil(10 * (self.load or 0))

    @property
    def max_destinations(self) -> int:
        return max(self.poisson.max_destinations, self.traffic.max_destinations)

    @property
    def max_rate_gbps(self) -> float:
        return max(self.poisson.max_rate_gbps, self.traffic.max_rate_gbps)

    @functools.cached_property
    def time_unit(self) -> float:
        """The mean holding time, before any cut."""
        return self.trace.mean_holding() if self.trace else 1.0

    @functools.cached_property
    def spectra(self) -> dict[tuple[Node, Node], int]:
        """For each link, a number that it has in common with any that shares its spectrum."""
        shared_with = Network(self.topology, self.optics).shared_with
        return {link: min(at, int(shared_with[at])) for at, link in enumerate(self.topology.links)}

    def requests(self, seed: int) -> Iterator[Request]:
        """Those that `reset(seed=seed)` brings, from the first of the warm-up on."""
        for batch in self.traffic.batches(first_episode_seed(seed)):
            yield from unpack(self.topology, batch)

    def simulation(self, max_destinations: int | None = None) -> Simulation:
        is_stated = not self.settings.is_default("rate_gbps")  # then no outlier of a trace counts
        rates = min(self.poisson.rates.values), (self.poisson if is_stated else self).max_rate_gbps
        configuration = BuilderSettings(rates, self.settings.fragmentation_weight == "km")
        return Simulation(
            self.topology, self.optics, max_destinations or self.max_destinations, configuration
        )

    def profile(self) -> dict[str, Any]:
        """The settings that decide what happens to a seed's requests, fit for JSON."""
        poisson, source = self.poisson, self.replacement
        sizes = np.arange(1, poisson.max_destinations + 1)
        shares = (poisson.traffic_matrix / poisson.traffic_matrix.sum()).round(12)
        uniform = len(np.unique(shares)) == 2 and np.count_nonzero(shares == 0) == len(shares)
        resolved = network_profile(self.topology, self.optics) | {
            "load": self.load,
            "rate_gbps": list(poisson.rates.values),
            "rate_weights": list(poisson.rates.weights),
            "mean_destinations": round(float(poisson.size_chances @ sizes), 6),
            "max_destinations": poisson.max_destinations,
            "time_step": poisson.time_step,
            "traffic_matrix": None if uniform else short_digest(shares.tobytes()),
            "trace": source.digest[:16] if isinstance(source, Trace) else None,
            "traffic": _name_of(source.source) if isinstance(source, UserTraffic) else None,
            "fragmentation_weight": self.settings.fragmentation_weight,
        }
        return resolved | self.settings.recorded(ScenarioSettings) | resolved


def _name_of(function: object) -> str:
    return str(getattr(function, "__qualname__", type(function).__qualname__))
