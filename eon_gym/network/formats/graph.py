"""NetworkX graphs."""

from typing import Any

from eon_gym.errors import quote
from eon_gym.network.formats.attributes import coordinates_of, length_of
from eon_gym.network.raw_topology import RawTopology


def read_graph(graph: Any, origin: str, file_format: str) -> RawTopology:
    raw = RawTopology(origin, file_format, directed=graph.is_directed())
    for node, attributes in graph.nodes(data=True):
        raw.add_node(node, f"node {quote(node)}", *coordinates_of(attributes))
    defaults = graph.graph.get("edge_default")  # as NetworkX reads GraphML
    for source, target, own in graph.edges(data=True):
        place = f"link {quote(source)} to {quote(target)}"
        attributes = defaults | own if isinstance(defaults, dict) else own
        raw.add_link(source, target, length_of(raw, attributes, place), place)
    return raw
