"""A step of EONRouteSlot-v0: place one tree, and show where the next may lie."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from eon_gym.builders.catalogue import BuilderSpec, make_builder
from eon_gym.compiled import (
    Flags,
    Flags2,
    Floats2,
    Ints,
    Singles,
    Singles2,
    Words2,
    entry,
    floats,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.envs.core.arrays import BEGIN, GO_ON, OBSERVE, StepArrays
from eon_gym.envs.core.dynamics import (
    Dynamics,
    any_fits,
    clear_outcome,
    clear_signals,
    command_of,
    next_request,
    refuse,
    report,
    scaled_margin,
    write_reject,
    write_signal,
    write_state,
)
from eon_gym.envs.core.features import HALF_COST, HALF_LINKS, HALF_TREES, saturating
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.envs.route_slot.routes import RouteSet, find_routes, find_starts, is_open
from eon_gym.envs.route_slot.settings import ROUTE_FEATURES, RouteSlotSettings
from eon_gym.envs.route_slot.shortlist import (
    Shortlist,
    make_shortlist,
    time_shortlist,
    write_features,
)
from eon_gym.forests.fitting import open_slots
from eon_gym.forests.forest import NOWHERE, PLACED, UNROUTED, Forest, cost_of, links_in
from eon_gym.forests.formats import settle_at, unplace_tree
from eon_gym.forests.light_forest import LightForest, light_forest
from eon_gym.forests.state import State
from eon_gym.optics.bits import ONE, count_ones, first_block, has_bit, low_zeros, run_end
from eon_gym.simulation.connections import paint_departures
from eon_gym.simulation.loop import Simulation, conclude

_FEATURES = len(ROUTE_FEATURES)


class RouteSlot(Dynamics):
    routes: RouteSet
    is_short: bool
    shortlist: Shortlist
    time_unit: float
    leaves: Floats2  # [link, slot] when it is freed; no links unless holding times are shown

    def __init__(
        self, scenario: EnvScenario, arrays: StepArrays, sub_env: int, simulation: Simulation
    ) -> None:
        super().__init__(scenario, arrays, sub_env, simulation)
        settings, caches = cast(RouteSlotSettings, scenario.settings), simulation.caches
        self.routes, timed = RouteSet(caches, settings.path_choice), settings.show_holding
        simulation.state.adapts_formats = False  # an action's width must not depend on the noise
        self.time_unit = scenario.time_unit if timed else 1.0
        self.leaves = floats(len(scenario.topology.links) * timed, settings.link_slots)
        if settings.shortlist:
            unit, self.is_short = self.time_unit if timed else None, True
            self.shortlist = Shortlist(caches, settings.routes, settings.shortlist, unit)

    @entry
    def run(self) -> None:
        command, state = command_of(self), self.simulation.state
        if command != OBSERVE:
            clear_outcome(self)
            if command in (BEGIN, GO_ON) or _act(self):
                if command >= 0:
                    report(self)
                if command != GO_ON:
                    next_request(self)
                find_routes(state, self.routes)
            find_starts(state, self.routes)
        _observe(self)

    def route_forests(self) -> tuple[LightForest | None, ...]:
        return tuple(self._shown(forest) for forest in self.routes.forests)

    def _shown(self, forest: Forest) -> LightForest | None:
        topology, state = self.simulation.caches.topology, self.simulation.state
        lit = int((forest.first_slot[: forest.size] != NOWHERE).sum())
        return None if forest.status == UNROUTED else light_forest(topology, state, forest, lit)

    def leads_to(self, action: int) -> LightForest | None:
        if not self.arrays.masks[self.sub_env, action]:
            return None
        route, slot = _block_of.py_func(self, action)  # type: ignore[attr-defined]
        forest, tree = self.routes.forests[route], self.routes.placed
        best = forest.modulation[tree], forest.width[tree]
        try:
            forest.first_slot[tree] = slot
            if self.simulation.state.network.formats_vary:
                _settle_at(self.simulation.state, forest, tree, slot)
            return self._shown(forest)
        finally:
            forest.first_slot[tree], (forest.modulation[tree], forest.width[tree]) = NOWHERE, best

    def dict_observation(self, shared: dict[str, Any]) -> dict[str, Any]:
        count, (links, slots) = len(self.routes.forests), shared["occupancy"].shape
        uses, free = np.zeros((2, count, links), bool), words(count, self.routes.starts.shape[1])
        widths = ints(count)
        _describe_routes(self, uses[0], uses[1], free, widths)
        own = {
            "route_links": uses[0].view(np.int8),
            "route_forest_links": uses[1].view(np.int8),
            "route_width": np.minimum(widths / slots, 1).astype(np.float32),
            "route_free": np.unpackbits(free.view(np.uint8), 1, slots, "little").view(np.int8),
        }
        if self.margins:
            own["block_snr_margin"] = np.zeros((count, slots), np.float32)
            _describe_margins(self, own["block_snr_margin"])
        if len(self.leaves):
            left = np.maximum(self.leaves - self.simulation.state.request.begins, 0)
            own["slot_time_left"] = (left / self.time_unit).clip(max=1e9).astype(np.float32)
            own["slot_time_left"] /= 1 + own["slot_time_left"]
        return shared | own

    def action_like(self, builder: BuilderSpec) -> int:
        simulation = self.simulation
        make_builder(simulation.caches, builder).run(simulation.state, simulation.forest)
        wanted, slots = simulation.forest, simulation.state.network.slots
        for route, forest in enumerate(self.routes.forests if wanted.status == PLACED else ()):
            if forest.status != UNROUTED and (forest.link_set[0] == wanted.link_set[0]).all():
                return route * slots + int(wanted.first_slot[0])
        return len(self.routes.forests) * slots

    def action_through(self, view: EnvScenario, choose: Callable[[Singles, Flags], int]) -> int:
        """Show an agent a shortlist of this state, and return its choice as a route and a slot."""
        views = vars(self).setdefault("_views", {})
        if (seen := views.get(view)) is None:
            arrays = StepArrays(1, view.observation_size, len(view.action_names))
            seen = views[view] = RouteSlot(view, arrays, 0, self.simulation)
            seen.routes, arrays.commands[0] = self.routes, OBSERVE
        seen.run()
        action, slots = (
            choose(seen.arrays.observations[0], seen.arrays.masks[0]),
            view.optics.link_slots,
        )
        if not seen.shortlist.size:  # no block leaves room for the later trees, but the mask rules
            return int(self.arrays.masks[self.sub_env].argmax())
        if action >= seen.shortlist.size:
            return len(self.routes.forests) * slots
        return int(seen.shortlist.route[action] * slots + seen.shortlist.slot[action])


@entry
def _settle_at(state: State, forest: Forest, tree: int, slot: int) -> None:
    """Call `settle_at` from Python."""
    settle_at(state, forest, tree, slot)


@inline
def _block_of(dynamics: RouteSlot, action: int) -> tuple[int, int]:
    """Return the route and the first slot that an action stands for."""
    if dynamics.is_short:
        return dynamics.shortlist.route[action], dynamics.shortlist.slot[action]
    return divmod(action, dynamics.simulation.state.network.slots)


@kernel
def _act(dynamics: RouteSlot) -> bool:
    """Take the action, and return whether that concludes the request."""
    action, routes, mask = (
        command_of(dynamics),
        dynamics.routes,
        dynamics.arrays.masks[dynamics.sub_env],
    )
    if action == len(mask) - 1 or not mask[action]:
        if routes.chosen == NOWHERE or any_fits(dynamics):
            refuse(dynamics)
        else:
            conclude(dynamics.simulation, routes.forests[routes.chosen], False)
        return True
    routes.chosen, slot = _block_of(dynamics, action)
    forest = routes.forests[routes.chosen]
    settle_at(dynamics.simulation.state, forest, routes.placed, slot)
    routes.placed += 1
    if routes.placed < forest.size:
        return False
    forest.status = PLACED
    conclude(dynamics.simulation, forest, False)
    return True


@kernel
def _observe(dynamics: RouteSlot) -> None:
    state, routes = dynamics.simulation.state, dynamics.routes
    out, mask = (
        dynamics.arrays.observations[dynamics.sub_env],
        dynamics.arrays.masks[dynamics.sub_env],
    )
    at = write_state(dynamics)
    out[at] = routes.chosen != NOWHERE
    if len(dynamics.leaves):
        _write_times(dynamics, at + 1)
    for action in range(len(mask)):
        mask[action] = False
    clear_signals(dynamics)
    if not dynamics.is_short:
        write_reject(dynamics, _write_routes(dynamics))
        return
    make_shortlist(state, dynamics.shortlist, routes)
    if len(dynamics.leaves):
        time_shortlist(state, dynamics.shortlist, routes, dynamics.leaves)
    write_features(state, dynamics.shortlist, routes, out[: dynamics.parts_stop])
    for action in range(dynamics.shortlist.size):
        mask[action] = True
        _write_signal(dynamics, action, _block_of(dynamics, action))
    write_reject(dynamics, dynamics.shortlist.size > 0)


@inline
def _write_signal(dynamics: RouteSlot, at: int, block: tuple[int, int]) -> None:
    if dynamics.margins or dynamics.fibre_parts.stop:
        forest, tree = dynamics.routes.forests[block[0]], dynamics.routes.placed
        settle_at(dynamics.simulation.state, forest, tree, block[1])
        write_signal(dynamics, at, forest, (tree, tree + 1, tree + 1))
        unplace_tree(dynamics.simulation.state, forest, tree)


@kernel
def _write_times(dynamics: RouteSlot, at: int) -> None:
    """Write the request's holding time, and each link's mean remaining time over its slots."""
    state, out = dynamics.simulation.state, dynamics.arrays.observations[dynamics.sub_env]
    now, leaves, unit = state.request.begins, dynamics.leaves, dynamics.time_unit
    paint_departures(state, dynamics.simulation.connections, leaves)
    out[at] = (
        max(1.0 - unit / (unit + state.request.ends - now), 0.0) if state.request.size else 0.0
    )
    for link in range(len(leaves)):
        total = 0.0
        for slot in range(leaves.shape[1]):
            total += max(leaves[link, slot] - now, 0.0)
        out[at + 1 + link] = 1.0 - unit / (unit + total / leaves.shape[1])


@kernel
def _write_routes(dynamics: RouteSlot) -> bool:
    """Write the mask and each route's features, and say whether anything fits."""
    network, routes, fits = dynamics.simulation.state.network, dynamics.routes, False
    out, mask = (
        dynamics.arrays.observations[dynamics.sub_env],
        dynamics.arrays.masks[dynamics.sub_env],
    )
    count, tree = len(routes.forests), routes.placed
    begin = dynamics.parts_stop - count * _FEATURES
    for at in range(begin, dynamics.parts_stop):
        out[at] = 0.0
    for route in range(routes.size):
        if not is_open(routes, route):
            continue
        forest, starts, total = routes.forests[route], routes.starts[route], 0
        for word in range(len(starts)):
            bits, offset = starts[word], route * network.slots + 64 * word
            total += count_ones(bits)
            while bits:
                mask[offset + low_zeros(bits)] = True
                bits &= bits - ONE
        first = first_block(starts, 1, 0)
        values = (
            1.0 if total else 0.0,
            saturating(cost_of(forest), HALF_COST),
            saturating(links_in(forest), HALF_LINKS),
            saturating(forest.size - tree, HALF_TREES),
            saturating(forest.width[tree], 4.0),
            forest.modulation[tree] / network.modulations,
            total / network.slots,
            max(first, 0) / network.slots,
            saturating(run_end(starts, first) - first - 1, forest.width[tree]) if total else 0.0,
        )
        for feature in range(_FEATURES):
            out[begin + feature * count + route] = values[feature]
        if total:
            _write_signal(dynamics, route, (route, first))
        fits |= total > 0
    return fits


