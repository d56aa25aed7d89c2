"""What a changing session needs beside the table of connections, and how its trees are edited.

Every edit has the same three steps. `lift` copies the session's trees into forests, without the
links that lead to no member, and frees their slots. The forests may then be changed or replaced.
`put_back` establishes them.
"""

import numpy as np

from eon_gym.compiled import Flags, Flags2, Floats, Struct, floats, inline, kernel
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    Forest,
    add_link,
    clear,
    contains,
    prune,
    set_format,
    start_tree,
)
from eon_gym.forests.state import State
from eon_gym.optics.network import is_down
from eon_gym.simulation.connections import BACKUP, WORKING, Connections, add_trees, tear_down
from eon_gym.traffic.current import add_destination, set_rate
from eon_gym.traffic.membership import SERVED, WAITING, Membership

_COLUMNS = ("is_blocked", "rate_gbps", "value", "arrival", "holding", "requested")


class Sessions(Struct):
    """Each session's request and members, in the rows that it has in the table of connections."""

    state: State
    connections: Connections
    members: Membership
    is_blocked: Flags  # [session] if so, it has no trees, and is followed only for its members
    rate_gbps: Floats  # [session]
    value: Floats  # [session]
    arrival: Floats  # [session] as its request gave it
    holding: Floats  # [session]
    requested: Flags2  # [session, node] the destinations of its request
    # The session that was lifted last:
    current: int
    working: Forest
    backup: Forest

    def __init__(self, state: State, connections: Connections, members: Membership) -> None:
        self.state, self.connections, self.members = state, connections, members
        self.rate_gbps, self.value, self.arrival, self.holding = floats(4, 0)
        self.is_blocked, self.requested = np.zeros(0, bool), members.status > 0
        self.working, self.backup = Forest(state), Forest(state)

    def make_room(self) -> None:
        """Add the rows that the table of connections has gained."""
        if more := len(self.connections.heap) - len(self.value):
            self.members.add_rows(more)
            for name in _COLUMNS:
                column = getattr(self, name)
                setattr(self, name, np.pad(column, [(0, more), (0, 0)][: column.ndim]))


@inline
def record_request(sessions: Sessions) -> None:
    """Give the request that has arrived the next free row, and empty forests."""
    state, table, request = sessions.state, sessions.connections, sessions.state.request
    session = sessions.current = table.heap[table.size]
    sessions.rate_gbps[session], sessions.value[session] = request.rate_gbps, request.value
    sessions.arrival[session], sessions.holding[session] = request.arrival, request.holding
    for node in range(state.network.graph.nodes):
        sessions.requested[session, node] = False
    for node in request.destinations[: request.size]:
        sessions.requested[session, node] = True
    table.first_tree[session], table.source[session] = NOWHERE, request.source
    clear(state, sessions.working)
    clear(state, sessions.backup)


@inline
def _recall_request(sessions: Sessions, session: int) -> None:
    """Make the current request a session's, for its members that are served or waiting."""
    state, table, request = sessions.state, sessions.connections, sessions.state.request
    request.number, request.source, request.size = table.number[session], table.source[session], 0
    request.value = sessions.value[session]
    set_rate(request, state.network, sessions.rate_gbps[session])
    for node in range(state.network.graph.nodes):
        if sessions.members.status[session, node] >= WAITING:
            add_destination(request, state.network, node)


@kernel
def _read_forest(sessions: Sessions, role: int, forest: Forest) -> None:
    """Copy the trees of one role, as far as they lead to served members over working links."""
    state, table, graph = sessions.state, sessions.connections, sessions.state.network.graph
    row, status = table.first_tree[sessions.current], sessions.members.status[sessions.current]
    clear(state, forest)
    while row != NOWHERE:
        if table.role[row] == role:
            tree = start_tree(state, forest)
            for hop in range(table.hops[row]):
                link = table.links[row, hop]
                is_lit = contains(state, forest, tree, graph.tail[link])
                if is_lit and not is_down(state.network, link):
                    add_link(state, forest, tree, link)
                    if table.serves[row, hop] and status[graph.head[link]] == SERVED:
                        forest.tree_of[graph.head[link]] = tree
            prune(state, forest, tree)
            set_format(state, forest, tree, table.modulation[row])
            forest.first_slot[tree] = table.first_slot[row]
            forest.size -= forest.hops[tree] == 0
        row = table.next_tree[row]
    forest.status = PLACED


@kernel
def release_trees(sessions: Sessions) -> None:
    """Free the slots of all the current session's trees."""
    tear_down(sessions.state, sessions.connections, sessions.current)


@kernel
def hold(sessions: Sessions, forest: Forest, role: int) -> None:
    """Establish a forest's trees in the current session."""
    add_trees(sessions.state, sessions.connections, sessions.current, forest, role)


@kernel
def lift(sessions: Sessions, session: int) -> None:
    """Make a session the current one, copy its trees into the two forests, and free their slots."""
    sessions.current = session
    _recall_request(sessions, session)
    _read_forest(sessions, WORKING, sessions.working)
    _read_forest(sessions, BACKUP, sessions.backup)
    release_trees(sessions)


@inline
def put_back(sessions: Sessions) -> None:
    """Establish the current session's two forests."""
    hold(sessions, sessions.working, WORKING)
    if sessions.backup.size:
        hold(sessions, sessions.backup, BACKUP)


@inline
def _is_same_path(state: State, old: Forest, new: Forest, node: int) -> bool:
    """Return whether two forests reach a node by the same links, slots and modulation format."""
    a, b = old.tree_of[node], new.tree_of[node]
    same = old.first_slot[a] == new.first_slot[b] and old.modulation[a] == new.modulation[b]
    while same and node != state.request.source:
        same = old.via[a, node] == new.via[b, node]
        node = state.network.graph.tail[old.via[a, node]]
    return same


@kernel
def count_interrupted(sessions: Sessions, forest: Forest) -> int:
    """Count the served members whose path or slots would change if `forest` replaced all trees."""
    state, count = sessions.state, 0
    for node in state.request.destinations[: state.request.size]:
        old = sessions.backup if sessions.working.tree_of[node] == NOWHERE else sessions.working
        count += old.tree_of[node] != NOWHERE and not _is_same_path(state, old, forest, node)
    return count
