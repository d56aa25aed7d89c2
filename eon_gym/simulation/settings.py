"""The settings of a network and its traffic."""

import dataclasses
import functools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.errors.checks import flag, positive, real
from eon_gym.errors.limits import MAX_DESTINATIONS, MAX_LOAD
from eon_gym.network.loading import BUNDLED_LOADS, TopologySource, network_title
from eon_gym.network.topology import Topology
from eon_gym.optics.settings import OpticalSettings, Optics
from eon_gym.settings.fields import Settings, among, function, in_tuples, setting, whole_from
from eon_gym.simulation.presets import PRESETS, has_reach, with_preset
from eon_gym.traffic.holding import HoldingSetting, holding_for, read_holding
from eon_gym.traffic.load_profile import LoadProfile, read_load_profile
from eon_gym.traffic.poisson import Poisson, group_sizes
from eon_gym.traffic.rates import read_rates
from eon_gym.traffic.sources import TrafficSource
from eon_gym.traffic.values import FROM_TRACE, read_values
from eon_gym.traffic.weights import demand_matrix

_NAMES = ", ".join(map(network_title, BUNDLED_LOADS))
_PRESETS = ", ".join(PRESETS)
_SOURCES = (
    "time_step",
    "whole_rates",
    "max_holding",
    "holding_distribution",
    "load_profile",
    "traffic_matrix",
    "node_weights",
    "trace",
    "traffic",
)


def _cut(name: str, value: object) -> float:
    return math.inf if value == math.inf else real(name, value, 1e-3)


def _path(name: str, value: object) -> object:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a CSV, not {quote(value)}.")
    return value


