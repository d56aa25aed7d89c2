"""A step of EONMulticastSession-v0: decide one event, and go on to the next."""

from typing import cast

from eon_gym.builders.catalogue import BuilderSpec
from eon_gym.compiled import entry, inline, kernel
from eon_gym.envs.core.arrays import BEGIN, GO_ON, OBSERVE, StepArrays
from eon_gym.envs.core.dynamics import any_fits, clear_outcome, command_of, report, write_state
from eon_gym.envs.core.features import write_actions
from eon_gym.envs.core.settings import EnvScenario
from eon_gym.envs.selection import Selection, build_candidates, measure_candidates
from eon_gym.envs.sessions.features import (
    SessionFeatures,
    keep_what_is_added,
    write_event,
    write_session_features,
)
from eon_gym.forests.admission import measure_receivers
from eon_gym.forests.forest import NOWHERE, PLACED, UNROUTED, Forest, copy_forest, same_placement
from eon_gym.optics.bits import same_bits
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.outcomes import SERVED, reward_parts
from eon_gym.simulation.sessions.decisions import (
    BUILD,
    GRAFT,
    REJECT,
    begin_grafts,
    decide,
    end_grafts,
    needs_backup,
    protect,
)
from eon_gym.simulation.sessions.events import SessionState, advance
from eon_gym.simulation.sessions.grafts import next_graft
from eon_gym.simulation.sessions.log import ARRIVAL
from eon_gym.simulation.sessions.table import put_back, release_trees
from eon_gym.traffic.batch import BATCH_SIZE
from eon_gym.traffic.current import CurrentRequest


class SessionDynamics(Selection):
    """The candidates of `Selection`, whose `forests` go on with one for each graft.

    Each is all that the session would have after its action. They are made and measured while the
    session is lifted, so its old slots count as free.
    """

    events: SessionState  # the simulation again, under its own class
    shown: SessionFeatures
    waits_for_python: bool  # whether `run` is called again, to OBSERVE, once candidates are filled
    # What the latest step left its session with, if it served anybody:
    latest_request: CurrentRequest  # only its number and its destinations
    latest_forest: Forest
    latest_backup: Forest

    def __init__(
        self, scenario: EnvScenario, arrays: StepArrays, sub_env: int, simulation: Simulation
    ) -> None:
        super().__init__(scenario, arrays, sub_env, simulation)
        state, self.action_names = simulation.state, scenario.action_names
        grafts = tuple(Forest(state) for _ in range(self.serving - len(self.builders)))
        self.forests = self.features.forests = self.forests + grafts
        self.events, self.shown = cast(SessionState, simulation), SessionFeatures(scenario)
        self.waits_for_python = bool(self.python_candidates())
        self.latest_request = CurrentRequest(scenario.max_destinations, 0)
        self.latest_forest, self.latest_backup = Forest(state), Forest(state)

    @entry
    def run(self) -> None:
        command = command_of(self)
        if command != OBSERVE:
            clear_outcome(self)
            if command == GO_ON:
                return
            if command != BEGIN:
                _act(self, command)
            if not advance(self.events):
                self.events.kind = ARRIVAL
            _offer_grafts(self)
            build_candidates(self)
            if self.waits_for_python:
                return
        _observe(self)

    def action_like(self, builder: BuilderSpec) -> int:
        """Return the first graft, which adds least FS cost, or else the builder's own action."""
        graft = len(self.builders)
        return graft if self.arrays.masks[self.sub_env, graft] else self.action_names.index(builder)


@kernel
def _keep_copy(dynamics: SessionDynamics, forest: Forest, copy: Forest) -> None:
    """Copy a forest of the current request, with the NSR of its receivers."""
    copy_forest(dynamics.simulation.state, forest, copy)
    for node in range(len(forest.received)):
        copy.received[node] = forest.received[node]


@inline
def _remember(dynamics: SessionDynamics, forest: Forest, has_backup: bool) -> None:
    """Keep what a step has established, since the session may change before Python asks."""
    request, kept = dynamics.simulation.state.request, dynamics.latest_request
    kept.number, kept.size = request.number, request.size
    for at in range(request.size):
        kept.destinations[at] = request.destinations[at]
    _keep_copy(dynamics, forest, dynamics.latest_forest)
    dynamics.latest_backup.size = 0
    if has_backup:
        _keep_copy(dynamics, dynamics.events.sessions.backup, dynamics.latest_backup)


