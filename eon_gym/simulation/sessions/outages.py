"""A network some of whose fibre pairs are down.

A failed link has all its slots taken, so no builder can place a tree on it. It is also left out of
the network's shortest paths, so the builders that follow those go round it.
"""

import math
from copy import deepcopy
from typing import cast

from eon_gym.builders.builder import BuilderSettings, SharedCaches
from eon_gym.compiled import Flags, Struct, entry, kernel
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR, Routes, hop_length, km_length, settle
from eon_gym.optics.network import Network
from eon_gym.optics.spectrum import release, take
from eon_gym.simulation.loop import Simulation


class _ChangingNetwork(Struct):
    """The fields of a `Network`, in a struct that copies of an environment do not share."""

    __annotations__ = dict(Network.__annotations__)


def allow_cuts(simulation: Simulation) -> None:
    """Give a simulation shortest paths of its own, which may change, and builders that use them."""
    state, shared = simulation.state, simulation.caches
    other, fields = _ChangingNetwork(), state.network.__getstate__()
    other.__setstate__(fields | {name: deepcopy(fields[name]) for name in ("by_hops", "by_km")})
    state.network = cast(Network, other)
    settings = BuilderSettings(shared.rates_gbps, shared.fragmentation_by_km)
    simulation.caches = SharedCaches(shared.topology, shared.optics, state, settings)


@kernel
def set_down(network: Network, pair: int, is_down: bool) -> None:
    """Take a fibre pair out of the routing, or put it back. Call `reroute` after the last."""
    for link in (pair, network.graph.reverse[pair]):
        km = network.graph.km[link]
        network.by_km.length[link] = FAR if is_down else km_length(1.0, km)
        network.by_hops.length[link] = FAR if is_down else hop_length(1.0, km)


@kernel
def settle_with_km(routes: Routes, target: int) -> None:
    """Find every node's shortest path to a target. A node that has none is infinitely far."""
    settle(routes, target)
    for node in range(routes.graph.nodes):
        if routes.distance[target, node] == FAR:
            routes.km[target, node] = math.inf


@kernel
def reroute(network: Network) -> None:
    """Find the shortest paths between all nodes over the links that work."""
    for target in range(network.graph.nodes):
        settle_with_km(network.by_hops, target)
        settle_with_km(network.by_km, target)


@entry
def route_around(state: State, is_failed: Flags) -> None:
    """Leave just these links out of the routing. Both directions of a pair must agree."""
    for link in range(len(is_failed)):
        set_down(state.network, link, is_failed[link])
    reroute(state.network)


@kernel
def close_spectrum(state: State, pair: int, is_closed: bool) -> None:
    """Take all slots of a fibre pair that carries no tree, or free them again."""
    state.spectrum.version += 1
    for direction in range(1 if state.network.shared else 2):
        link = state.network.graph.reverse[pair] if direction else pair
        if is_closed:
            take(state.spectrum, link, 0, state.network.slots)
        else:
            release(state.spectrum, link, 0, state.network.slots)
