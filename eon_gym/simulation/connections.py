"""The table of connections: each request that is in service, and the trees that serve it.

A request in service is called a session. Only `add_trees`, `tear_down` and the retuning of a tree
in `retuning.py` change its trees. Each raises the spectrum's version, which caches go by.
"""

import math
from collections.abc import Callable

import numpy as np

from eon_gym.compiled import (
    Flags2,
    Floats,
    Floats2,
    Indices2,
    Ints,
    Shorts2,
    Struct,
    entry,
    floats,
    inline,
    ints,
    kernel,
)
from eon_gym.forests.admission import activate_tree, deactivate_tree, measure_receivers
from eon_gym.forests.fitting import take_slots
from eon_gym.forests.forest import NOWHERE, Forest
from eon_gym.forests.light_forest import LightForest, LightTree, in_decibels, names_of
from eon_gym.forests.state import State
from eon_gym.network.topology import Topology
from eon_gym.optics.network import Network
from eon_gym.optics.spectrum import release

WORKING, BACKUP = range(2)  # a tree's role
_FIRST_ROWS = 64
_OF_SESSIONS = ("number", "source", "arrival", "departure", "first_tree")
_OF_TREES = ("session", "next_tree", "role", "modulation", "first_slot", "width", "hops")


class Connections(Struct):
    """The table has a row for each session and each tree, for as long as it is in service."""

    network: Network
    size: int  # sessions in service
    spare_rows: int  # that a step needs besides the row of the request that it serves
    heap: Ints  # those sessions as a binary heap by departure, and then the free rows
    number: Ints  # [session] of its request
    source: Ints  # [session]
    arrival: Floats  # [session]
    departure: Floats  # [session]
    first_tree: Ints  # [session]

    trees: int  # in service
    most_trees: int  # that one step can add
    free_tree: int  # the first free row; the others follow by `next_tree`
    session: Ints  # [tree] NOWHERE for a free row
    next_tree: Ints  # [tree] of the same session, or NOWHERE
    role: Ints  # [tree]
    modulation: Ints  # [tree]
    first_slot: Ints  # [tree]
    width: Ints  # [tree]
    hops: Ints  # [tree] its number of links
    links: Shorts2  # [tree, hop] each after the link that leads to it
    serves: Flags2  # [tree, hop] whether the tree serves the node that the link enters
    received: Floats2  # [tree, hop] with a noise model, that node's 1 / SNR at admission
    owner: Indices2  # [link, slot] the tree whose block starts there; stale once that has left

    # The session that was established last. Its rows stay readable until the next one is.
    latest_number: int
    latest_size: int
    latest_trees: Ints  # [latest_size]

    def __init__(self, state: State) -> None:
        self.most_trees, self.heap = len(state.request.destinations), np.arange(_FIRST_ROWS)
        trees, hops = _FIRST_ROWS + self.most_trees, state.network.graph.nodes - 1
        for name in (*_OF_SESSIONS, *_OF_TREES):
            setattr(self, name, ints(trees if name in _OF_TREES else _FIRST_ROWS))
        self.links, self.serves = np.zeros((trees, hops), np.int16), np.zeros((trees, hops), bool)
        self.received = floats(trees, hops * state.network.noise.is_on)
        self.owner = np.zeros((len(state.spectrum.used), state.network.slots), np.int32)
        self.latest_trees, self.network = ints(self.most_trees), state.network
        self.clear()

    def clear(self) -> None:
        """Forget all sessions, without touching the spectrum."""
        _clear(self)

    def make_room(self) -> None:
        """Double the table's rows if the next request might not fit. Kernels cannot allocate."""
        if self.size + self.spare_rows >= (rows := len(self.heap)):
            self.heap = np.append(self.heap, np.arange(rows, 2 * rows))
            self._double(*_OF_SESSIONS)
        if self.trees + self.most_trees > (rows := len(self.session)):
            self._double(*_OF_TREES, "links", "serves", "received")
            self.session[rows:] = NOWHERE
            self.next_tree[rows:] = [*range(rows + 1, 2 * rows), self.free_tree]
            self.free_tree = rows

    def _double(self, *columns: str) -> None:
        for name in columns:
            setattr(self, name, np.concatenate([getattr(self, name)] * 2))

    def light_trees(self, topology: Topology) -> tuple[LightTree, ...]:
        """Return the established trees, in an order that does not reveal their departures."""
        rows = np.flatnonzero(self.session != NOWHERE).tolist()
        rows.sort(key=lambda tree: _sort_key(self, tree))
        return tuple(self.light_tree(topology, tree) for tree in rows)

    def latest_forest(self, topology: Topology) -> LightForest:
        """Return the forest that was established last, even if it has departed since."""
        rows = self.latest_trees[: self.latest_size].tolist()
        return LightForest(tuple(self.light_tree(topology, at, self.latest_number) for at in rows))

    def light_tree(self, topology: Topology, tree: int, number: int | None = None) -> LightTree:
        """Return a row as a `LightTree`. Give its request's `number` if the session has left."""
        links, serves = (
            self.links[tree, : self.hops.item(tree)].tolist(),
            self.serves[tree].tolist(),
        )
        head = topology.link_ends[:, 1].item
        served = sorted((head(link), hop) for hop, link in enumerate(links) if serves[hop])
        noise = {node: self.received[tree, hop] for node, hop in served if self.received.size}
        modulation, first_slot = self.modulation.item(tree), self.first_slot.item(tree)
        return LightTree(
            tuple(topology.links[link] for link in links),
            tuple(topology.nodes[node] for node, _ in served),
            *(modulation, self.width.item(tree), first_slot),
            in_decibels(topology, noise),
            self.number.item(self.session[tree]) if number is None else number,
            *names_of(self.network, modulation, first_slot),
        )

    def redraw_departures(self, draw: Callable[[Floats], Floats]) -> None:
        """Give each session a new departure, which `draw` makes from its arrival.

        A time is drawn for each tree, and a session takes its first. Sessions take turns by their
        lowest `sort_key`, so that the new times do not depend on the old ones.
        """
        lowest, trees = ints(self.size), ints(self.size)
        _describe_sessions(self, lowest, trees)
        turns = lowest.argsort()
        sessions, trees = self.heap[turns], trees[turns]
        drawn = draw(self.arrival[sessions].repeat(trees))[trees.cumsum() - trees]
        self.departure[sessions] = drawn
        self.heap[: self.size] = sessions[drawn.argsort()]  # a sorted array is a heap


