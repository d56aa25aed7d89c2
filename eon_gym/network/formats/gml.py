"""GML, as the Topology Zoo and NetworkX write it."""

import re
from pathlib import Path

from eon_gym.errors import quote
from eon_gym.files.stored import check_nesting
from eon_gym.files.text import error_at
from eon_gym.network.draft import Draft
from eon_gym.network.formats.graph import read_graph


def read_gml(path: Path, text: str) -> Draft:
    import networkx as nx

    check_nesting(path, text)
    # The Zoo lists parallel links without declaring a multigraph, which NetworkX refuses.
    text = re.sub(r"\bmultigraph[ \t]+0\b", "", text)
    text = re.sub(r"(^|\s)graph(\s*)\[", r"\1graph\2[ multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except Exception as error:  # the parser lets several kinds escape
        line = re.search(r" at \((\d+), \d+\)", str(error))
        cause = f"the GML is broken or cut off: {quote(error)}."
        raise error_at(path, int(line[1]) if line else None, cause) from None
    labels = {node: label for node, label in graph.nodes(data="label") if type(label) in (str, int)}
    if len({str(label).strip() for label in labels.values()} - {""}) == len(graph):
        graph = nx.relabel_nodes(graph, labels)
    return read_graph(graph, str(path), "gml")
