"""NetworkX graphs."""

from typing import Any

from eon_gym.errors import quote
from eon_gym.network.draft import Draft
from eon_gym.network.formats.attributes import coordinates_of, length_of


def read_graph(graph: Any, origin: str, format_name: str) -> Draft:
    draft = Draft(origin, format_name, directed=graph.is_directed())
    for node, attributes in graph.nodes(data=True):
        draft.add_node(node, f"node {quote(node)}", *coordinates_of(attributes))
    defaults = graph.graph.get("edge_default")  # as NetworkX reads GraphML
    for source, target, own in graph.edges(data=True):
        place = f"link {quote(source)} to {quote(target)}"
        attributes = defaults | own if isinstance(defaults, dict) else own
        draft.add_link(source, target, length_of(draft, attributes, place), place)
    return draft
