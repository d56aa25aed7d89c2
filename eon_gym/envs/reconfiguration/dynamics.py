"""A step of EONMulticastReconfiguration-v0: serve the request, or move a tree while it waits."""

import dataclasses
import math
from typing import cast

from eon_gym.builders.priced.parameters import PLACEMENTS
from eon_gym.builders.priced.placement import Placer
from eon_gym.compiled import Ints, entry, inline, ints, kernel
from eon_gym.envs.core.arrays import BEGIN, GO_ON, OBSERVE, StepArrays
from eon_gym.envs.core.dynamics import (
    clear_outcome,
    command_of,
    next_request,
    write_signal,
    write_state,
)
from eon_gym.envs.core.features import mask_action, measure_shape, saturating, write_actions
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.envs.reconfiguration.plans import (
    Plans,
    find_plans,
    follow_move,
    try_forest,
    undo_moves,
)
from eon_gym.envs.reconfiguration.proactive import ProactiveMoves, find_proactive_moves
from eon_gym.envs.reconfiguration.settings import MOVE_FEATURES, ReconfigurationSettings
from eon_gym.envs.selection import Selection, build_candidates, measure_candidates, take_candidate
from eon_gym.forests.admission import ADMITTED
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, Forest
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.simulation.connections import tree_with_key
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.retuning import lift, move_tree, set_down

_PLANNED, _PLAN_MOVES, _PLAN_COST, _AHEAD, _REGAIN = range(len(MOVE_FEATURES))
_MOST_PROVED, _MOST_FAILED = 4, 6  # the search stops after so many plans work, or so many fail
_HALF_GAIN = 1000.0  # the gain, in mean feasible placements, that is shown as 0.5


class Reconfiguration(Selection):
    most_moves: int
    looks_ahead: bool
    can_prove: bool  # not with a candidate in Python, which no kernel can call
    plans: Plans
    is_following: bool  # the plans are the rest of some that have been begun
    proactive: ProactiveMoves
    held: Forest  # scratch
    trial: Forest  # scratch
    offered: int
    trees: Ints  # [offer] in the table of connections
    slots: Ints  # [offer] where it would go

    def __init__(
        self, scenario: EnvScenario, arrays: StepArrays, sub_env: int, simulation: Simulation
    ) -> None:
        super().__init__(scenario, arrays, sub_env, simulation)
        settings, state = cast(ReconfigurationSettings, scenario.settings), simulation.state
        self.most_moves = settings.moves
        self.looks_ahead, self.can_prove = settings.moves_ahead, not self.python_candidates()
        placer = simulation.caches.get(Placer, PLACEMENTS["local"])
        self.plans = Plans(simulation, placer, settings.moves)
        self.proactive = ProactiveMoves(state, placer, settings.move_offers)
        self.held, self.trial = Forest(state), Forest(state)
        self.trees, self.slots = ints(settings.move_offers), ints(settings.move_offers)

    @entry
    def run(self) -> None:
        command = command_of(self)
        if command != OBSERVE:
            clear_outcome(self)
            if command == GO_ON:
                return
            if command == BEGIN:
                self.proactive.size = 0
            if command == BEGIN or _act(self, command):
                next_request(self)
                self.is_following = False
            build_candidates(self)
        _observe(self)

    def leads_to(self, action: int) -> LightForest | None:
        return super().leads_to(action) if action < self.serving else None

    def moved_by(self, action: int) -> tuple[LightTree, LightTree] | None:
        if not 0 <= (offer := action - self.serving) < self.offered:
            return None
        topology, row = self.simulation.caches.topology, int(self.trees[offer])
        tree = self.simulation.connections.light_tree(topology, row)
        slot = int(self.slots[offer])
        core, band = self.simulation.state.network.segments.core_and_band(slot)
        return tree, dataclasses.replace(tree, first_slot=slot, core=core, band=band)


@kernel
def _act(dynamics: Reconfiguration, action: int) -> bool:
    """Take the action, and return whether that concludes the request."""
    simulation, offer = dynamics.simulation, action - dynamics.serving
    if not 0 <= offer < dynamics.offered:
        take_candidate(dynamics, action)
        return True
    tree, slot = dynamics.trees[offer], dynamics.slots[offer]
    move_tree(simulation.state, simulation.connections, tree, dynamics.held, slot)
    simulation.moves += 1
    simulation.state.refusal = ADMITTED
    follow_move(dynamics.plans, tree, slot)
    dynamics.is_following = dynamics.plans.size > 0
    out = dynamics.arrays.outcomes[dynamics.sub_env]
    out.moves = 1
    out.reward = out.reward_move = 0.0 - simulation.weights.move
    return False


