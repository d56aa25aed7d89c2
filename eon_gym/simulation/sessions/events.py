"""The state of a network with changing sessions, and how it moves on to the next decision.

Of events at the same time, departures come first, then cuts and repairs, then restorations, and
then an arrival.
"""

import math

from eon_gym.compiled import Ints, Shorts2, inline, kernel
from eon_gym.errors import InputError
from eon_gym.forests.admission import ADMITTED
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.optics.network import is_down
from eon_gym.simulation.connections import end_first_session
from eon_gym.simulation.loop import Simulation, arrive, has_arrivals
from eon_gym.simulation.outcomes import Log
from eon_gym.simulation.sessions.grafts import Branches
from eon_gym.simulation.sessions.log import ARRIVAL, JOIN, RESTORATION, Details, Tallies
from eon_gym.simulation.sessions.outages import close_spectrum, reroute, set_down
from eon_gym.simulation.sessions.table import Sessions, lift, put_back, record_request
from eon_gym.traffic.failures import Failures, change_fibres, is_cut
from eon_gym.traffic.membership import (
    ABSENT,
    NOBODY,
    SERVED,
    UNSERVED,
    WAITING,
    draw_joined,
    draw_joiner,
    draw_leaver,
    schedule_join,
    schedule_leave,
    set_status,
)

_LONGEST_GAP = 10**7  # in events. The settings' own limit cannot see a user's traffic function.
_ENDLESS = (
    f"Over {_LONGEST_GAP:,} joins, leaves and cuts came between two arrivals. Their rates count "
    "in the unit of the requests' times, so give traffic whose mean holding time is about 1."
)


class SessionState(Simulation):
    """The fields that the kernels of a `SessionSimulation` work on."""

    sessions: Sessions
    failures: Failures
    is_protected: bool
    interruption_weight: float
    now: float  # on the simulation's clock
    kind: int  # of the event that awaits a decision
    latest_number: int  # of the latest arrival
    gap: int  # events since then
    pairs_down: int
    queued: int  # sessions that wait for restoration
    queue: Ints  # [queued] those sessions, the earliest arrival last
    lacks_backup: bool  # whether a forest for this arrival would have fitted but for its backup
    branches: Branches
    scratch: Forest
    tally: Tallies  # one row, for the time since the latest arrival
    tallies: Tallies  # as `log`
    # The events since Python last took them. There are no rows unless each event is logged.
    events: int
    event_rows: Log
    event_details: Details
    event_groups: Shorts2


@inline
def _depart(simulation: SessionState) -> None:
    """End the session whose departure is due."""
    members, table = simulation.sessions.members, simulation.connections
    for node in range(members.status.shape[1]):
        if members.status[table.heap[0], node] != ABSENT:
            set_status(members, table.heap[0], node, ABSENT)
    end_first_session(simulation.state, table)
    schedule_join(members, table.size, simulation.now)
    schedule_leave(members, simulation.now)


@inline
def _leave(simulation: SessionState) -> None:
    """Let a member leave, and release the links that then serve nobody."""
    sessions, members = simulation.sessions, simulation.sessions.members
    session, node = draw_leaver(members)
    was_served = members.status[session, node] == SERVED
    set_status(members, session, node, ABSENT)
    schedule_leave(members, simulation.now)
    if was_served:
        lift(sessions, session)
        put_back(sessions)


@inline
def _join(simulation: SessionState) -> int:
    """Let a node ask to join. Return its session if that needs a decision, and else NOWHERE."""
    members, table = simulation.sessions.members, simulation.connections
    session = table.heap[draw_joined(members, table.size)]
    node = draw_joiner(members, session, table.source[session])
    schedule_join(members, table.size, simulation.now)
    if node == NOBODY:
        return NOWHERE
    is_blocked = simulation.sessions.is_blocked[session]
    set_status(members, session, node, UNSERVED if is_blocked else WAITING)
    schedule_leave(members, simulation.now)
    return NOWHERE if is_blocked else session


