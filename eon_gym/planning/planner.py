"""Static planning: `plan` serves a fixed set of requests in as little spectrum as it can."""

import functools
import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eon_gym.builders.catalogue import BUILDERS, BuilderSpec, builder_name, is_builder_name
from eon_gym.errors import InputError, quote, unknown, warn_once
from eon_gym.errors.checks import positive, require, whole
from eon_gym.optics.settings import Optics
from eon_gym.planning.greedy import greedy_forests
from eon_gym.planning.optimised import optimised_forests
from eon_gym.planning.plans import Plan, numbered
from eon_gym.simulation.profiles import network_profile, warn_about_builder
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.request import Request, altered
from eon_gym.traffic.trace import read_requests

METHODS = (*BUILDERS, "optimised", "exact")
MAX_REQUESTS = 100_000
_SECONDS = {"optimised": 30.0, "exact": 60.0}
_BAND = ScenarioSettings.slots
_NO_EFFECT = (
    *("load", "warm_up", "time_step", "max_holding", "trace", "request_values"),
    *("holding_distribution", "load_profile", "load_period"),
)


class _PlanSettings(ScenarioSettings):
    """The settings of a plan, whose number of slots grows as needed."""

    @functools.cached_property
    def optics(self) -> Optics:
        """The optical settings, in which full load always means the default band."""
        return Optics(**self.optical_values(), band_slots=_BAND)


def plan(
    requests: int | str | os.PathLike[str] | Iterable[Request] = 100,
    method: BuilderSpec = "n-dlfc",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    max_trees: int | None = None,
    **settings: Any,
) -> Plan:
    """Serve every request of a fixed set, with unlimited spectrum and no departures.

    Args:
        requests: How many requests to draw with `seed`, the path of a CSV file of requests, or the
            requests themselves. There may be up to 100,000, and their times are ignored.
        method: A builder, which serves the requests in order; "optimised", a local search for a low
            maximum slot index; or "exact", which solves for the lowest and needs OR-Tools.
        seed: The seed of the drawn requests and of the search.
        time_limit: The seconds after which "optimised" (30 by default) or "exact" (60) stops.
        max_trees: The most trees that a request may have. It is only for "exact".
        **settings: The environments' settings of network and traffic, such as `topology`.

    Returns:
        The plan, with a forest for each request. Only "exact" gives it a `proof`.

    Raises:
        InputError: If an argument or setting is invalid, has no effect on a plan (such as `load`)
            or is not supported by the method; if a request cannot be served; or if "exact" is not
            installed or its model would be too large.
    """
    if isinstance(method, str) and method not in METHODS and not is_builder_name(method):
        raise unknown("method", method, METHODS)
    name = method if isinstance(method, str) else builder_name(method)
    if useless := [key for key in _NO_EFFECT if settings.get(key) is not None]:
        raise InputError(f"{useless[0]} has no effect on a plan. Leave it out.")
    if max_trees is not None and method != "exact":
        raise InputError('max_trees is only for the method "exact".')
    cap = None if max_trees is None else whole("max_trees", max_trees, 1)
    seconds = _SECONDS.get(name, 0.0) if time_limit is None else positive("time_limit", time_limit)
    scenario = Scenario.of(_PlanSettings.from_keywords(settings), needs_load=False)
    if scenario.optics.bands or len(scenario.optics.segments) > 1:
        raise InputError(
            "A plan has unlimited spectrum and minimises the highest slot, which means nothing "
            "across bands or cores. Leave them out."
        )
    served = _requests(scenario, requests, whole("seed", seed, 0))
    profile, proof = network_profile(scenario.topology, scenario.optics), None
    if method == "optimised" and (scenario.optics.is_actual or scenario.optics.transmitters):
        raise InputError(
            '"optimised" chooses and moves forests by their slots alone, so it cannot honour '
            "actual load or transmitters. Plan with a builder."
        )
    if method == "exact":
        if unmet := scenario.optics.beyond_reach:
            raise InputError(
                f'"exact" judges a tree by its longest branch alone, so with {unmet[0]} it could '
                "prove no optimum."
            )
        require("exact", "ortools")
        from eon_gym.planning.exact import exact_forests

        forests, proof = exact_forests(scenario, served, seconds, seed, cap)
    elif method == "optimised":
        forests = optimised_forests(scenario, served, seconds, seed)
    else:
        warn_about_builder(method, profile)
        if name.partition(":")[0] == "mscl":
            warn_once(
                "mscl takes slots anywhere in the band, so the MSI of its plan is about slots."
            )
        forests = greedy_forests(scenario, served, method)
    found = Plan(name, profile | {"seed": seed}, served, numbered(forests), proof)
    if scenario.optics.fibre and not scenario.optics.is_actual and found.msi > _BAND:
        warn_once(f"The plan takes {found.msi} slots, and its SNRs are those of {_BAND} lit ones.")
    return found


def _requests(scenario: Scenario, given: object, seed: int) -> tuple[Request, ...]:
    """Draw or read a plan's requests, and return them without times, in the topology's labels."""
    topology = scenario.topology
    source: Iterable[object]
    if isinstance(given, str | os.PathLike):
        source = read_requests(topology, Path(given), timed=False)
    elif isinstance(given, Iterable):
        source = given
    else:
        count = whole("requests", given, 1, MAX_REQUESTS)
        source = itertools.islice(scenario.requests(seed), count)
    requests = []
    for request in itertools.islice(source, MAX_REQUESTS + 1):
        if not isinstance(request, Request):
            raise InputError(f"{quote(request)} is not an eon_gym.Request.")
        group = sorted(map(topology.index, request.destinations))
        nodes = [topology.nodes[at] for at in (topology.index(request.source), *group)]
        timeless = Request(nodes[0], tuple(nodes[1:]), request.rate_gbps)
        requests.append(altered(request, **vars(timeless)))
    if not 1 <= len(requests) <= MAX_REQUESTS:
        raise InputError(f"A plan takes from 1 to {MAX_REQUESTS:,} requests.")
    return tuple(requests)
