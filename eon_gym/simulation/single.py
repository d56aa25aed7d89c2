"""`build_forest`: one forest for one request."""

import operator
import os
import pickle
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eon_gym.builders.builder import BuilderSettings
from eon_gym.builders.catalogue import BuilderSpec, calls_user_code
from eon_gym.builders.proposals import link_numbers
from eon_gym.compiled import Flags2
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import positive, whole
from eon_gym.errors.limits import MAX_RATE_GBPS
from eon_gym.forests.light_forest import LightForest
from eon_gym.network.loading import TopologySource, load_topology
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.bands import Band
from eon_gym.optics.cores import Cores, read_cores
from eon_gym.optics.fibre import Fibre
from eon_gym.optics.modulation import SLOT_GHZ, Modulation
from eon_gym.optics.modulation_table import read_modulations
from eon_gym.optics.settings import OpticalSettings
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.profiles import network_profile, warn_about_builder
from eon_gym.simulation.sessions.outages import allow_cuts, route_around
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.batch import Batch, pack, repack
from eon_gym.traffic.request import Request

_SETTINGS = (*OpticalSettings.declared(), "fragmentation_weight")  # that `build_forest` takes
_values_in = operator.itemgetter(*_SETTINGS)


def build_forest(
    topology: TopologySource,
    request: Request,
    method: BuilderSpec = "n-dlfc",
    *,
    alpha: float | None = None,
    slots: int | None = None,
    guard_slots: int = ScenarioSettings.guard_slots,
    reach_km: Sequence[float] | None = None,
    occupancy: ArrayLike | None = None,
    shared_spectrum: bool = False,
    max_rate_gbps: float = ScenarioSettings.rate_gbps[1],
    impairments: str | Fibre = "reach",
    splitters: Sequence[Node] | None = None,
    transmitters: int | None = None,
    free_transmitters: Mapping[Node, int] | None = None,
    fragmentation_weight: str = ScenarioSettings.fragmentation_weight,
    modulations: Sequence[Modulation] | str | os.PathLike[str] | None = None,
    slot_ghz: float = SLOT_GHZ,
    bands: str | Mapping[str, Band] | None = None,
    cores: int | str | Cores = 1,
    min_rate_gbps: float = ScenarioSettings.rate_gbps[0],
    failed_links: Iterable[tuple[Node, Node]] = (),
) -> LightForest | None:
    """Route one request and assign its spectrum, outside any environment.

    An occupancy grid has no history. So `balanced` and `learned` take each link's present
    utilisation for its long-run one, and the load-aware noise model does not check the
    signal quality of the trees that are already established.

    Args:
        topology: A bundled network's name, a file, a NetworkX graph or a `Topology`.
        request: The source, the destinations and the bit rate.
        method: A name in `BUILDERS`, or a builder of your own.
        alpha: The share of reach that splitting costs.
        slots: The slots of a link in each core. The default is what `occupancy` has, or else 358.
        guard_slots: The guard band of each tree, in slots.
        reach_km: The reach of each modulation format, from the most robust.
        occupancy: A grid [link, slot] of the slots in use. Without it the network is empty.
        shared_spectrum: Whether both directions of a fibre pair share one spectrum.
        max_rate_gbps: The highest bit rate for which `mscl` keeps spectrum free.
        impairments: `"reach"`, `"gn-full"`, `"gn-actual"` or a `Fibre`.
        splitters: The nodes that can split light. The default is all nodes.
        transmitters: How many transmitters each node has. The default is no limit.
        free_transmitters: How many of them are free, by node, if not all are.
        fragmentation_weight: What the `f-` heuristics weigh: `"hop"` or `"km"`.
        modulations: A list of `Modulation`s, or the path of a CSV of them, in place of `reach_km`.
        slot_ghz: The width of a slot, which scales the default formats' Gb/s a slot.
        bands: `"C+L"`, `"C+L+S"` or a dict from names to `Band`s, in place of `slots`.
        cores: The number of cores, or a `Cores`. `occupancy` has all their slots in a row.
        min_rate_gbps: The lowest bit rate for which `least-loss` and its relatives keep spectrum
            free, with formats, bands or cores of your own. `max_rate_gbps` is the highest.
        failed_links: Links that are down, as (from, to). Both directions of each fail, and the
            builder routes round them as it does where sessions meet cuts.

    Returns:
        The light-forest with its slots assigned, or None if the request would be blocked.

    Raises:
        InputError: If an argument is invalid, or does not suit the topology.
    """
    keywords = dict(zip(_SETTINGS, _values_in(locals()), strict=True))
    given, topology = topology, load_topology(topology)
    if not isinstance(request, Request):
        raise InputError(f"request must be an eon_gym.Request, not {quote(request)}.")
    grid = None if occupancy is None else _grid(occupancy, given, topology)
    if slots is None and bands is None and grid is not None and grid.ndim == 2:
        keywords["slots"] = grid.shape[1] // (1 if cores == 1 else read_cores("cores", cores).count)
    if modulations is not None:  # a file may have changed since the last call
        keywords["modulations"] = read_modulations("modulations", modulations)
    rates = max_rate_gbps, request.rate_gbps, min_rate_gbps
    key = _key(topology, method, keywords, rates)
    simulator = _idle.pop(key, None) or _CachedSimulator(topology, keywords, rates)
    forest = simulator.build(
        request, method, grid, free_transmitters, _down(failed_links, topology)
    )
    if key:
        _idle[key] = simulator
        for old in list(_idle)[:-_KEPT]:
            _idle.pop(old, None)
    return forest


