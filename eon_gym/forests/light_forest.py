"""Light-trees and light-forests, as users see them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from eon_gym.forests.admission import measure_receivers_from_python
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.network.topology import Node, Topology


@dataclass(frozen=True)
class LightTree:
    """A tree from the source, which holds the same block of slots on all its links."""

    links: tuple[tuple[Node, Node], ...]  # each after the link that leads to it
    destinations: tuple[Node, ...]
    modulation: int  # the level m: 1 is BPSK
    width: int  # slots on each link, guard included
    first_slot: int  # counted from 0
    #: With a noise model, each destination's SNR when the tree was placed.
    snr_db: Mapping[Node, float] | None = field(default=None, compare=False, repr=False)
    #: Which request it serves, counted from 0 at the first of the episode's warm-up, or of a plan.
    request_number: int | None = field(default=None, compare=False, repr=False)

    @property
    def cost(self) -> int:
        """Slots taken, over all links."""
        return self.width * len(self.links)


@dataclass(frozen=True)
class LightForest:
    """The trees of one request, which between them serve each destination once."""

    trees: tuple[LightTree, ...]

    @property
    def cost(self) -> int:
        """Slots taken, over all links."""
        return sum(tree.cost for tree in self.trees)


def tree_as_json(tree: LightTree) -> dict[str, Any]:
    """`snr_db` is in the order of the destinations, and left out if it has none."""
    content = asdict(tree)
    snr, _ = content.pop("snr_db"), content.pop("request_number")
    return content | ({"snr_db": [snr[node] for node in tree.destinations]} if snr else {})


def in_decibels(topology: Topology, noise: Mapping[int, float]) -> dict[Node, float] | None:
    return {topology.nodes[node]: -10 * math.log10(one) for node, one in noise.items()} or None


def light_forest(topology: Topology, state: State, forest: Forest, placed: int = 0) -> LightForest:
    """Convert a forest."""
    request, tree_of = state.request, forest.tree_of.item
    served: list[list[int]] = [[] for _ in range(forest.size)]
    for node in request.destinations[: request.size].tolist():
        if 0 <= tree_of(node) < len(served):
            served[tree_of(node)].append(node)
    if placed := placed * state.network.noise.is_on:
        measure_receivers_from_python(state, forest, placed)
    trees, link_at, node_at = [], topology.links.__getitem__, topology.nodes.__getitem__
    number = request.number if request.number >= 0 else None
    for tree, nodes in enumerate(served):
        links = map(link_at, forest.links[tree, : forest.hops.item(tree)].tolist())
        snr = None
        if tree < placed:
            snr = in_decibels(topology, {at: forest.received[at] for at in nodes})
        block = forest.modulation.item(tree), forest.width.item(tree), forest.first_slot.item(tree)
        trees.append(LightTree(tuple(links), tuple(map(node_at, nodes)), *block, snr, number))
    return LightForest(tuple(trees))
