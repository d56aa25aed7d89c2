"""GML, as the Topology Zoo and NetworkX write it."""

import re

from eon_gym.errors import quote
from eon_gym.files.stored import check_nesting
from eon_gym.files.text import error_at
from eon_gym.network.formats.graph import read_graph
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology

#: NetworkX would read 1e+03 as 1, and a key that is named e.
_STRING_OR_EXPONENT = re.compile(r'"[^"]*+"|#.*+|(?<![\w.])([0-9]++)(?=[eE][+-]?[0-9])')


def _read(source: Source) -> RawTopology:
    import networkx as nx

    path = source.path
    check_nesting(path, source.text)
    text = _STRING_OR_EXPONENT.sub(lambda found: found[0] + ".0" * bool(found[1]), source.text)
    # The Zoo lists parallel links without declaring a multigraph, which NetworkX refuses.
    text = re.sub(r"\bmultigraph[ \t]+0\b", "", text)
    text = re.sub(r"(^|\s)graph(\s*)\[", r"\1graph\2[ multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except Exception as error:  # the parser lets several kinds escape
        line = re.search(r" at \((\d+), \d+\)", str(error))
        cause = f"the GML is broken or cut off: {quote(error)}."
        raise error_at(path, int(line[1]) if line else None, cause) from None
    boxes = [node for node, is_group in graph.nodes(data="isGroup") if is_group == 1]  # of yEd
    if any(graph.degree(box) for box in boxes):
        raise error_at(path, None, "a link ends at a group, which is no node.")
    graph.remove_nodes_from(boxes)
    labels = {node: label for node, label in graph.nodes(data="label") if type(label) in (str, int)}
    if len({str(label).strip() for label in labels.values()} - {""}) == len(graph):
        graph = nx.relabel_nodes(graph, labels)
    return read_graph(graph, str(path), "gml")


FORMAT = FileFormat(lambda source: re.search(r"(?i)(^|\s)graph\s*\[", source.text), _read)