def _topology(name: str, value: Any) -> TopologySource:
    """Rebuild a `Topology` if Gymnasium's `EnvSpec.to_json` has turned it into a dict."""
    if not isinstance(value, dict) or not value.keys() >= {"nodes", "links", "lengths_km"}:
        return value
    parts = {key: in_tuples(part) for key, part in value.items()}
    placed = value.get("positions", {})
    nodes = (node for node in parts["nodes"] if str(node) in placed)
    parts["positions"] = {node: tuple(placed[str(node)]) for node in nodes}
    return Topology(**parts)


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class _TopologySettings(Settings):
    preset: str | None = setting(
        None, "Network", f"A standard problem, whose parts other settings override: {_PRESETS}.",
        among(*PRESETS), "NAME")
    topology: TopologySource = setting(
        "nsfnet", "Network", f"A file, or one of {_NAMES}.", _topology, "NAME|FILE")
    link_km: float | None = setting(
        None, "Network", "The length of links for which the file gives none.", None, "KM",
        recorded=False)
    coordinates: bool = setting(
        True, "Network", "Work out missing lengths from coordinates.", flag, "", recorded=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioSettings(OpticalSettings, _TopologySettings):
    rate_gbps: Any = setting(
        (12.5, 125.0), "Requests", "A range LOW,HIGH, or weighted rates as 100:5,400:1.",
        read_rates, "RATES")
    whole_rates: bool = setting(False, "Requests", "Draw whole numbers from a range.", flag, "")
    mean_destinations: float | None = setting(
        None, "Requests", "The mean size of a group.", partial(real, least=1), "N", shown="3")
    max_destinations: int = setting(
        13, "Requests", "The largest size of a group.", whole_from(1, MAX_DESTINATIONS), "N")
    traffic_matrix: Any = setting(
        None, "Requests", "Weights of source and destination pairs.", None, "FILE", recorded=False)
    symmetric_traffic: bool | None = setting(
        None, "Requests", "Let each of its demands count both ways.", flag, "", shown="by the file",
        recorded=False)
    node_weights: Any = setting(
        None, "Requests", "A weight for each node.", None, "FILE", recorded=False)
    traffic: TrafficSource | None = setting(
        None, "Requests", "A function that yields requests.", function)
    request_values: Mapping[float, float] | str | None = setting(
        None, "Time", "What requests are worth, weighted as 1:4,10:1; or trace, for its column.",
        read_values, "VALUES", shown="1", recorded=False)
    load: float | None = setting(
        None, "Time", "In Erlang.", partial(positive, most=MAX_LOAD), shown="the network's")
    trace: str | Path | None = setting(None, "Time", "Replay this CSV of requests.", _path, "FILE")
    time_step: float | None = setting(
        None, "Time", "Time slots of this share of the mean holding time.",
        partial(positive, most=1000), "SHARE")
    max_holding: float = setting(
        math.inf, "Time", "A holding time of so many means or more is drawn again.", _cut, "MEANS")
    holding_distribution: HoldingSetting = setting(
        "exponential", "Time", "Or fixed, lognormal:SIGMA or pareto:SHAPE. The mean is always 1.",
        read_holding, "NAME:X", recorded=False)
    load_profile: Sequence[float] | None = setting(
        None, "Time", "Factors on the arrival rate, which share a period equally and repeat.",
        read_load_profile, "FACTOR,...", recorded=False)
    load_period: float = setting(
        24.0, "Time", "That period, in mean holding times.", partial(real, least=1e-3, most=1e9),
        "MEANS")
    warm_up: int | None = setting(
        None, "Time", "Requests served first, and not counted.", whole_from(0), "N",
        shown="10 × load", recorded=False)
    fragmentation_weight: str = setting(
        "hop", "Builders", "What the f- heuristics weigh.", among("hop", "km"), "hop|km")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.request_values == FROM_TRACE and self.trace is None:
            raise InputError('request_values="trace" needs a trace, with a column named value.')
        if self.load_profile is None and not self.is_default("load_period"):
            raise InputError("load_period has no effect without load_profile.")
        given = [name for name in _SOURCES if not self.is_default(name)]
        if given and given[-1] in ("trace", "traffic"):
            if len(given) > 1:
                raise InputError(
                    f"{given[-1]} gives the requests, so {given[0]} would have no effect."
                )
            if self.mean_destinations is not None:
                warn_once(f"{given[-1]} gives the requests, so mean_destinations has no effect.")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        settings = super().from_keywords(keywords := with_preset(keywords))
        for name in () if has_reach(keywords) else sorted(keywords.keys() & {"alpha", "reach_km"}):
            raise InputError(
                f"{name} plays no part with impairments={settings.impairments}, which judges a "
                "tree by its noise. Leave it out."
            )
        return settings

    def check_size(self, topology: Topology) -> None:
        """Refuse settings that are too large for this network, before any slow work is done."""

    def on(self, topology: Topology) -> Self:
        """Return these settings with the topology loaded, and the splitters in its node order."""
        self.check_size(topology)
        try:
            places = sorted({*map(topology.index, self.splitters or ())})
        except InputError as error:
            raise InputError(f"splitters: {error}") from None
        splitters = None if self.splitters is None else [topology.nodes[at] for at in places]
        return dataclasses.replace(self, topology=topology, splitters=splitters)

    @functools.cached_property
    def optics(self) -> Optics:
        return Optics(**self.optical_values())

    def poisson(self, topology: Topology) -> Poisson:
        """Return the Poisson traffic that these settings describe, at a load of 1 Erlang."""
        nodes = len(topology.nodes)
        most = min(self.max_destinations, nodes - 1)
        mean = self.mean_destinations or min(3.0, nodes / 2, most)
        if mean > most:
            raise InputError(
                f"mean_destinations is {mean:g}, but no group can have more than {most}: "
                f"max_destinations is {self.max_destinations} and there are {nodes} nodes."
            )
        weights = self.traffic_matrix, self.node_weights, self.symmetric_traffic
        traffic_matrix = demand_matrix(topology, *weights)
        sizes, rates = group_sizes(nodes - 1, mean, most), read_rates("rate_gbps", self.rate_gbps)
        low, high = min(rates.values), max(rates.values)
        if self.whole_rates and not rates.weights and low < high < math.ceil(low):
            raise InputError(f"whole_rates finds no whole number from {low:g} to {high:g}.")
        holding = holding_for(self.holding_distribution, self.max_holding)
        profile = LoadProfile(tuple(self.load_profile or ()), self.load_period)
        shape = self.time_step, self.whole_rates, holding, profile
        return Poisson(1.0, sizes, rates, traffic_matrix, *shape)