@kernel
def _ends_in_service(dynamics: Reconfiguration, plan: int) -> bool:
    """Return whether some candidate would fit after a plan's moves."""
    simulation, plans, state = dynamics.simulation, dynamics.plans, dynamics.simulation.state
    for move in range(plans.length[plan]):
        tree, slot = plans.trees[plan, move], plans.slots[plan, move]
        move_tree(state, simulation.connections, tree, plans.held, slot)
    fits = False
    for action in range(dynamics.serving - 1, -1, -1):
        if not fits:
            dynamics.builders[action].run(state, dynamics.trial)
            fits = dynamics.trial.status == PLACED
    undo_moves(simulation, plans, plan, 0, plans.length[plan])
    state.refusal = ADMITTED
    return fits


@kernel
def _plan(dynamics: Reconfiguration, left: int) -> None:
    """Keep the shortest plans that are proved to work."""
    plans, proved, failed = dynamics.plans, 0, 0
    find_plans(dynamics.simulation, plans, left)
    for action in range(dynamics.serving):
        if dynamics.forests[action].status == ROUTED:
            try_forest(dynamics.simulation, plans, dynamics.forests[action], left)
    for rank in range(plans.size):
        if proved < _MOST_PROVED and failed < _MOST_FAILED:
            works = not dynamics.can_prove or _ends_in_service(dynamics, plans.order[rank])
            plans.order[proved] = plans.order[rank]
            proved, failed = proved + works, failed + (not works)
    plans.size = proved


@kernel
def _offer(dynamics: Reconfiguration, tree: int, slot: int) -> int:
    """Offer a move, with its tree's features in the new slots. Return its action, or NOWHERE."""
    for offer in range(dynamics.offered):
        if (dynamics.trees[offer], dynamics.slots[offer]) == (tree, slot):
            return NOWHERE
    if dynamics.offered == len(dynamics.trees):
        return NOWHERE
    state, held, features = dynamics.simulation.state, dynamics.held, dynamics.features
    dynamics.trees[dynamics.offered], dynamics.slots[dynamics.offered] = tree, slot
    action = dynamics.serving + dynamics.offered
    dynamics.offered += 1
    lift(state, dynamics.simulation.connections, tree, held)
    old, held.first_slot[0] = held.first_slot[0], slot
    measure_shape(state, features, action, held)
    write_signal(dynamics, action, held, (0, 1, 1))
    set_down(state, dynamics.simulation.connections, tree, held, old)
    for hop in range(held.hops[0] if features.links.shape[1] else 0):
        features.links[action, held.links[0, hop]] = True
    return action


@kernel
def _observe(dynamics: Reconfiguration) -> None:
    simulation, state, features = dynamics.simulation, dynamics.simulation.state, dynamics.features
    out, at, fits = dynamics.arrays.observations[dynamics.sub_env], write_state(dynamics), False
    left = dynamics.most_moves - simulation.moves if state.request.size else 0
    out[at] = left / max(dynamics.most_moves, 1)
    measure_candidates(dynamics)
    for action in range(len(features.raw)):
        if action < dynamics.serving:
            fits |= dynamics.forests[action].status == PLACED
        else:
            mask_action(features, action)
    for position in range(
        dynamics.parts_stop - len(MOVE_FEATURES) * len(features.raw), dynamics.parts_stop
    ):
        out[position] = 0.0
    dynamics.offered = 0
    if fits or not left:
        dynamics.plans.size = 0
    elif not dynamics.is_following:
        _plan(dynamics, left)
    _offer_plans(dynamics)
    if left and dynamics.looks_ahead:
        _offer_proactive_moves(dynamics)
    write_actions(dynamics, features, at + 1)


@inline
def _write(dynamics: Reconfiguration, action: int, feature: int, value: float) -> None:
    out, actions = dynamics.arrays.observations[dynamics.sub_env], len(dynamics.features.raw)
    out[dynamics.parts_stop - (len(MOVE_FEATURES) - feature) * actions + action] = value


@inline
def _offer_plans(dynamics: Reconfiguration) -> None:
    plans, least = dynamics.plans, math.inf
    for rank in range(plans.size):
        least = min(least, plans.price[plans.order[rank]])
    for rank in range(plans.size):
        plan = plans.order[rank]
        action = _offer(dynamics, plans.trees[plan, 0], plans.slots[plan, 0])
        if action != NOWHERE:
            _write(dynamics, action, _PLANNED, 1.0)
            _write(dynamics, action, _PLAN_MOVES, plans.length[plan] / dynamics.most_moves)
            _write(dynamics, action, _PLAN_COST, 1.0 - least / plans.price[plan])


@inline
def _offer_proactive_moves(dynamics: Reconfiguration) -> None:
    proactive, mean = dynamics.proactive, 0.0
    find_proactive_moves(dynamics.simulation, proactive)
    weights = proactive.placer.loss_model.weight
    for route in range(len(weights)):
        mean += weights[route] / len(weights)
    for rank in range(proactive.size):
        tree = tree_with_key(dynamics.simulation.connections, proactive.keys[rank])
        action = _offer(dynamics, tree, proactive.slots[rank])
        if action != NOWHERE:
            _write(dynamics, action, _AHEAD, 1.0)
            _write(dynamics, action, _REGAIN, saturating(proactive.gains[rank], _HALF_GAIN * mean))