@kernel
def _cut_session(simulation: SessionState, session: int) -> None:
    """Prune a session's trees at the failed links, and queue it if a member has no path left."""
    sessions, request, queue = simulation.sessions, simulation.state.request, simulation.queue
    lift(sessions, session)
    put_back(sessions)
    is_queued = waits = False
    for node in request.destinations[: request.size]:
        is_queued |= sessions.members.status[session, node] == WAITING
        if sessions.working.tree_of[node] == sessions.backup.tree_of[node] == NOWHERE:
            set_status(sessions.members, session, node, WAITING)
            waits = True
    if waits and not is_queued:
        place, simulation.queued = simulation.queued, simulation.queued + 1
        while place and simulation.connections.number[queue[place - 1]] < request.number:
            queue[place], place = queue[place - 1], place - 1
        queue[place] = session


@kernel
def _change_fibres(simulation: SessionState) -> None:
    """Make the cuts and repairs that are due."""
    state, table, network = simulation.state, simulation.connections, simulation.state.network
    simulation.tally[0].cuts += simulation.failures.next_cut <= simulation.now
    change_fibres(simulation.failures, simulation.now)
    for pair in range(len(network.graph.km)):
        fails = is_cut(simulation.failures, pair, simulation.now)
        if pair < network.graph.reverse[pair] and fails != is_down(network, pair):
            set_down(network, pair, fails)
            for tree in range(len(table.session) if fails else 0):
                is_hit = False
                for hop in range(table.hops[tree] if table.session[tree] != NOWHERE else 0):
                    is_hit |= is_down(network, table.links[tree, hop])
                if is_hit:
                    _cut_session(simulation, table.session[tree])
            close_spectrum(state, pair, fails)
            simulation.pairs_down += 1 if fails else -1
    reroute(network)


@inline
def _arrive(simulation: SessionState) -> None:
    """Bring in the next request. The measures of spectrum leave out the links that are down."""
    simulation.state.request.number, meter = simulation.latest_number, simulation.meter
    meter.utilisation = meter.fragmentation = meter.entropy = 0.0
    arrive(simulation)
    simulation.latest_number, simulation.gap = simulation.state.request.number, 0
    simulation.kind, simulation.lacks_backup = ARRIVAL, False
    record_request(simulation.sessions)
    working = 1.0 - 2 * simulation.pairs_down / len(simulation.state.spectrum.used)
    if not working:
        meter.utilisation = 0.0
    elif working < 1:  # a failed link was measured as a full one
        meter.utilisation = max(1.0 - (1.0 - meter.utilisation) / working, 0.0)
        meter.fragmentation, meter.entropy = meter.fragmentation / working, meter.entropy / working


@kernel
def _ask(simulation: SessionState, session: int, kind: int) -> None:
    """Make a session's join or restoration the event that awaits a decision."""
    lift(simulation.sessions, session)
    request = simulation.state.request
    request.arrival = simulation.failures.epoch + simulation.now
    request.holding = simulation.connections.departure[session] - simulation.now
    simulation.kind, simulation.lacks_backup = kind, False
    simulation.state.refusal = ADMITTED


@kernel
def advance(simulation: SessionState) -> bool:
    """Go on to the next event that needs a decision, and leave its session lifted.

    If the traffic has ended, return False and leave a request with no destination.
    """
    members, table, tally = simulation.sessions.members, simulation.connections, simulation.tally[0]
    while has_arrivals(simulation):
        fibre, arrival = (
            simulation.failures.next_change,
            simulation.batch.begins[simulation.arrived],
        )
        if simulation.queued and fibre > simulation.now:
            _ask(simulation, simulation.queue[simulation.queued - 1], RESTORATION)
            return True
        departure = table.departure[table.heap[0]] if table.size else math.inf
        time = min(departure, fibre, arrival, members.next_leave, members.next_join)
        passed = max(time - simulation.now, 0.0)
        tally.asked_time += members.asking * passed
        tally.served_time += members.served * passed
        simulation.now = max(time, simulation.now)
        if time == departure:
            _depart(simulation)
            continue
        simulation.gap += 1
        if simulation.gap > _LONGEST_GAP:
            raise InputError(_ENDLESS)
        if time == fibre:
            _change_fibres(simulation)
        elif time == arrival:
            _arrive(simulation)
            return True
        elif time == members.next_leave:
            _leave(simulation)
        else:
            session = _join(simulation)
            if session != NOWHERE:
                _ask(simulation, session, JOIN)
                return True
    simulation.state.request.size = 0
    return False
