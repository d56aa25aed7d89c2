"""A network of nodes and fibres, as users see it."""

import functools
import numbers
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.errors import InputError, quote
from eon_gym.files.text import tidy_text

if TYPE_CHECKING:
    import networkx as nx

Node = Any  # the user's own label: an int, a string, or anything hashable from NetworkX

_WHOLE = re.compile(r"-?[0-9]{1,18}(\.0+)?")


def whole_label(label: Hashable) -> int | None:
    """Return the whole number that a label spells, such as 7 for "7.0", or else None."""
    if isinstance(label, numbers.Integral):
        return int(label)
    text = str(label)
    return int(text.partition(".")[0]) if _WHOLE.fullmatch(text) else None


@dataclass(frozen=True)
class Topology:
    """A network of nodes and directed fibre links. Make one with `load_topology`.

    Every fibre pair is two links of one length. Nodes are sorted by label, and links by their two
    ends, so results never depend on the order of a file's rows. A topology that is made by hand is
    checked wherever it is given.

    Attributes:
        nodes: The nodes' labels, sorted.
        links: Each directed link, as (source, target).
        lengths_km: Each link's length, in the order of `links`.
        name: The name of the bundled network, file or graph.
        format: The file format that it was read from, or "bundled" or "networkx".
        positions: The (longitude, latitude) of the nodes that have them, for drawing.
        assumptions: What was assumed in reading it.
        listed_nodes: The nodes in the order of its file, if it came from one.
    """

    nodes: tuple[Node, ...]
    links: tuple[tuple[Node, Node], ...] = field(repr=False)
    lengths_km: tuple[float, ...] = field(repr=False)
    name: str = field(default="", compare=False)
    format: str = field(default="", compare=False)
    positions: Mapping[Node, tuple[float, float]] = field(
        default_factory=dict, compare=False, repr=False
    )
    assumptions: tuple[str, ...] = field(default=(), compare=False, repr=False)
    listed_nodes: tuple[Node, ...] = field(default=(), compare=False, repr=False)

    @functools.cached_property
    def _indices(self) -> dict[Node, int]:
        spelt = {tidy_text(str(node)): index for index, node in enumerate(self.nodes)}
        return spelt | {node: index for index, node in enumerate(self.nodes)}

    def __contains__(self, node: Hashable) -> bool:
        """Return whether the network has this node. The label may be given as text."""
        return node in self._indices or whole_label(node) in self._indices

    def index(self, node: Node) -> int:
        """Find a node's position in `nodes`.

        Args:
            node: The node's label, which may be given as text.

        Returns:
            The position, from 0.

        Raises:
            InputError: If the network has no such node.
        """
        try:
            return self._indices[node if node in self._indices else whole_label(node)]
        except (KeyError, TypeError):
            some = [quote(label) for label in self.nodes]
            some[3:-1] = ["..."] if len(some) > 5 else some[3:-1]
            raise InputError(
                f"Unknown node {quote(node)}: the nodes of {self.name} are {', '.join(some)}."
            ) from None

    def to_networkx(self) -> "nx.DiGraph":
        """Give the network as a NetworkX graph, which `load_topology` also takes.

        Returns:
            A new `DiGraph` with an edge for each of `links`, whose length is its `length_km`. Nodes
            that have a position get a `longitude` and a `latitude`.
        """
        import networkx as nx

        graph = nx.DiGraph(name=self.name)
        graph.add_nodes_from(self.nodes)
        for node, (longitude, latitude) in self.positions.items():
            graph.nodes[node].update(longitude=longitude, latitude=latitude)
        for link, km in zip(self.links, self.lengths_km, strict=True):
            graph.add_edge(*link, length_km=km)
        return graph

    @functools.cached_property
    def link_indices(self) -> Mapping[tuple[Node, Node], int]:
        """Look up links by their two ends.

        Returns:
            A mapping from (source, target) to the link's position in `links`.
        """
        return {link: index for index, link in enumerate(self.links)}

    @functools.cached_property
    def link_ends(self) -> NDArray[np.int64]:
        """Give the two ends of every link as positions in `nodes`.

        Returns:
            A read-only array of shape (links, 2), with each link's source and then its target.
        """
        ends = np.array([(self.index(u), self.index(v)) for u, v in self.links], np.int64)
        ends.flags.writeable = False
        return ends

    @functools.cached_property
    def distances_km(self) -> NDArray[np.float64]:
        """Give the length of the shortest path between every two nodes.

        Returns:
            A read-only array of km, of shape (nodes, nodes). It is infinite where there is no path.
        """
        km = np.full((len(self.nodes), len(self.nodes)), np.inf)
        km[tuple(self.link_ends.T)] = self.lengths_km
        np.fill_diagonal(km, 0)
        for via in range(len(km)):
            np.minimum(km, km[:, via, None] + km[via], out=km)
        km.flags.writeable = False
        return km

    @property
    def diameter_km(self) -> float:
        """Give the network's diameter.

        Returns:
            The km of the longest shortest path, among the node pairs that a path joins.
        """
        return float(self.distances_km[np.isfinite(self.distances_km)].max())
