"""Node-link JSON, as NetworkX, XLRON and TopoHub write it, and Flex Net Sim's variant of it."""

from collections.abc import Hashable

from eon_gym.errors import quote
from eon_gym.network.formats.attributes import coordinates_of, length_of
from eon_gym.network.formats.records import label, records
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import Demands, RawTopology
from eon_gym.network.topology import whole_label


def _read(file: Source) -> RawTopology:
    content = file.json or {}
    directed = content.get("directed")
    raw = file.new_topology("node-link-json", directed if isinstance(directed, bool) else None)
    nodes = content.get("nodes")
    if isinstance(nodes, list):
        nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    for place, node in records(raw, nodes, "node"):
        raw.add_node(label(raw, node, ("id", "name"), place), place, *coordinates_of(node))
    if "links" in content and content.get("edges"):
        raw.assume('"links" is read, and not "edges"')
    named = all(whole_label(node) is None for node in raw.nodes)
    at_position: dict[Hashable, Hashable] = {
        str(at): node for at, node in enumerate(raw.nodes) if named
    }
    for place, link in records(raw, content.get("links", content.get("edges")), "link"):
        source = label(raw, link, ("source", "src", "from"), place)
        target = label(raw, link, ("target", "dst", "to"), place)
        if source in at_position and target in at_position:  # as D3 and NetworkX 1 write links
            raw.assume("the numbers in links are taken as positions among the nodes, from 0")
            source, target = at_position[source], at_position[target]
        raw.add_link(source, target, length_of(raw, link, place), place)
        if "src" in link:
            raw.file_format = "flexnetsim-json"
        if "slots" in link:
            raw.assume("the file's slots per link are not used: the slots setting applies")
    return raw


def _demands(file: Source) -> Demands:
    """Read TopoHub's demands, which are at graph.demands[source][target]."""
    raw, graph, rows = file.new_topology(), (file.json or {}).get("graph"), []
    listed = graph.get("demands") if isinstance(graph, dict) else None
    for source, amounts in listed.items() if isinstance(listed, dict) else ():
        place = f"the demands of {quote(source)}"
        if not isinstance(amounts, dict):
            raise raw.error(place, f"{quote(amounts)} is not an object.")
        rows += [raw.demand(source, to, amount, place) for to, amount in amounts.items()]
    return Demands(rows, undirected=True)


FORMAT = FileFormat(lambda source: source.json is not None, _read, _demands)
