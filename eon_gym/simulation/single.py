"""`build_forest`: one forest for one request."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eon_gym.builders.builder import BuilderSettings
from eon_gym.builders.catalogue import BuilderSpec
from eon_gym.errors import InputError, positive, quote
from eon_gym.forests.light_forest import LightForest
from eon_gym.limits import MAX_RATE_GBPS
from eon_gym.network.loading import TopologySource, load_topology
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.fibre import Fibre
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.profiles import network_profile, warn_about_builder
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.batch import pack
from eon_gym.traffic.request import Request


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
) -> LightForest | None:
    """The forest that a builder makes for a request, or None if it would block the request.

    `occupancy` is a grid [link, slot] of used slots; without it the network is empty. `slots` is
    that grid's width, or else 358. `max_rate_gbps` is the highest rate that `mscl` saves room for.
    The rest are the environments' settings, with the same defaults.
    """
    given, topology = topology, load_topology(topology)
    if not isinstance(request, Request):
        raise InputError(f"request must be an eon_gym.Request, not {quote(request)}.")
    grid = None if occupancy is None else _grid(occupancy, given, topology)
    if slots is None:
        slots = grid.shape[1] if grid is not None and grid.ndim == 2 else ScenarioSettings.slots
    reach = {"alpha": alpha, "reach_km": reach_km}
    keywords: dict[str, object] = {
        name: value for name, value in reach.items() if value is not None
    }
    keywords |= {"slots": slots, "guard_slots": guard_slots, "shared_spectrum": shared_spectrum}
    keywords |= {"impairments": impairments, "splitters": splitters, "transmitters": transmitters}
    optics = ScenarioSettings.from_keywords(keywords).on(topology).optics
    shape = (len(topology.links), optics.slots)
    if grid is not None and grid.shape != shape:
        raise InputError(f"occupancy must have the shape {shape} [link, slot], not {grid.shape}.")
    highest = max(positive("max_rate_gbps", max_rate_gbps, MAX_RATE_GBPS), request.rate_gbps)
    told = BuilderSettings((request.rate_gbps, highest))
    simulation = Simulation(topology, optics, len(request.destinations), told)
    warn_about_builder(method, network_profile(topology, optics))
    simulation.start(iter([pack(topology, [request])]))
    if grid is not None:
        simulation.state.load(grid)
    simulation.serve(method, 1)
    return simulation.placed(simulation.forest)


def _grid(occupancy: ArrayLike, given: TopologySource, topology: Topology) -> NDArray[np.bool_]:
    """With its rows in the order of `topology.links`, which a hand-made topology may not have."""
    try:
        grid = np.asarray(occupancy, float)
    except (TypeError, ValueError):
        grid = np.array(np.nan)
    if np.isnan(grid).any():
        raise InputError("occupancy must be a grid [link, slot] of booleans or numbers.")
    if isinstance(given, Topology) and given is not topology and grid.ndim:
        rows = [topology.link_indices[u, v] for u, v in given.links]
        grid = grid[np.argsort(rows)] if len(grid) == len(rows) else grid
    return grid != 0
