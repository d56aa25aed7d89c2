"""Builders that users write in Python. What one returns is checked before it touches the engine."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.builders.builder import PythonBuilder, SharedCaches
from eon_gym.compiled import Ints, entry
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import whole
from eon_gym.forests.admission import ADMITTED, admits
from eon_gym.forests.fitting import formats_to_try, mark_unplaced, open_slots, take_format
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    ROUTED,
    UNROUTED,
    Forest,
    add_link,
    modulate,
    start_tree,
)
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.forests.state import State
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.bits import first_block
from eon_gym.optics.fibre import Fibre
from eon_gym.traffic.request import Request, altered


@dataclass(frozen=True, eq=False)
class NetworkState:
    """The view of the network that a user's builder gets with each request.

    `build_forest` takes each field as a keyword, so `build_forest(request=request, **vars(state))`
    runs a built-in builder on the same network.

    Attributes:
        topology: The nodes and links.
        occupancy: A grid [link, slot] that is True where a slot is in use, with links in the order
            of `topology.links`. It is the builder's own copy.
        slots: The number of slots on each link.
        alpha: The share of reach that splitting costs, or None with the GN model.
        guard_slots: The number of guard slots in each tree's block.
        reach_km: The reach of each modulation format from BPSK up, or None with the GN model.
        shared_spectrum: Whether both directions of a fibre pair share one spectrum.
        impairments: "reach" if trees are judged by length, or the GN model's `Fibre`.
        splitters: The nodes that can split light, or None if all can.
        transmitters: The number of transmitters at each node, or None for no limit.
        free_transmitters: Each node's unused transmitters, or None if there is no limit.
        max_rate_gbps: The highest bit rate in the traffic.
        fragmentation_weight: Whether the fragmentation-aware heuristics weight each link's "hop" or
            its "km".
    """

    topology: Topology
    occupancy: NDArray[np.bool_]
    slots: int
    alpha: float
    guard_slots: int
    reach_km: tuple[float, ...]
    shared_spectrum: bool = False
    impairments: str | Fibre = "reach"
    splitters: tuple[Node, ...] | None = None
    transmitters: int | None = None
    free_transmitters: Mapping[Node, int] | None = None
    max_rate_gbps: float = 125.0
    fragmentation_weight: str = "hop"


@dataclass(frozen=True)
class TreeProposal:
    """One light-tree that a user's builder proposes.

    eon-gym checks the tree, and works out its modulation format and width.

    Attributes:
        links: The tree's links as pairs of nodes, in any order and each in either direction. They
            must form a tree from the source in which every leaf is one of `destinations`.
        destinations: The request's destinations that this tree serves.
        first_slot: The lowest slot of the tree's block, counted from 0, or None for first-fit. A
            block that is not free raises an InputError when the proposal is checked.
    """

    links: Sequence[tuple[Node, Node]]
    destinations: Sequence[Node]
    first_slot: int | None = None


#: A user's builder. It gets the request without its holding time, and returns None to block it.
ForestBuilder = Callable[
    [Request, NetworkState],
    Iterable[TreeProposal | LightTree] | TreeProposal | LightTree | LightForest | None,
]


class CustomBuilder(PythonBuilder):
    """A builder that calls a user's function and checks the trees that it returns."""

    def __init__(self, caches: SharedCaches, name: str, function: ForestBuilder) -> None:
        self.name, self.function = name, function
        self.topology, self.optics = caches.topology, caches.optics
        self.settings: dict[str, Any] = caches.optics.keywords() | {
            "max_rate_gbps": caches.rates_gbps[1],
            "fragmentation_weight": "km" if caches.fragmentation_by_km else "hop",
        }

    def fill(self, state: State, forest: Forest) -> None:
        """Call the user's function on the current request, and put its trees in `forest`."""
        forest.status = UNROUTED
        request = altered(state.request.as_request(self.topology), holding=math.inf)
        settings, limit = dict(self.settings), self.optics.transmitters
        if limit:
            free = (limit - state.transmitters_in_use).tolist()
            settings["free_transmitters"] = dict(zip(self.topology.nodes, free, strict=True))
        shown = NetworkState(self.topology, state.spectrum.occupancy(), **settings)
        proposed = self.function(request, shown)
        try:
            if proposed is not None:
                self._check_and_place(state, forest, _trees_of(proposed))
        except InputError as error:
            raise InputError(f"Builder {quote(self.name)}, for {request}: {error}") from None

    def _check_and_place(
        self, state: State, forest: Forest, trees: list[TreeProposal | LightTree]
    ) -> None:
        """Check the proposed trees and add them to `forest`, those with given slots first."""
        groups = [[self.topology.index(node) for node in tree.destinations] for tree in trees]
        wanted = state.request.destinations[: state.request.size].tolist()
        if not all(groups) or sorted(node for group in groups for node in group) != wanted:
            raise InputError("each tree must serve someone, and each destination be served once.")
        forest.size, forest.tree_of[wanted] = 0, NOWHERE
        for at in sorted(range(len(trees)), key=lambda at: trees[at].first_slot is None):
            links = self._ordered_links(state.request.source, trees[at].links, groups[at])
            forest.tree_of[groups[at]] = forest.size
            _append_tree(state, forest, np.array(links))
            if forest.status == UNROUTED and not self._place(state, forest, trees[at]):
                forest.status = ROUTED  # the later trees are still checked, but not placed
        if forest.status == UNROUTED:
            forest.status, forest.refusal = PLACED, ADMITTED

    def _place(self, state: State, forest: Forest, tree: TreeProposal | LightTree) -> bool:
        """Assign slots to the forest's last tree, and return whether it got any.

        A LightTree must state the format and width that it needs. Under actual load it keeps its
        own format. A given first slot whose block is not free raises an InputError.
        """
        new, given, wanted = forest.size - 1, tree.first_slot, 0
        start = NOWHERE if given is None else whole("first_slot", given, 0, self.optics.slots - 1)
        if isinstance(tree, LightTree):
            wanted = int(forest.modulation[new])
            if state.adapts_formats:
                wanted = whole("modulation", tree.modulation, 1, self.optics.modulations)
            width = state.request.width[wanted]
            if wanted and (tree.modulation, tree.width) != (wanted, width):
                raise InputError(f"a tree needs modulation {wanted} and width {width}.")
        width = _place_last_tree(state, forest, start, wanted)
        if width and given is not None:
            raise InputError(f"slots {given} to {given + width - 1} are not free for a tree.")
        return bool(forest.first_slot[new] != NOWHERE)

    def _ordered_links(self, source: int, pairs: Iterable[object], group: list[int]) -> list[int]:
        """Check that links form a tree; return their numbers, directed outwards, parents first."""
        waiting = []
        for pair in pairs:
            link = tuple(pair) if isinstance(pair, Sequence | np.ndarray) else ()
            if len(link) == 2:
                link = tuple(self.topology.nodes[self.topology.index(node)] for node in link)
            if len(link) != 2 or link not in self.topology.link_indices:
                raise InputError(f"{quote(pair)} is not a link of the network.")
            waiting.append(self.topology.link_indices[link])
        ends, reached, ordered = self.topology.link_ends, [source], []
        for node in reached:
            for given in [number for number in waiting if node in ends[number]]:
                waiting.remove(given)
                link = self.topology.links[given]
                number = given if ends[given, 0] == node else self.topology.link_indices[link[::-1]]
                if ends[number, 1] in reached:
                    raise InputError(f"link {link} closes a loop.")
                reached.append(int(ends[number, 1]))
                ordered.append(number)
        if waiting:
            raise InputError("a tree has links that the source does not lead to.")
        if missed := set(group) - set(reached):
            raise InputError(f"a tree does not reach {quote(self.topology.nodes[missed.pop()])}.")
        if idle := set(reached) - set(ends[ordered, 0].tolist()) - set(group):
            leaf = quote(self.topology.nodes[idle.pop()])
            raise InputError(f"a branch ends at {leaf}, which its tree does not serve.")
        return ordered


