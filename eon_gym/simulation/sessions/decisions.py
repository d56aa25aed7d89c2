"""The choices at an arrival, a join or a restoration, and how one is carried out and logged.

All kernels here expect the event's session to be lifted, as `advance` leaves it.
"""

import math

from eon_gym.compiled import inline, kernel
from eon_gym.forests.forest import NOWHERE, PLACED, Forest, cost_of
from eon_gym.optics.reach import format_of_route
from eon_gym.simulation import outcomes
from eon_gym.simulation.connections import BACKUP, WORKING, open_session
from eon_gym.simulation.loop import count_formats, write_log
from eon_gym.simulation.outcomes import (
    NO_BACKUP,
    OUT_OF_REACH,
    REJECTED,
    cause_for_forest,
    cause_for_request,
)
from eon_gym.simulation.sessions.events import SessionState
from eon_gym.simulation.sessions.grafts import list_branches
from eon_gym.simulation.sessions.log import ARRIVAL, JOIN
from eon_gym.simulation.sessions.protection import find_backup
from eon_gym.simulation.sessions.table import count_interrupted, hold, put_back, release_trees
from eon_gym.traffic.batch import BATCH_SIZE
from eon_gym.traffic.membership import (
    SERVED,
    UNSERVED,
    WAITING,
    schedule_join,
    schedule_leave,
    set_status,
)

BUILD, GRAFT, REJECT = range(3)  # the kinds of choice
UNPROTECTED = PLACED + 1  # the status of a forest that fits, but whose backup does not
_SUCCESS = outcomes.SERVED


@kernel
def nearest_waiting(simulation: SessionState) -> int:
    """Return the waiting destination of a join or restoration that is fewest km from the source."""
    sessions, request = simulation.sessions, simulation.state.request
    for node in request.nearest[: request.size]:
        if sessions.members.status[sessions.current, node] == WAITING:
            return node
    return NOWHERE


@kernel
def begin_grafts(simulation: SessionState) -> None:
    """List the grafts for `next_graft`. Any backup is in their way until `end_grafts`."""
    sessions, to = simulation.sessions, nearest_waiting(simulation)
    if sessions.backup.size:
        hold(sessions, sessions.backup, BACKUP)
    list_branches(simulation.state, simulation.branches, sessions.working, to, True)


@inline
def end_grafts(simulation: SessionState) -> None:
    """Lift the session's backup again."""
    if simulation.sessions.backup.size:
        release_trees(simulation.sessions)


@inline
def needs_backup(simulation: SessionState) -> bool:
    """Return whether a forest for the present event fits only together with a backup."""
    return simulation.is_protected and simulation.kind == ARRIVAL


@kernel
def protect(simulation: SessionState, forest: Forest) -> None:
    """Find the session's backup for a placed forest. If there is none, the forest does not fit."""
    sessions, state = simulation.sessions, simulation.state
    hold(sessions, forest, WORKING)
    if not find_backup(state, simulation.branches, forest, sessions.backup, simulation.scratch):
        forest.status, simulation.lacks_backup = UNPROTECTED, True
    release_trees(sessions)


@kernel
def _cause(simulation: SessionState, forest: Forest, choice: int, others_fit: bool) -> int:
    """Return why a choice serves nobody."""
    state, request = simulation.state, simulation.state.request
    if choice == REJECT and others_fit:
        return REJECTED
    if simulation.lacks_backup if choice == REJECT else forest.status == UNPROTECTED:
        return NO_BACKUP
    for node in request.destinations[: request.size if simulation.pairs_down else 0]:
        if not format_of_route(state.network, state.network.by_km, request.source, node):
            return OUT_OF_REACH
    return cause_for_request(state) if choice == REJECT else cause_for_forest(state, forest)