@inline
def is_full(table: Connections) -> bool:
    """Return whether Python must call `make_room` before the next request is served."""
    is_out_of_rows = table.size + table.spare_rows >= len(table.heap)
    return is_out_of_rows or table.trees + table.most_trees > len(table.session)


@inline
def sort_key(table: Connections, tree: int) -> int:
    """Pack a tree's format, links and slots into a number that does not reveal its departure."""
    last_link = int(table.links[tree, max(table.hops[tree] - 1, 0)])
    slots = table.first_slot[tree] << 16 | table.width[tree]
    return table.modulation[tree] << 48 | last_link << 32 | slots


@inline
def tree_with_key(table: Connections, key: int) -> int:
    """Return the established tree that has this `sort_key`, or NOWHERE."""
    tree = int(table.owner[key >> 32 & 0xFFFF, key >> 16 & 0xFFFF])
    return tree if table.session[tree] != NOWHERE and sort_key(table, tree) == key else NOWHERE


@entry
def _sort_key(table: Connections, tree: int) -> int:
    return sort_key(table, tree)


@entry
def _clear(table: Connections) -> None:
    table.size = table.trees = table.free_tree = 0
    for tree in range(len(table.session)):
        table.session[tree], table.next_tree[tree] = NOWHERE, tree + 1


@entry
def _describe_sessions(table: Connections, lowest_key: Ints, trees: Ints) -> None:
    """For each place in the heap, find its session's lowest `sort_key` and count its trees."""
    for place in range(table.size):
        tree = table.first_tree[table.heap[place]]
        lowest_key[place] = sort_key(table, tree)
        while tree != NOWHERE:
            lowest_key[place] = min(lowest_key[place], sort_key(table, tree))
            trees[place] += 1
            tree = table.next_tree[tree]


@inline
def _sift_up(table: Connections, place: int, session: int) -> None:
    """Put a session at this empty place of the heap, or as far above it as it belongs."""
    while place and table.departure[table.heap[(place - 1) >> 1]] > table.departure[session]:
        table.heap[place] = table.heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    table.heap[place] = session


@inline
def _pop(table: Connections) -> int:
    """Take the session that departs first off the heap, and free its row."""
    heap, session, place = table.heap, table.heap[0], 0
    table.size -= 1
    last = heap[table.size]
    while 2 * place + 1 < table.size:
        child = 2 * place + 1
        child += table.departure[heap[child + 1]] < table.departure[heap[child]]
        heap[place], place = heap[child], child
    if place < table.size:
        _sift_up(table, place, last)
    heap[table.size] = session
    return session