@entry
def _describe_routes(
    dynamics: RouteSlot, links: Flags2, forest_links: Flags2, free: Words2, widths: Ints
) -> None:
    """Describe each open route: its next tree's links, free slots and width, and all its links."""
    state, routes = dynamics.simulation.state, dynamics.routes
    for route in range(routes.size):
        if is_open(routes, route):
            forest = routes.forests[route]
            for tree in range(forest.size):
                for hop in range(forest.hops[tree]):
                    forest_links[route, forest.links[tree, hop]] = True
                    links[route, forest.links[tree, hop]] |= tree == routes.placed
            open_slots(state, forest, routes.placed)
            for word in range(len(state.row)):
                free[route, word] = state.row[word]
            widths[route] = forest.width[routes.placed]


@entry
def _describe_margins(dynamics: RouteSlot, margins: Singles2) -> None:
    """Return the SNR margin [route, slot] of each slot block that may be taken."""
    state, routes = dynamics.simulation.state, dynamics.routes
    for route in range(routes.size):
        forest = routes.forests[route]
        for slot in range(state.network.slots):
            if has_bit(routes.starts[route], slot):
                settle_at(state, forest, routes.placed, slot)
                margins[route, slot] = scaled_margin(state, forest, routes.placed + 1)
                unplace_tree(state, forest, routes.placed)