@inline
def _note_event(simulation: SessionState, action: int, interrupted: int) -> None:
    """Copy the row that was just written to the log of events, with the waiting destinations."""
    sessions, request, at = simulation.sessions, simulation.state.request, simulation.events
    simulation.event_rows[at] = simulation.log[simulation.concluded % BATCH_SIZE]
    row, details, size = simulation.event_rows[at], simulation.event_details[at], 0
    for node in request.destinations[: request.size]:
        if sessions.members.status[sessions.current, node] != SERVED:
            simulation.event_groups[at, size], size = node, size + 1
    row.group_size, row.action = size, action
    details.kind, details.session = simulation.kind, request.number
    details.interrupted, details.concluded = interrupted, simulation.concluded
    if simulation.kind != ARRIVAL:
        row.utilisation = row.fragmentation = row.entropy = math.nan
    simulation.events += 1
    simulation.needs_room = simulation.events == len(simulation.event_rows)


@inline
def _open(simulation: SessionState, is_served: bool) -> None:
    """Make the request that has arrived a session, and conclude it with the tally before it."""
    sessions, request, tally = simulation.sessions, simulation.state.request, simulation.tally[0]
    open_session(simulation.state, simulation.connections)
    sessions.is_blocked[sessions.current] = not is_served
    for node in request.destinations[: request.size]:
        set_status(sessions.members, sessions.current, node, SERVED if is_served else UNSERVED)
    schedule_join(sessions.members, simulation.connections.size, simulation.now)
    schedule_leave(sessions.members, simulation.now)
    simulation.log[simulation.concluded % BATCH_SIZE].reward += tally.event_reward
    simulation.tallies[simulation.concluded % BATCH_SIZE] = simulation.tally[0]
    tally.joins = tally.refused_joins = tally.restored = tally.lost = tally.cuts = 0.0
    tally.interrupted = tally.asked_time = tally.served_time = tally.event_reward = 0.0
    simulation.concluded += 1


@inline
def _update_members(simulation: SessionState, is_served: bool, choice: int) -> None:
    """Serve or give up the waiting destinations that a choice concerns, and count them."""
    sessions, request, tally = simulation.sessions, simulation.state.request, simulation.tally[0]
    takes_next, is_done = True, True
    for node in request.nearest[: request.size]:
        if sessions.members.status[sessions.current, node] != WAITING:
            continue
        if not takes_next:
            is_done = False
            break
        set_status(sessions.members, sessions.current, node, SERVED if is_served else UNSERVED)
        takes_next = is_served and choice == BUILD
        if simulation.kind == JOIN:
            tally.joins += 1
            tally.refused_joins += not is_served
        else:
            tally.restored += is_served
            tally.lost += not is_served
    simulation.queued -= is_done and simulation.kind != JOIN


@kernel
def decide(
    simulation: SessionState, forest: Forest, choice: int, others_fit: bool, action: int
) -> int:
    """Carry out a choice, and return the number of members that it interrupts.

    `forest` is all that the session would then have, but for a backup. The event's row is written
    to the log, where the next event's replaces it unless this is an arrival.
    """
    sessions, working, backup = (
        simulation.sessions,
        simulation.sessions.working,
        simulation.sessions.backup,
    )
    is_served, is_arrival = choice != REJECT and forest.status == PLACED, simulation.kind == ARRIVAL
    cause, cost, trees, interrupted = _SUCCESS, 0, 0, 0
    if is_served:
        cost, trees = cost_of(forest) - cost_of(working), forest.size - working.size
        hold(sessions, forest, WORKING)
        if choice == BUILD and not is_arrival:
            interrupted = count_interrupted(sessions, forest)
            cost, trees = cost - cost_of(backup), trees - backup.size
        elif backup.size:
            hold(sessions, backup, BACKUP)
            cost, trees = cost + is_arrival * cost_of(backup), trees + is_arrival * backup.size
    else:
        cause = _cause(simulation, forest, choice, others_fit)
        if not is_arrival:
            put_back(sessions)
    write_log(simulation, cause, others_fit and not is_served, cost, trees)
    row = simulation.log[simulation.concluded % BATCH_SIZE]
    row.reward -= simulation.interruption_weight * interrupted
    if is_served:
        count_formats(simulation, forest)
    if is_served and is_arrival:
        count_formats(simulation, backup)
    if len(simulation.event_rows):
        _note_event(simulation, action, interrupted)
    if is_arrival:
        _open(simulation, is_served)
    else:
        _update_members(simulation, is_served, choice)
        simulation.tally[0].interrupted += interrupted
        simulation.tally[0].event_reward += row.reward
    return interrupted