@inline
def _add_tree(state: State, table: Connections, session: int, forest: Forest, at: int) -> None:
    """Give one of a forest's trees a row. `state.needed` marks the request's destinations."""
    tree = table.latest_trees[at] = table.free_tree
    table.free_tree, table.trees = table.next_tree[tree], table.trees + 1
    table.next_tree[tree], table.first_tree[session] = table.first_tree[session], tree
    table.session[tree], table.modulation[tree] = session, forest.modulation[at]
    table.first_slot[tree], table.width[tree] = forest.first_slot[at], forest.width[at]
    table.hops[tree] = forest.hops[at]
    for hop in range(forest.hops[at]):
        link = table.links[tree, hop] = forest.links[at, hop]
        node, table.owner[link, forest.first_slot[at]] = state.network.graph.head[link], tree
        table.serves[tree, hop] = state.needed[node] & (forest.tree_of[node] == at)
        if state.network.noise.is_on:
            table.received[tree, hop] = forest.received[node]
    activate_tree(state, forest, at)


@inline
def add_trees(state: State, table: Connections, session: int, forest: Forest, role: int) -> None:
    """Establish the trees of a placed forest for the current request, as part of a session.

    If any of their slots is in use or off the band, it raises and changes nothing.
    """
    take_slots(state, forest, 0, forest.size)
    request = state.request
    state.spectrum.version, state.is_served = state.spectrum.version + 1, True
    state.transmitters_in_use[request.source] += forest.size
    if state.network.noise.is_on:
        measure_receivers(state, forest, forest.size)
    table.latest_number, table.latest_size = request.number, forest.size
    for at in range(request.size):
        state.needed[request.destinations[at]] = True
    for tree in range(forest.size):
        table.role[table.free_tree] = role
        _add_tree(state, table, session, forest, tree)
    for at in range(request.size):
        state.needed[request.destinations[at]] = False


@inline
def open_session(state: State, table: Connections) -> None:
    """Put the next free row in service, for the current request."""
    request, session = state.request, table.heap[table.size]
    table.number[session], table.source[session] = request.number, request.source
    table.arrival[session], table.departure[session] = request.begins, request.ends
    _sift_up(table, table.size, session)
    table.size += 1


@kernel
def establish(state: State, table: Connections, forest: Forest) -> None:
    """Make the current request a session, in the slots of a placed forest, or raise."""
    table.first_tree[table.heap[table.size]] = NOWHERE
    add_trees(state, table, table.heap[table.size], forest, WORKING)
    open_session(state, table)


@inline
def tear_down(state: State, table: Connections, session: int) -> None:
    """Free the slots, the transmitters and the rows of a session's trees."""
    state.spectrum.version += 1
    while table.first_tree[session] != NOWHERE:
        tree = table.first_tree[session]
        links, first = table.links[tree, : table.hops[tree]], table.first_slot[tree]
        for hop in range(len(links)):
            release(state.spectrum, links[hop], first, table.width[tree])
        deactivate_tree(state, links, first, table.width[tree])
        state.transmitters_in_use[table.source[session]] -= 1
        table.first_tree[session], table.session[tree] = table.next_tree[tree], NOWHERE
        table.next_tree[tree], table.free_tree, table.trees = table.free_tree, tree, table.trees - 1


@inline
def end_first_session(state: State, table: Connections) -> None:
    """Tear down the session that departs first, and free its row."""
    tear_down(state, table, _pop(table))


@kernel
def release_expired(state: State, table: Connections) -> None:
    """Tear down every session that departs by the time the current request arrives."""
    while table.size and table.departure[table.heap[0]] <= state.request.begins:
        end_first_session(state, table)


@kernel
def paint_departures(state: State, table: Connections, leaves: Floats2) -> None:
    """Fill a grid [link, slot] with when each slot is freed, and with -inf where it is free."""
    for link in range(leaves.shape[0]):
        for slot in range(leaves.shape[1]):
            leaves[link, slot] = -math.inf
    for tree in range(len(table.session)):
        for hop in range(table.hops[tree] if table.session[tree] != NOWHERE else 0):
            link, first = table.links[tree, hop], table.first_slot[tree]
            departure = table.departure[table.session[tree]]
            for slot in range(first, first + table.width[tree]):
                leaves[link, slot] = leaves[state.network.shared_with[link], slot] = departure
