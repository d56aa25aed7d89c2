"""EONMulticastInsertion-v0, where actions grow a forest and then place it."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from eon_gym.builders.catalogue import BuilderSpec
from eon_gym.builders.paper.insertion import best_branch, fresh_routes
from eon_gym.builders.priced.branches import (
    CandidateBranches,
    appraise,
    grown_first_slot,
    rank_branches,
)
from eon_gym.builders.priced.parameters import PLACEMENTS
from eon_gym.builders.priced.placement import Placer, place
from eon_gym.compiled import entry, inline, kernel
from eon_gym.envs.core.arrays import BEGIN, GO_ON, StepArrays
from eon_gym.envs.core.dynamics import (
    Dynamics,
    any_fits,
    clear_outcome,
    clear_signals,
    command_of,
    next_request,
    refuse,
    report,
    write_signal,
    write_state,
)
from eon_gym.envs.core.features import (
    ACTION_FEATURES,
    Features,
    mask_action,
    measure_forest,
    measure_offer,
    update_both_prices,
    write_actions,
)
from eon_gym.envs.core.settings import MAX_ACTIONS, EnvScenario, EnvSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.errors import InputError, quote
from eon_gym.forests.admission import ADMITTED
from eon_gym.forests.fitting import begin_search, first_fit
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    ROUTED,
    UNROUTED,
    Forest,
    clear,
    copy_forest,
    graft_path,
)
from eon_gym.forests.formats import put_at
from eon_gym.forests.light_forest import LightForest, light_forest
from eon_gym.forests.state import State, most_trees
from eon_gym.network.paths import link_on, paths_between
from eon_gym.network.routes import Routes
from eon_gym.network.topology import Topology
from eon_gym.settings.fields import setting, whole_from
from eon_gym.simulation.loop import Simulation, conclude


class Insertion(Dynamics):
    inserted: int  # destinations of the waiting request
    forest: Forest  # so far; each tree's first slot is where it would fit alone
    results: tuple[Forest, ...]  # [action] the forest that it leads to; PLACED if it may be taken
    branches: CandidateBranches
    placers: tuple[Placer, ...]  # for actions from 1 on
    features: Features

    def __init__(
        self, scenario: EnvScenario, arrays: StepArrays, sub_env: int, simulation: Simulation
    ) -> None:
        super().__init__(scenario, arrays, sub_env, simulation)
        state, caches, actions = simulation.state, simulation.caches, len(scenario.action_names) - 1
        self.forest, self.results = Forest(state), tuple(Forest(state) for _ in range(actions))
        self.features = Features(
            caches, self.results, actions, scenario.settings.observation == "dict"
        )
        self.branches = CandidateBranches(state, self.features.prices, actions)
        self.placers = tuple(
            caches.get(Placer, one) for one in [*PLACEMENTS.values()][: actions - 1]
        )

    @entry
    def run(self) -> None:
        clear_outcome(self)
        begins = command_of(self) in (BEGIN, GO_ON)
        if begins or _act(self):
            if not begins:
                report(self)
            if command_of(self) != GO_ON:
                next_request(self)
            clear(self.simulation.state, self.forest)
            self.inserted = 0
        _observe(self)

    def leads_to(self, action: int) -> LightForest | None:
        simulation, result = self.simulation, self.results[action]
        if result.status == PLACED and self.inserted < simulation.state.request.size:
            return light_forest(simulation.caches.topology, simulation.state, result)  # not yet lit
        return simulation.placed(result)

    def dict_observation(self, shared: dict[str, Any]) -> dict[str, Any]:
        forest, so_far = self.forest, np.zeros(self.features.links.shape[1], np.int8)
        for tree in range(forest.size):
            so_far[forest.links[tree, : forest.hops[tree]]] = 1
        offered = self.features.links.astype(np.int8)
        return {"action_links": offered, **shared, "forest_links": so_far}


@kernel
def _path_of(state: State, routes: Routes, node: int, to: int) -> int:
    """Return the index, in the table of paths, of the route of fewest hops or fewest km."""
    paths, shortest = state.network.paths, paths_between(state.network.paths, node, to).start
    for hop in range(paths.hops[shortest]):
        if link_on(paths, shortest, hop) != routes.next_link[to, node]:
            return shortest + 1
        node = state.network.graph.head[routes.next_link[to, node]]
    return shortest


@kernel
def _n_dlfc_offer(state: State, forest: Forest, to: int) -> tuple[int, int]:
    """Return the tree and the path by which N-DLFC would attach a destination, or NOWHERE."""
    routes = state.network.by_hops
    tree, node = best_branch(state, forest, 0, routes, to)
    if tree == NOWHERE:
        return NOWHERE, NOWHERE
    followed = fresh_routes(state, routes, to) if tree == forest.size else routes
    return tree, _path_of(state, followed, node, to)


@kernel
def _present_offer(insertion: Insertion, action: int, tree: int, path: int) -> None:
    state, forest, result = insertion.simulation.state, insertion.forest, insertion.results[action]
    paths = state.network.paths
    copy_forest(state, forest, result)
    graft_path(state, result, tree, paths, path)
    slot = grown_first_slot(
        state, insertion.branches, forest, (tree, path), result.modulation[tree]
    )
    fits = slot != NOWHERE and result.size <= most_trees(state)
    result.first_slot[tree], result.status = slot, PLACED if fits else ROUTED
    result.refusal = ADMITTED
    if not fits:
        if state.crosstalk.is_actual:
            begin_search(state, result, tree)  # which notes whether crosstalk is the cause
        return
    put_at(state, result, tree, slot)
    write_signal(insertion, action, result, (tree, tree + 1, 0))
    measure_offer(state, insertion.features, action, forest, result, tree)
    for hop in range(paths.hops[path] if insertion.features.links.shape[1] else 0):
        insertion.features.links[action, link_on(paths, path, hop)] = True


@kernel
def _present_offers(insertion: Insertion) -> None:
    state, branches = insertion.simulation.state, insertion.branches
    to = state.request.nearest[insertion.inserted]
    for tree in range(insertion.forest.size):
        appraise(state, branches, insertion.forest, tree)
    rank_branches(state, branches, insertion.forest, to)
    tree, path = _n_dlfc_offer(state, insertion.forest, to)
    if tree != NOWHERE:
        _present_offer(insertion, 0, tree, path)
    action = 1
    for rank in range(branches.size):
        is_first = branches.tree[rank] == tree and branches.path[rank] == path
        if action < len(insertion.results) and not is_first:
            _present_offer(insertion, action, branches.tree[rank], branches.path[rank])
            action += 1


@kernel
def _present_placements(insertion: Insertion) -> None:
    state = insertion.simulation.state
    for action in range(len(insertion.placers) + 1):
        result = insertion.results[action]
        copy_forest(state, insertion.forest, result)
        if action:
            place(state, insertion.placers[action - 1], result)
        else:
            first_fit(state, result)
        measure_forest(state, insertion.features, action)
        if result.status == PLACED:
            write_signal(insertion, action, result, (0, result.size, result.size))


@inline
def _write_progress(insertion: Insertion, at: int) -> int:
    """Write the next destination, those not yet inserted, and whether the forest is finished."""
    state, out = insertion.simulation.state, insertion.arrays.observations[insertion.sub_env]
    request, nodes = state.request, state.network.graph.nodes
    for position in range(at, at + 2 * nodes):
        out[position] = 0.0
    for rank in range(insertion.inserted, request.size):
        out[at + request.nearest[rank]] = rank == insertion.inserted
        out[at + nodes + request.nearest[rank]] = 1.0
    out[at + 2 * nodes] = insertion.inserted == request.size > 0
    return at + 2 * nodes + 1


@kernel
def _observe(insertion: Insertion) -> None:
    state, actions = insertion.simulation.state, len(insertion.results)
    update_both_prices(state, insertion.features)
    clear_signals(insertion)
    for action in range(actions):
        insertion.results[action].status = UNROUTED
        mask_action(insertion.features, action)
    if insertion.inserted < state.request.size:
        _present_offers(insertion)
    elif state.request.size:
        _present_placements(insertion)
    write_actions(insertion, insertion.features, _write_progress(insertion, write_state(insertion)))


@kernel
def _act(insertion: Insertion) -> bool:
    """Take the action, and return whether that concludes the request."""
    action, simulation = command_of(insertion), insertion.simulation
    if action == len(insertion.results) or insertion.results[action].status == UNROUTED:
        refuse(insertion)
        return True
    result = insertion.results[action]
    if result.status == PLACED and insertion.inserted < simulation.state.request.size:
        copy_forest(simulation.state, result, insertion.forest)
        insertion.inserted += 1
        return False
    conclude(simulation, result, any_fits(insertion))
    return True


@dataclass(frozen=True, kw_only=True, eq=False)
class InsertionSettings(EnvSettings):
    env_id, hand_rule = "EONMulticastInsertion-v0", "priced"
    steps_per_request, keeps_grids = 4, True
    # It takes the branch of least priced cost, and then the placement of least capacity loss.
    scoring_rules = {"priced": {"priced_cost": -1, "capacity_loss": -1}}  # noqa: RUF012

    offers: int = setting(
        8, "Environment", "Actions of the insertion environment, besides reject.",
        whole_from(1, MAX_ACTIONS), "N", recorded=False,
    )  # fmt: skip

    @property
    def action_names(self) -> tuple[str, ...]:
        return (*(f"offer-{action}" for action in range(self.offers)), "reject")

    def observation_parts(self, topology: Topology) -> dict[str, int]:
        nodes = len(topology.nodes)
        progress = {"next_destination": nodes, "waiting_destinations": nodes, "placing": 1}
        return progress | dict.fromkeys(ACTION_FEATURES, self.offers)

    def action_of(self, builder: BuilderSpec, name: str) -> int:
        if builder != "n-dlfc":
            raise InputError(
                f"{quote(name)} builds whole forests, so it cannot act in {self.env_id}. "
                "The rules there are n-dlfc, priced, min-cost and random."
            )
        return 0


class InsertionEnv(SingleEnv):
    """`EONMulticastInsertion-v0`: grow a forest one destination a step, and then place it.

    | Action | While destinations wait | At the last step |
    | --- | --- | --- |
    | 0 | N-DLFC's offer | first-fit |
    | 1 and up | the best other offers by priced cost | other placements, least-loss first |
    | last | `reject` | `reject` |

    The observation is that of `MulticastEnv`, plus the progress of the request. The reward is the
    same too, and comes at the request's last step.

    An offer is a candidate branch, which attaches the next destination to the forest.

    Args:
        render_mode: None, `"rgb_array"`, `"ansi"` or `"human"`.
        **settings: Keywords from the table of settings, such as `load` and `offers`.

    Raises:
        InputError: If a setting is unknown or invalid.
    """

    _settings_class, _dynamics_class = InsertionSettings, Insertion

    @property
    def forest(self) -> LightForest:
        """The forest so far. Each tree's `first_slot` is where it would fit, taken alone."""
        forest = cast(Insertion, self._engine.sub_envs[self._sub_env]).forest
        return light_forest(self.topology, self._simulation.state, forest)
