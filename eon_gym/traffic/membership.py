"""Who asks to be a member of each session, as nodes join and leave.

Blocked sessions and refused members are followed too, so no action changes what is drawn. All
sessions' joins form one Poisson process, and all members' leaves another. Each has no memory, so
its next time is drawn again whenever its rate changes.
"""

import math

import numpy as np

from eon_gym.compiled import (
    Floats2,
    Indices2,
    Ints,
    Shorts2,
    Struct,
    Words,
    inline,
    ints,
    kernel,
    words,
)
from eon_gym.traffic.streams import below, uniform, waiting_time

#: A node's part in a session. All but the first have asked to be members.
ABSENT, UNSERVED, WAITING, SERVED = range(4)
NOBODY = -1
_JOINS, _LEAVES = range(2)


class Membership(Struct):
    """The members of all sessions. A session is a row of the table of connections."""

    join_rate: float  # of one session, on the simulation's clock
    leave_rate: float  # of one member
    most: int  # members of one session
    traffic_matrix: Floats2  # [source, destination]
    streams: Words
    next_join: float
    next_leave: float
    status: Shorts2  # [session, node] ABSENT, UNSERVED, WAITING or SERVED
    served: int  # members in all sessions
    asking: int  # members in all sessions, whether they are served or not
    listed: Ints  # [asking] each of those, as session * nodes + node
    place: Indices2  # [session, node] in that list

    def __init__(self, rates: tuple[float, float], most: int, traffic_matrix: Floats2) -> None:
        (self.join_rate, self.leave_rate), self.most = rates, most
        self.traffic_matrix, self.streams, self.listed = traffic_matrix, words(2), ints(0)
        self.status = np.zeros((0, len(traffic_matrix)), np.int16)
        self.place = np.zeros(self.status.shape, np.int32)

    def clear(self) -> None:
        """Forget all members."""
        self.status[:], self.served, self.asking = ABSENT, 0, 0
        self.next_join = self.next_leave = math.inf

    def add_rows(self, count: int) -> None:
        """Make room for so many more sessions."""
        self.status = np.pad(self.status, ((0, count), (0, 0)))
        self.place = np.pad(self.place, ((0, count), (0, 0)))
        self.listed = np.pad(self.listed, (0, count * self.most))


@kernel
def set_status(members: Membership, session: int, node: int, status: int) -> None:
    """Change a node's part in a session, and keep the counts and the list of members in step."""
    old, nodes = members.status[session, node], members.status.shape[1]
    members.status[session, node] = status
    members.served += int(status == SERVED) - int(old == SERVED)
    if old == ABSENT and status != ABSENT:
        members.listed[members.asking] = session * nodes + node
        members.place[session, node] = members.asking
        members.asking += 1
    elif old != ABSENT and status == ABSENT:
        members.asking -= 1
        last = members.listed[members.place[session, node]] = members.listed[members.asking]
        members.place[last // nodes, last % nodes] = members.place[session, node]


@inline
def schedule_join(members: Membership, sessions: int, now: float) -> None:
    """Draw the time of the next join to any of so many sessions."""
    members.next_join = now + waiting_time(members.streams, _JOINS, members.join_rate * sessions)


@inline
def schedule_leave(members: Membership, now: float) -> None:
    """Draw the time at which the next member of any session leaves."""
    rate = members.leave_rate * members.asking
    members.next_leave = now + waiting_time(members.streams, _LEAVES, rate)


@inline
def draw_joined(members: Membership, sessions: int) -> int:
    """Draw which of so many sessions is joined."""
    return below(members.streams, _JOINS, sessions)


@kernel
def draw_joiner(members: Membership, session: int, source: int) -> int:
    """Draw the node that joins a session, by the traffic matrix. A full session gets NOBODY."""
    weights, status, total, size = members.traffic_matrix[source], members.status[session], 0.0, 0
    for node in range(len(weights)):
        total += weights[node] * (status[node] == ABSENT)
        size += status[node] != ABSENT
    chosen, left = NOBODY, uniform(members.streams, _JOINS) * total
    for node in range(len(weights) if size < members.most else 0):
        if status[node] == ABSENT and weights[node] > 0 and left >= 0:
            chosen, left = node, left - weights[node]
    return chosen


@inline
def draw_leaver(members: Membership) -> tuple[int, int]:
    """Draw the session and the node of the member that leaves."""
    member = members.listed[below(members.streams, _LEAVES, members.asking)]
    return member // members.status.shape[1], member % members.status.shape[1]