class _CachedSimulator:
    """A network with its builders, which takes far longer to set up than to use."""

    def __init__(
        self, topology: Topology, keywords: dict[str, Any], rates: tuple[float, float, float]
    ) -> None:
        self._topology = topology
        given = {name: value for name, value in keywords.items() if value is not None}
        settings = ScenarioSettings.from_keywords(given).on(topology)
        highest = max(positive("max_rate_gbps", rates[0], MAX_RATE_GBPS), rates[1])
        self._optics = settings.optics
        self._configuration = BuilderSettings(
            (min(positive("min_rate_gbps", rates[2]), highest), highest),
            settings.fragmentation_weight == "km",
        )
        self._profile = network_profile(topology, self._optics)
        self._empty = np.zeros((len(topology.links), self._optics.link_slots), bool)
        #: By the size of the group, and by whether any link is down.
        self._simulations: dict[tuple[int, bool], tuple[Simulation, Batch]] = {}

    def build(
        self,
        request: Request,
        method: BuilderSpec,
        grid: Flags2 | None,
        free: object,
        down: list[int],
    ) -> LightForest | None:
        if grid is not None and grid.shape != (shape := self._empty.shape):
            raise InputError(
                f"occupancy must have the shape {shape} [link, slot], not {grid.shape}."
            )
        warn_about_builder(method, self._profile)
        size, has_cuts = len(request.destinations), bool(down)
        if (size, has_cuts) not in self._simulations:
            if len(self._simulations) >= _KEPT:
                self._simulations.clear()
            simulation = Simulation(self._topology, self._optics, size, self._configuration)
            if has_cuts:
                allow_cuts(simulation)
            self._simulations[size, has_cuts] = simulation, pack(self._topology, [request])
        simulation, batch = self._simulations[size, has_cuts]
        grid = self._empty if grid is None else grid
        if has_cuts:
            is_failed = np.zeros(len(grid), bool)
            is_failed[down] = True
            route_around(simulation.state, is_failed)
            grid = grid | is_failed[:, None]
        repack(self._topology, request, batch)
        transmitters_in_use = 0 if free is None else self._transmitters_in_use(request.source, free)
        return simulation.serve_one(method, batch, grid, transmitters_in_use)

    def _transmitters_in_use(self, source: Node, free: object) -> int:
        """Return how many of a source's transmitters are in use."""
        if not isinstance(free, Mapping) or not (limit := self._optics.transmitters):
            raise InputError("free_transmitters is a dict by node, and needs transmitters.")
        index = self._topology.index
        count = {index(node): one for node, one in free.items()}.get(index(source))
        return limit - whole(f"free_transmitters of {quote(source)}", count, 0, limit)


_KEPT = 8  # how many simulators are cached, and how many group sizes in each
#: Cached simulators, least recently used first. One in use is taken out, so it is never shared.
_idle: dict[object, _CachedSimulator] = {}


def _key(
    topology: Topology, method: object, keywords: dict[str, Any], rates: tuple[Any, float, Any]
) -> object:
    """Return the cache key of a network and its settings, or None if they cannot be cached."""
    if calls_user_code(method):
        return None
    try:
        is_higher = rates[1] > rates[0]
        return id(topology), pickle.dumps((keywords, rates[0], rates[2], is_higher and rates[1]))
    except Exception:  # pickling fails in many ways
        return None


def _down(failed_links: object, topology: Topology) -> list[int]:
    """Check the argument `failed_links`, and return the numbers of both directions of each."""
    if type(failed_links) is tuple and not failed_links:
        return []
    if not isinstance(failed_links, Iterable):
        raise InputError(f"failed_links is a list of (from, to), not {quote(failed_links)}.")
    try:
        named = link_numbers(topology, failed_links)
    except InputError as error:
        raise InputError(f"failed_links: {error}") from None
    return named + [topology.link_indices[topology.links[link][::-1]] for link in named]


def _grid(occupancy: ArrayLike, given: TopologySource, topology: Topology) -> NDArray[np.bool_]:
    """Return the occupancy grid with its rows in the order of the loaded topology's links."""
    try:
        grid = np.asarray(occupancy)
        grid = grid if grid.dtype == bool else np.asarray(occupancy, float)
    except (TypeError, ValueError):
        grid = np.array(np.nan)
    if grid.dtype != bool and np.isnan(grid).any():
        raise InputError("occupancy must be a grid [link, slot] of booleans or numbers.")
    if isinstance(given, Topology) and given is not topology and grid.ndim:
        rows = [topology.link_indices[u, v] for u, v in given.links]
        grid = grid[np.argsort(rows)] if len(grid) == len(rows) else grid
    return grid.astype(bool, copy=False)
