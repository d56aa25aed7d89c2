"""A network and its traffic, made from settings: what environments, studies and plans all share."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from eon_gym.errors import (
    InputError,
    UnknownKeywordError,
    one_of,
    positive,
    unknown,
    warn_once,
    whole,
)
from eon_gym.forests.default_load import default_load
from eon_gym.forests.profiles import network_profile, short_digest
from eon_gym.forests.runner import Runner
from eon_gym.limits import MAX_LOAD
from eon_gym.network.loading import TopologySource, load_topology
from eon_gym.network.modulation import ALPHA, GUARD_SLOTS, REACH_KM, SLOTS, Optics
from eon_gym.network.reach import warn_about_reach
from eon_gym.network.topology import Topology
from eon_gym.traffic.batch import unpack
from eon_gym.traffic.poisson import Poisson
from eon_gym.traffic.replay import Trace
from eon_gym.traffic.request import Request
from eon_gym.traffic.settings import TrafficSettings
from eon_gym.traffic.sources import Traffic, UserTraffic, first_episode_seed


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioSettings(TrafficSettings):
    topology: TopologySource = "nsfnet"
    link_km: float | None = None
    load: float | None = None
    slots: int = SLOTS
    alpha: float = ALPHA
    guard_slots: int = GUARD_SLOTS
    reach_km: Sequence[float] = REACH_KM
    fragmentation_weight: str = "hop"
    warm_up: int | None = None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        names = [field.name for field in dataclasses.fields(cls)]
        for name in keywords:
            if name not in names:
                error = unknown("setting", name, names)
                if "Did you mean" in str(error):
                    raise error
                raise UnknownKeywordError(f"{error} (Got an unexpected keyword argument {name!r}.)")
        return cls(**keywords)

    def check_together(self) -> None:
        """Refuse settings that are each valid, but not beside the others."""


@dataclass(frozen=True, eq=False)
class Scenario:
    topology: Topology
    optics: Optics
    poisson: Poisson  # what the settings would generate
    replacement: Trace | UserTraffic | None  # what is used instead
    by_km: bool  # whether fragmentation weighs a link's km
    fixed_warm_up: int | None

    @classmethod
    def of(cls, settings: ScenarioSettings, *, needs_load: bool = True) -> "Scenario":
        settings.check_together()
        optics = Optics(settings.slots, settings.alpha, settings.guard_slots, settings.reach_km)  # type: ignore[arg-type]
        weight = one_of("fragmentation_weight", settings.fragmentation_weight, ("hop", "km"))
        warm_up = None if settings.warm_up is None else whole("warm_up", settings.warm_up, 0)
        load = None if settings.load is None else positive("load", settings.load, MAX_LOAD)
        topology = load_topology(settings.topology, link_km=settings.link_km)
        poisson = settings.poisson(topology, 1.0)
        warn_about_reach(topology, optics)
        replacement: Trace | UserTraffic | None = None
        if settings.trace is not None:
            replacement = Trace.open(topology, Path(settings.trace))
            if load is not None:
                warn_once("trace gives the requests, so load has no effect.")
            if warm_up and warm_up >= replacement.size:
                raise InputError(f"warm_up uses up all {replacement.size} requests of the trace.")
        elif load is None and needs_load:
            load = default_load(topology, optics, poisson)
        if settings.traffic is not None:
            limits = poisson.max_destinations, poisson.max_rate_gbps
            replacement = UserTraffic(topology, settings.traffic, 1.0, *limits)
        return cls(topology, optics, poisson, replacement, weight == "km", warm_up).at(load or 1.0)

    def at(self, load: float) -> "Scenario":
        """The same at another load."""
        load, replacement = positive("load", load, MAX_LOAD), self.replacement
        if isinstance(replacement, UserTraffic):
            replacement = dataclasses.replace(replacement, load=load)
        poisson = dataclasses.replace(self.poisson, load=load)
        return dataclasses.replace(self, poisson=poisson, replacement=replacement)

    @property
    def traffic(self) -> Traffic:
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
        if self.fixed_warm_up is not None:
            return self.fixed_warm_up
        return math.ceil(10 * (self.load or 0))

    @property
    def max_destinations(self) -> int:
        return max(self.poisson.max_destinations, self.traffic.max_destinations)

    @property
    def max_rate_gbps(self) -> float:
        return max(self.poisson.max_rate_gbps, self.traffic.max_rate_gbps)

    def requests(self, seed: int) -> Iterator[Request]:
        """Those that `reset(seed=seed)` brings, from the first of the warm-up on."""
        for batch in self.traffic.batches(first_episode_seed(seed)):
            yield from unpack(self.topology, batch)

    def runner(self) -> Runner:
        return Runner(self.topology, self.optics, self.max_destinations, self.by_km)

    def profile(self) -> dict[str, Any]:
        """The settings that decide what happens to a seed's requests, fit for JSON."""
        poisson, source = self.poisson, self.replacement
        sizes = np.arange(1, poisson.max_destinations + 1)
        shares = (poisson.demand / poisson.demand.sum()).round(12)
        uniform = len(np.unique(shares)) == 2 and np.count_nonzero(shares == 0) == len(shares)
        return network_profile(self.topology, self.optics) | {
            "load": self.load,
            "rate_gbps": list(poisson.rates.values),
            "rate_weights": list(poisson.rates.weights),
            "mean_destinations": round(float(poisson.size_chances @ sizes), 6),
            "max_destinations": poisson.max_destinations,
            "time_step": poisson.time_step,
            "traffic_matrix": None if uniform else short_digest(shares.tobytes()),
            "trace": source.digest[:16] if isinstance(source, Trace) else None,
            "traffic": _name_of(source.source) if isinstance(source, UserTraffic) else None,
            "fragmentation_weight": "km" if self.by_km else "hop",
        }


def _name_of(function: object) -> str:
    return str(getattr(function, "__qualname__", type(function).__qualname__))
