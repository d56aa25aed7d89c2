"""`build_forest`: one forest for one request."""

import operator
import pickle
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eon_gym.builders.builder import BuilderSettings
from eon_gym.builders.catalogue import BuilderSpec
from eon_gym.builders.priced.learned import LearnedBuilder
from eon_gym.compiled import Flags2
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import positive, whole
from eon_gym.errors.limits import MAX_RATE_GBPS
from eon_gym.forests.light_forest import LightForest
from eon_gym.network.loading import TopologySource, load_topology
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.fibre import Fibre
from eon_gym.optics.settings import OpticalSettings
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.profiles import network_profile, warn_about_builder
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
) -> LightForest | None:
    """The forest that a builder makes for a request, or None if it would block the request.

    `occupancy` is a grid [link, slot] of used slots; without it the network is empty. `slots` is
    that grid's width, or else 358. `max_rate_gbps` is the highest rate that `mscl` saves room for.
    `free_transmitters` gives how many of each node's `transmitters` are free, if not all are.
    The rest are the environments' settings, with the same defaults.

    A grid tells nothing of the past. So `balanced` and `learned` take each link's utilisation for
    its long-run one, and under actual load no standing tree counts as one that could be harmed.
    """
    keywords = dict(zip(_SETTINGS, _values_in(locals()), strict=True))
    given, topology = topology, load_topology(topology)
    if not isinstance(request, Request):
        raise InputError(f"request must be an eon_gym.Request, not {quote(request)}.")
    grid = None if occupancy is None else _grid(occupancy, given, topology)
    if slots is None and grid is not None and grid.ndim == 2:
        keywords["slots"] = grid.shape[1]
    rates = max_rate_gbps, request.rate_gbps
    key = _key(topology, method, keywords, rates)
    simulator = _idle.pop(key, None) or _CachedSimulator(topology, keywords, rates)
    forest = simulator.build(request, method, grid, free_transmitters)
    if key:
        _idle[key] = simulator
        for old in list(_idle)[:-_KEPT]:
            _idle.pop(old, None)
    return forest


class _CachedSimulator:
    """A network with its builders, which takes far longer to set up than to use."""

    def __init__(
        self, topology: Topology, keywords: dict[str, Any], rates: tuple[float, float]
    ) -> None:
        self._topology = topology
        given = {name: value for name, value in keywords.items() if value is not None}
        settings = ScenarioSettings.from_keywords(given).on(topology)
        highest = max(positive("max_rate_gbps", rates[0], MAX_RATE_GBPS), rates[1])
        self._optics = settings.optics
        self._configuration = BuilderSettings(
            (highest, highest), settings.fragmentation_weight == "km"
        )
        self._profile = network_profile(topology, self._optics)
        self._empty = np.zeros((len(topology.links), self._optics.slots), bool)
        self._simulations: dict[int, tuple[Simulation, Batch]] = {}  # by group size

    def build(
        self, request: Request, method: BuilderSpec, grid: Flags2 | None, free: object
    ) -> LightForest | None:
        if grid is not None and grid.shape != (shape := self._empty.shape):
            raise InputError(
                f"occupancy must have the shape {shape} [link, slot], not {grid.shape}."
            )
        warn_about_builder(method, self._profile)
        if (size := len(request.destinations)) not in self._simulations:
            if len(self._simulations) >= _KEPT:
                self._simulations.clear()
            simulation = Simulation(self._topology, self._optics, size, self._configuration)
            self._simulations[size] = simulation, pack(self._topology, [request])
        simulation, batch = self._simulations[size]
        repack(self._topology, request, batch)
        transmitters_in_use = 0 if free is None else self._transmitters_in_use(request.source, free)
        return simulation.serve_one(
            method, batch, self._empty if grid is None else grid, transmitters_in_use
        )

    def _transmitters_in_use(self, source: Node, free: object) -> int:
        """How many of a source's transmitters are in use."""
        if not isinstance(free, Mapping) or not (limit := self._optics.transmitters):
            raise InputError("free_transmitters is a dict by node, and needs transmitters.")
        index = self._topology.index
        count = {index(node): one for node, one in free.items()}.get(index(source))
        return limit - whole(f"free_transmitters of {quote(source)}", count, 0, limit)


_KEPT = 8  # benches, and group sizes in each
#: From the least recently used. One in use is taken out, so no other thread or builder can meet it.
_idle: dict[object, _CachedSimulator] = {}


def _key(
    topology: Topology, method: object, keywords: dict[str, Any], rates: tuple[Any, float]
) -> object:
    """Equal only for the same network and settings, of the same types. None if it is not kept."""
    if not isinstance(method, str | LearnedBuilder):
        return None
    try:
        is_higher = rates[1] > rates[0]
        return id(topology), pickle.dumps((keywords, rates[0], is_higher and rates[1]))
    except Exception:  # pickling fails in many ways
        return None


def _grid(occupancy: ArrayLike, given: TopologySource, topology: Topology) -> NDArray[np.bool_]:
    """With its rows in the order of `topology.links`, which a hand-made topology may not have."""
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