def _trees_of(proposed: object) -> list[TreeProposal | LightTree]:
    """Return a user's builder's result as a list of trees, or raise if it has another type."""
    trees = proposed.trees if isinstance(proposed, LightForest) else proposed
    trees = [trees] if isinstance(trees, TreeProposal | LightTree) else trees
    if isinstance(trees, Iterable):
        trees = list(trees)
        if all(
            isinstance(tree, TreeProposal | LightTree)
            and isinstance(tree.links, Iterable)
            and isinstance(tree.destinations, Iterable)
            for tree in trees
        ):
            return trees
    raise InputError(
        f"it must return TreeProposals, a LightForest or None, not {quote(proposed)}. A policy is "
        "a function of the observation, or an object with predict()."
    )


@entry
def _append_tree(state: State, forest: Forest, links: Ints) -> None:
    """Add a tree with these links to a forest, and give it its best modulation format."""
    tree = start_tree(state, forest)
    for hop in range(len(links)):
        add_link(state, forest, tree, links[hop])
    modulate(state, forest, tree)


@entry
def _place_last_tree(state: State, forest: Forest, slot: int, wanted: int) -> int:
    """Place the last tree at `slot` (NOWHERE for first-fit) in format `wanted` (0 for any).

    If it fails because no slot block is free there, return the narrowest width that it could have
    had. Otherwise return 0, whether or not the tree was admitted.
    """
    tree, missing_width = forest.size - 1, 0
    open_slots(state, forest, tree)
    for modulation in formats_to_try(state, forest, forest.modulation[tree]):
        if wanted in (0, modulation) and take_format(state, forest, tree, modulation):
            first = first_block(state.row, forest.width[tree], max(slot, 0))
            forest.first_slot[tree] = first
            if first == NOWHERE or slot not in (NOWHERE, first):
                missing_width = 0 if forest.refusal else forest.width[tree]
                break
            if admits(state, forest, tree):
                return 0
    mark_unplaced(state, forest, tree)
    return missing_width
