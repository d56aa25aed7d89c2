"""Light-trees and light-forests, as users see them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from eon_gym.forests.admission import measure_receivers_from_python
from eon_gym.forests.forest import Forest
from eon_gym.forests.state import State
from eon_gym.network.topology import Node, Topology
from eon_gym.optics.network import Network
from eon_gym.traffic.current import CurrentRequest


@dataclass(frozen=True)
class LightTree:
    """An all-optical tree from a source, which holds the same slot block on all its links.

    Trees compare equal whatever their attributes from `snr_db` on.

    Attributes:
        links: The directed links, as (from, to). Each comes after the link that leads to it.
        destinations: The nodes that this tree serves.
        modulation: The modulation level, which counts the formats from 1 by rising capacity. By
            default 1 is BPSK, 2 is QPSK, 3 is 8-QAM and 4 is 16-QAM.
        width: The number of slots on each link, guard slots included.
        first_slot: The lowest slot of the block, counted from 0 through all bands and cores.
        snr_db: Each destination's SNR when the tree was placed, or None without the GN model.
        request_number: The request that the tree serves, counted from 0 at the first request of the
            episode's warm-up, or of a plan. It is None for a tree that belongs to neither.
        modulation_name: The name of its modulation format, such as "QPSK".
        core: The core that it lies in, counted from 0.
        band: The name of the band that it lies in, or None without the setting `bands`.
    """

    links: tuple[tuple[Node, Node], ...]
    destinations: tuple[Node, ...]
    modulation: int
    width: int
    first_slot: int
    snr_db: Mapping[Node, float] | None = field(default=None, compare=False, repr=False)
    request_number: int | None = field(default=None, compare=False, repr=False)
    modulation_name: str | None = field(default=None, compare=False, repr=False)
    core: int | None = field(default=0, compare=False, repr=False)
    band: str | None = field(default=None, compare=False, repr=False)

    @property
    def cost(self) -> int:
        """The slots that the tree takes in all: its width times its number of links."""
        return self.width * len(self.links)


@dataclass(frozen=True)
class LightForest:
    """The light-trees of one request, which together serve each destination exactly once.

    Attributes:
        trees: The trees, which all start at the request's source.
    """

    trees: tuple[LightTree, ...]

    @property
    def cost(self) -> int:
        """The slots that the forest takes in all: the sum of its trees' costs."""
        return sum(tree.cost for tree in self.trees)


def tree_as_json(tree: LightTree, with_names: bool = False) -> dict[str, Any]:
    """Return a tree as a dict for JSON. Any SNRs are listed in the order of the destinations.

    `with_names` adds the name of its format, its core and its band.
    """
    content = asdict(tree)
    for name in () if with_names else ("modulation_name", "core", "band"):
        del content[name]
    snr, _ = content.pop("snr_db"), content.pop("request_number")
    return content | ({"snr_db": [snr[node] for node in tree.destinations]} if snr else {})


def names_of(network: Network, modulation: int, first_slot: int) -> tuple[Any, ...]:
    """Return a LightTree's last three attributes: its format's name, its core and its band."""
    return network.format_names[modulation], *network.segments.core_and_band(first_slot)


def in_decibels(topology: Topology, noise: Mapping[int, float]) -> dict[Node, float] | None:
    """Convert NSRs by node index to SNRs in dB by node label; return None if there are none."""
    return {topology.nodes[node]: -10 * math.log10(one) for node, one in noise.items()} or None


def light_forest(topology: Topology, state: State, forest: Forest, placed: int = 0) -> LightForest:
    """Convert a kernel's forest for the current request to a LightForest with node labels.

    With the GN model, the first `placed` trees also get their receivers' SNRs.
    """
    if placed and state.network.noise.is_on:
        measure_receivers_from_python(state, forest, placed)
    return forest_for(topology, state.network, state.request, forest, placed)


def forest_for(
    topology: Topology, network: Network, request: CurrentRequest, forest: Forest, placed: int
) -> LightForest:
    """Convert a forest for any request. The first `placed` trees' receivers have been measured."""
    tree_of, placed = forest.tree_of.item, placed * network.noise.is_on
    served: list[list[int]] = [[] for _ in range(forest.size)]
    for node in request.destinations[: request.size].tolist():
        if 0 <= tree_of(node) < len(served):
            served[tree_of(node)].append(node)
    trees, link_at, node_at = [], topology.links.__getitem__, topology.nodes.__getitem__
    number = request.number if request.number >= 0 else None
    for tree, nodes in enumerate(served):
        links = map(link_at, forest.links[tree, : forest.hops.item(tree)].tolist())
        snr = None
        if tree < placed:
            snr = in_decibels(topology, {at: forest.received[at] for at in nodes})
        block = forest.modulation.item(tree), forest.width.item(tree), forest.first_slot.item(tree)
        names = names_of(network, block[0], block[2])
        values = tuple(links), tuple(map(node_at, nodes)), *block, snr, number, *names
        trees.append(made := object.__new__(LightTree))  # a frozen class's `__init__` is slow
        vars(made).update(zip(LightTree.__match_args__, values))  # noqa: B905 (`strict` is too)
    return LightForest(tuple(trees))
