"""A network and its traffic, made from settings: what environments, studies and plans all share."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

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
from eon_gym.simulation.profiles import for_json, network_profile, short_digest
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.batch import Batch, unpack
from eon_gym.traffic.poisson import Poisson
from eon_gym.traffic.replay import Trace
from eon_gym.traffic.request import Request
from eon_gym.traffic.sources import UserTraffic, first_episode_seed
from eon_gym.traffic.values import FROM_TRACE, WithValues

_COUNTED, _HIGHEST_LOAD = 20_000, 2**16  # in the search for a load
#: The settings that only say what the network is, or that play no part in that search.
_KEEP_THE_LOAD = ("topology", "link_km", "coordinates", "traffic", "request_values", "warm_up")


@dataclass(frozen=True, eq=False)
class Scenario:
    settings: ScenarioSettings
    topology: Topology
    poisson: Poisson  # what the settings would generate
    replacement: Trace | UserTraffic | None  # what is used instead
    load_was_searched: bool = False  # as it is by default on a network that is not bundled
    simulation_class: ClassVar[type[Simulation]] = Simulation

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
            replacement = Trace.open(
                topology, Path(settings.trace), settings.request_values == FROM_TRACE
            )
            if load is not None:
                warn_once("trace gives the requests, so load has no effect.")
            if (settings.warm_up or 0) >= replacement.size:
                raise InputError(f"warm_up uses up all {replacement.size} requests of the trace.")
        elif load is None and needs_load:
            name, plain = bundled_name(topology), Scenario(settings, topology, poisson, None)
            load = BUNDLED_LOADS[name] if name else plain.load_at_blocking("n-dlfc", 0.07)
        if settings.traffic is not None:
            limits = poisson.max_destinations, poisson.max_rate_gbps
            replacement = UserTraffic(topology, settings.traffic, 1.0, *limits)
        scenario = cls(settings, topology, poisson, replacement).at(load or 1.0)
        was_searched = load != settings.load and not bundled_name(topology)
        return dataclasses.replace(scenario, load_was_searched=was_searched)

    def warn_about_load(self) -> None:
        """Warn if the load was searched for under changed settings, since it moves with them."""
        names = (name for name in ScenarioSettings.declared() if name not in _KEEP_THE_LOAD)
        changed = (name for name in names if not self.settings.is_default(name))
        if self.load_was_searched and (shown := ", ".join(changed)):
            warn_once(
                f"{self.topology.name} runs at {self.load:g} Erlang, where N-DLFC blocks about 7% "
                f"with this setting of {shown}. Other settings would get another load, so give "
                "load to compare them."
            )

    def changed(self, **settings: Any) -> Self:
        """Return a copy with other settings, which must not affect the topology or the traffic."""
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **settings))

    def at(self, load: float | None) -> Self:
        """Return this scenario at another load, or unchanged if none is given."""
        if load is None:
            return self
        load, replacement = positive("load", load, MAX_LOAD), self.replacement
        if isinstance(replacement, UserTraffic):
            replacement = dataclasses.replace(replacement, load=load)
        poisson = dataclasses.replace(self.poisson, load=load)
        return dataclasses.replace(
            self, poisson=poisson, replacement=replacement, load_was_searched=False
        )

    def load_at_blocking(self, builder: str, target: float) -> float:
        """Find, to two digits, the load at which a builder blocks a share of reachable requests."""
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
        """The source of requests, whose `batches(seed)` gives those of one episode."""
        return self.replacement or self.poisson

    @property
    def trace(self) -> Trace | None:
        return self.replacement if isinstance(self.replacement, Trace) else None

    @property
    def load(self) -> float | None:
        """The offered load in Erlang, or None with a trace."""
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
        """The mean holding time, before `max_holding` truncates it."""
        return self.trace.mean_holding() if self.trace else 1.0

    @functools.cached_property
    def spectra(self) -> dict[tuple[Node, Node], int]:
        """Number each link's spectrum. Links that share a spectrum get the same number."""
        shared_with = Network(self.topology, self.optics).shared_with
        return {link: min(at, int(shared_with[at])) for at, link in enumerate(self.topology.links)}

    @property
    def max_value(self) -> float:
        """The highest value that a request can have, by which an observation is scaled."""
        values = self.settings.request_values
        return (
            max(values)
            if isinstance(values, Mapping)
            else (self.trace and self.trace.max_value) or 1.0
        )

    def batches(self, seed: int) -> Iterator[Batch]:
        """Return the requests of the episode with this seed. They can be copied and pickled."""
        rng = np.random.default_rng(0 if self.trace else seed)  # a trace is alike for all seeds
        return self._with_values(self.traffic.batches(seed), rng)

    def start(self, simulation: Simulation, seed: int) -> None:
        """Empty a simulation's network, and begin the episode with this seed."""
        simulation.start(self.batches(seed))

    def batches_after(self, instant: float, rng: np.random.Generator) -> Iterator[Batch]:
        """Return generated requests that arrive after this instant, for a fork."""
        return self._with_values(self.poisson.batches_after(instant, rng), rng)

    def _with_values(self, batches: Iterator[Batch], rng: np.random.Generator) -> Iterator[Batch]:
        values = self.settings.request_values
        return WithValues(batches, values, rng) if isinstance(values, Mapping) else batches

    def requests(self, seed: int) -> Iterator[Request]:
        """Yield the requests that `reset(seed=seed)` brings, from the start of the warm-up."""
        for batch in self.batches(first_episode_seed(seed)):
            yield from unpack(self.topology, batch)

    def simulation(self, max_destinations: int | None = None) -> Simulation:
        is_stated = not self.settings.is_default("rate_gbps")  # then no outlier of a trace counts
        rates = min(self.poisson.rates.values), (self.poisson if is_stated else self).max_rate_gbps
        configuration = BuilderSettings(rates, self.settings.fragmentation_weight == "km")
        return self.simulation_class(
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
        if values := self.settings.request_values:
            resolved["request_values"] = (
                values if isinstance(values, str) else [*map(list, values.items())]
            )
        for name in ("holding_distribution", "load_profile"):
            if not self.settings.is_default(name):
                resolved[name] = for_json(getattr(self.settings, name))
        return resolved | self.settings.recorded(ScenarioSettings) | resolved


def _name_of(function: object) -> str:
    return str(getattr(function, "__qualname__", type(function).__qualname__))
