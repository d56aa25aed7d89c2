"""The paper's heuristics on the shortest paths under a user's link weights.

Sums of weights that differ only by rounding, as 0.1 + 0.2 and 0.3 do, are ties. As between paths
of equal hops, the one of fewer km then wins.
"""

import math

import numpy as np

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.paper.heuristics import Heuristic, Router
from eon_gym.compiled import Floats, Ints, entry, floats, inline, ints, kernel
from eon_gym.errors import InputError, quote, warn_once
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR, Routes, settle
from eon_gym.optics.network import is_down
from eon_gym.optics.spectrum import fragmentation

_MAX_WEIGHT = 1e300
_UNITS = 2.0**50  # in the largest weight, within a factor of 2; no path's sum then reaches FAR
_FINEST = 1e-12  # a weight below this share of the largest has too few units to be exact
_TIE_BITS = 42  # sums that agree in this many leading bits are equal


class WeightedHeuristic(Builder):
    """One of the paper's heuristics, in which a link counts as its weight and not as one hop."""

    heuristic: Heuristic
    aware: bool  # whether each weight is multiplied by 1 + the link's fragmentation
    weights: Floats  # [link]
    units: Ints  # [link] the weights as whole numbers
    totals: Ints  # scratch: [node] the least sum of units to one target

    def __init__(self, caches: SharedCaches, name: str) -> None:
        self.aware = name.startswith("f-")
        if self.aware and caches.fragmentation_by_km:
            raise InputError(
                f'link_weights take the place of hops, and with fragmentation_weight="km" {name} '
                f"counts none. Use {name.removeprefix('f-')}, with km in your weights."
            )
        router = Router(caches, aware=False, routes=Routes(caches.state.network.graph))
        self.heuristic, links = Heuristic(caches, name, router), len(caches.topology.links)
        self.weights, self.units = floats(links), ints(links)
        self.totals = ints(len(caches.topology.nodes))

    def set_weights(self, given: object, title: str) -> None:
        """Check and store the weights for the next run. `title` names their function."""
        try:
            weights = np.asarray(given)
        except (TypeError, ValueError):
            weights = np.asarray(None)
        if weights.dtype.kind not in "biuf" or weights.shape != self.weights.shape:
            found = f"{weights.dtype} of shape {weights.shape}" if weights.ndim else quote(given)
            raise InputError(
                f"{title} must return {len(self.weights)} numbers, one for each of "
                f"topology.links, not {found}."
            )
        self.weights[:] = weights
        weights = self.weights
        least, most = weights.item(weights.argmin()), weights.item(weights.argmax())
        if not 0 <= least <= most <= _MAX_WEIGHT:  # NaN fails too
            wrong = most if least >= 0 else least
            raise InputError(f"{title} must return finite numbers of at least 0, not {wrong}.")
        if least < most * _FINEST and weights[weights < most * _FINEST].any():
            warn_once(
                f"{title} gives weights that differ by a factor of over {1 / _FINEST:g}, so the "
                "smallest are rounded and may count as 0."
            )

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Find the paths to each destination under the stored weights, and run the heuristic."""
        router, most = self.heuristic.router, 0.0
        for link in range(len(self.units)):
            if self.aware:
                self.weights[link] *= 1.0 + fragmentation(state.spectrum, link)
            most = max(most, self.weights[link])
        scale = 2.0 ** float(math.floor(math.log2(most))) if most else 1.0  # so division is exact
        for link in range(len(self.units)):
            self.units[link] = round(self.weights[link] / scale * _UNITS)
            if is_down(state.network, link):
                self.units[link] = FAR
        for at in range(state.request.size):
            _settle_by_weight(self, router.routes, state.request.destinations[at])
        for link in range(len(self.units)):
            router.routes.length[link] = _sort_key(self.units[link], _metres(router.routes, link))
        router.tree_versions[0] = router.tree_versions[1] = -1
        self.heuristic.run(state, forest)


@inline
def _metres(routes: Routes, link: int) -> int:
    """Return a link's length in whole metres."""
    return int(routes.graph.km[link] * 1e3 + 0.5)


@inline
def _sort_key(units: int, metres: int) -> int:
    """Return a number below FAR that sorts by seven digits of a weight, and then by length."""
    digits = int(np.float32(units).view(np.int32)) - (126 << 23)
    return (max(digits, 0) << 32) + metres


@kernel
def _settle_by_weight(builder: WeightedHeuristic, routes: Routes, target: int) -> None:
    """Find each node's path of least weight to the target, with ties to fewer km.

    A first search finds the least weights. A second goes by km, over the links that keep to them.
    """
    graph, totals = routes.graph, builder.totals
    for link in range(len(routes.length)):
        routes.length[link] = builder.units[link]
    settle(routes, target)
    for node in range(graph.nodes):
        totals[node] = routes.distance[target, node]
    for link in range(len(routes.length)):
        least = totals[graph.tail[link]]
        excess = builder.units[link] + totals[graph.head[link]] - least
        is_tied = excess <= graph.nodes + (least >> _TIE_BITS)
        routes.length[link] = (_metres(routes, link) << 10) + 1 if is_tied else FAR
    settle(routes, target)
    for node in range(graph.nodes):
        found = routes.distance[target, node]
        if found < FAR:
            routes.distance[target, node] = _sort_key(totals[node], found >> 10)
