"""Turns the links that a user proposes into a tree of a forest, or says why they form none."""

from collections.abc import Iterable, Sequence

import numpy as np

from eon_gym.compiled import Flags, Ints, Struct, entry, inline, ints
from eon_gym.compiled.kernels import direct
from eon_gym.errors import InputError, quote
from eon_gym.forests.forest import NOWHERE, Forest, add_link, contains, modulate, start_tree
from eon_gym.forests.state import State
from eon_gym.network.topology import Topology

_FAULTS = (
    "",
    "link {} closes a loop.",
    "a tree has links that the source does not lead to.",
    "a tree does not reach {}.",
    "a branch ends at {}, which its tree does not serve.",
)
_NO_FAULT, _LOOP, _DETACHED, _MISSED, _IDLE = range(len(_FAULTS))


class TreeReader(Struct):
    """The scratch space in which a user's links are checked and ordered."""

    links: Ints  # as the user gave them; NOWHERE once they are in the tree
    is_useful: Flags  # [node] whether the tree serves it or goes on from it
    culprit: int  # the link or the node at fault

    def __init__(self, topology: Topology) -> None:
        self.topology, self.links = topology, ints(0)
        self.is_useful = np.zeros(len(topology.nodes), bool)

    def read(self, state: State, forest: Forest, tree: int, pairs: Iterable[object]) -> None:
        """Make these links a forest's last tree, with its best format. Set `tree_of` first."""
        numbers = link_numbers(self.topology, pairs)
        if len(numbers) > len(self.links):
            self.links = ints(len(numbers))
        self.links[: len(numbers)] = numbers
        grow = direct(_grow_tree)
        if fault := grow(self, state, forest, tree, len(numbers)):
            labels = self.topology.links if fault == _LOOP else self.topology.nodes
            raise InputError(_FAULTS[fault].format(quote(labels[self.culprit])))


@entry
def _grow_tree(reader: TreeReader, state: State, forest: Forest, tree: int, count: int) -> int:
    """Add `count` links to a new tree, directed outwards and parents first; return any fault."""
    graph, forest.size, reader.culprit = state.network.graph, tree, 0
    start_tree(state, forest)
    for hop in range(-1, count):
        if hop == forest.hops[tree]:
            return _DETACHED
        node = state.request.source if hop < 0 else graph.head[forest.links[tree, hop]]
        reader.is_useful[node] = False
        for at in range(count):
            given = reader.links[at]
            if given != NOWHERE and node in (graph.tail[given], graph.head[given]):
                link = given if graph.tail[given] == node else graph.reverse[given]
                if contains(state, forest, tree, graph.head[link]):
                    reader.culprit = given
                    return _LOOP
                add_link(state, forest, tree, link)
                reader.links[at], reader.is_useful[node] = NOWHERE, True
    modulate(state, forest, tree)
    return _fault_of_leaves(reader, state, forest, tree)


@inline
def _fault_of_leaves(reader: TreeReader, state: State, forest: Forest, tree: int) -> int:
    """Check that a tree reaches all its destinations, and that each branch ends at one."""
    for node in state.request.destinations[: state.request.size]:
        if forest.tree_of[node] == tree:
            reader.is_useful[node], reader.culprit = True, node
            if not contains(state, forest, tree, node):
                return _MISSED
    for hop in range(forest.hops[tree]):
        reader.culprit = state.network.graph.head[forest.links[tree, hop]]
        if not reader.is_useful[reader.culprit]:
            return _IDLE
    return _NO_FAULT


def link_numbers(topology: Topology, pairs: Iterable[object]) -> list[int]:
    """Return the position in `topology.links` of each pair of nodes, which must be a link."""
    pairs = list(pairs)
    try:
        return [*map(topology.link_indices.__getitem__, pairs)]  # type: ignore[arg-type]
    except (KeyError, TypeError):
        return [_link_number(topology, pair) for pair in pairs]


def _link_number(topology: Topology, pair: object) -> int:
    """Return the number of a link whose ends may be a list or an array, and spelt as text."""
    link = tuple(pair) if isinstance(pair, Sequence | np.ndarray) else ()
    if len(link) == 2:
        link = tuple(topology.nodes[topology.index(node)] for node in link)
    if len(link) != 2 or link not in topology.link_indices:
        raise InputError(f"{quote(pair)} is not a link of the network.")
    return topology.link_indices[link]
