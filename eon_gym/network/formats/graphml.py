"""GraphML, as the Topology Zoo and NetworkX write it."""

import warnings
from pathlib import Path

from eon_gym.errors import quote
from eon_gym.files.text import error_at
from eon_gym.network.draft import Draft
from eon_gym.network.formats.graph import read_graph
from eon_gym.network.formats.markup import Document


def read_graphml(path: Path, text: str, document: Document) -> Draft:
    """`document` is the same text, already parsed, so it is known to declare no entity."""
    import networkx as nx

    # NetworkX would make up a node that a link names, and merge nodes that share an id.
    declared = Draft(str(path), "graphml")
    for node in document.root.iter("node"):
        declared.add_node(node.get("id"), document.lines[node])
    for edge in document.root.iter("edge"):
        declared.add_link(edge.get("source"), edge.get("target"), None, document.lines[edge])
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
    except Exception as error:  # the parser lets several kinds escape
        raise error_at(path, None, f"the GraphML cannot be read: {quote(error)}.") from None
    return read_graph(graph, str(path), "graphml")
