"""Checks that the links which a user proposes form a tree."""

from collections.abc import Iterable, Sequence

import numpy as np

from eon_gym.errors import InputError, quote
from eon_gym.network.topology import Topology


class TreeChecker:
    """Turns a user's pairs of nodes into the links of a tree, on one topology."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.ends: list[list[int]] = topology.link_ends.tolist()
        self.reverse = [topology.link_indices[head, tail] for tail, head in topology.links]

    def ordered_links(self, source: int, pairs: Iterable[object], group: list[int]) -> list[int]:
        """Check that links form a tree; return their numbers, directed outwards, parents first."""
        topology, ends, numbers = self.topology, self.ends, link_numbers(self.topology, pairs)
        waiting: dict[int, list[tuple[int, int]]] = {source: []}  # by node: the links at it
        for at, number in enumerate(numbers):
            tail, head = ends[number]
            waiting.setdefault(tail, []).append((at, number))
            waiting.setdefault(head, []).append((at, self.reverse[number]))
        reached, entered_by, ordered, idle = [source], {source: -1}, [], None
        for node in reached:
            for at, number in waiting[node]:
                if at != entered_by[node]:
                    if (head := ends[number][1]) in entered_by:
                        raise InputError(f"link {topology.links[numbers[at]]} closes a loop.")
                    entered_by[head] = at
                    reached.append(head)
                    ordered.append(number)
                    if len(waiting[head]) == 1 and head not in group:
                        idle = head
        if len(ordered) < len(numbers):
            raise InputError("a tree has links that the source does not lead to.")
        for node in group:
            if node not in entered_by:
                raise InputError(f"a tree does not reach {quote(topology.nodes[node])}.")
        if idle is not None:
            leaf = quote(topology.nodes[idle])
            raise InputError(f"a branch ends at {leaf}, which its tree does not serve.")
        return ordered

    def __deepcopy__(self, memo: dict[int, object]) -> "TreeChecker":
        return self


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