@kernel
def _act(dynamics: SessionDynamics, action: int) -> None:
    """Carry out an action and write its outcome. A masked graft counts as `reject`."""
    events, forest = dynamics.events, dynamics.forests[min(action, dynamics.serving - 1)]
    row, kind = events.log[events.concluded % BATCH_SIZE], events.kind
    choice = GRAFT if action < dynamics.serving and forest.status == PLACED else REJECT
    choice = BUILD if action < len(dynamics.builders) else choice
    if kind != ARRIVAL:
        release_trees(events.sessions)
    elif needs_backup(events) and choice == BUILD and forest.status == PLACED:
        protect(events, forest)
    interrupted = decide(events, forest, choice, any_fits(dynamics), action)
    if row.cause == SERVED:
        _remember(dynamics, forest, events.is_protected and (kind == ARRIVAL or choice == GRAFT))
    if kind == ARRIVAL:
        report(dynamics)
    out = dynamics.arrays.outcomes[dynamics.sub_env]
    out.event, out.interrupted, out.refused = kind, interrupted, row.cause != SERVED
    out.cause, out.turned_away, out.cost, out.trees = (
        row.cause,
        row.turned_away,
        row.cost,
        row.trees,
    )
    out.reward_blocking, out.reward_cost = reward_parts(events.weights, row)
    out.reward_interruption = 0.0 - events.interruption_weight * interrupted
    out.reward = out.reward_blocking + out.reward_cost + out.reward_interruption


@inline
def _is_offered(dynamics: SessionDynamics, action: int) -> bool:
    """Return whether an earlier graft has the same trees as this one."""
    for earlier in range(len(dynamics.builders), action):
        if same_placement(dynamics.forests[earlier], dynamics.forests[action]):
            return True
    return False


@kernel
def _offer_grafts(dynamics: SessionDynamics) -> None:
    """Find the graft that adds least FS cost, and then those of least load-aware cost."""
    events, first = dynamics.events, len(dynamics.builders)
    for action in range(first, dynamics.serving):
        dynamics.forests[action].status = UNROUTED
    if events.kind != ARRIVAL:
        begin_grafts(events)
        action, own = first, events.sessions.working
        while action < dynamics.serving and next_graft(
            events.state, events.branches, own, dynamics.forests[action], action == first
        ):
            action += not _is_offered(dynamics, action)
        end_grafts(events)


@inline
def _protect_candidates(dynamics: SessionDynamics) -> None:
    """Leave placed only those candidates that have a backup. Equal ones share the search."""
    forests, request = dynamics.forests, dynamics.events.state.request
    for action in range(len(dynamics.builders)):
        forest, equal = forests[action], NOWHERE
        for earlier in range(action if forest.status == PLACED else 0):
            is_equal = forests[earlier].status >= PLACED and same_placement(
                forests[earlier], forest
            )
            for node in request.destinations[: request.size if is_equal else 0]:
                is_equal &= forests[earlier].tree_of[node] == forest.tree_of[node]
            for tree in range(forest.size if is_equal else 0):
                is_equal &= same_bits(forests[earlier].link_set[tree], forest.link_set[tree])
            equal = earlier if is_equal else equal
        if equal != NOWHERE:
            forest.status = forests[equal].status
        elif forest.status == PLACED:
            protect(dynamics.events, forest)


@kernel
def _observe(dynamics: SessionDynamics) -> None:
    """Measure the actions, put the event's session back, and write the observation."""
    events, features, state = dynamics.events, dynamics.features, dynamics.events.state
    out = dynamics.arrays.observations[dynamics.sub_env]
    if needs_backup(events):
        _protect_candidates(dynamics)
    measure_candidates(dynamics)
    for action in range(dynamics.serving if state.network.noise.is_on else 0):
        if dynamics.forests[action].status == PLACED:
            measure_receivers(state, dynamics.forests[action], dynamics.forests[action].size)
    state.is_served = True  # so that Python measures no receiver again, beside the old trees
    if events.kind != ARRIVAL:
        keep_what_is_added(features, events.sessions.working)
        put_back(events.sessions)
    write_actions(dynamics, features, write_event(events, out, write_state(dynamics)))
    write_session_features(events, dynamics.shown, features, out)
