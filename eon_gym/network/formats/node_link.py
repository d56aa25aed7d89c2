"""Node-link JSON, as NetworkX, XLRON and TopoHub write it, and Flex Net Sim's variant of it."""

from collections.abc import Hashable

from eon_gym.errors import quote
from eon_gym.network.draft import Demands, Draft
from eon_gym.network.formats.attributes import coordinates_of, length_of
from eon_gym.network.formats.records import label, records
from eon_gym.network.formats.source import Format, Source
from eon_gym.network.topology import whole_label


def _read(file: Source) -> Draft:
    content = file.json or {}
    directed = content.get("directed")
    draft = file.draft("node-link-json", directed if isinstance(directed, bool) else None)
    nodes = content.get("nodes")
    if isinstance(nodes, list):
        nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    for place, node in records(draft, nodes, "node"):
        draft.add_node(label(draft, node, ("id", "name"), place), place, *coordinates_of(node))
    if "links" in content and content.get("edges"):
        draft.assume('"links" is read, and not "edges"')
    named = all(whole_label(node) is None for node in draft.nodes)
    at_position: dict[Hashable, Hashable] = {
        str(at): node for at, node in enumerate(draft.nodes) if named
    }
    for place, link in records(draft, content.get("links", content.get("edges")), "link"):
        source = label(draft, link, ("source", "src", "from"), place)
        target = label(draft, link, ("target", "dst", "to"), place)
        if source in at_position and target in at_position:  # as D3 and NetworkX 1 write links
            draft.assume("the numbers in links are taken as positions among the nodes, from 0")
            source, target = at_position[source], at_position[target]
        draft.add_link(source, target, length_of(draft, link, place), place)
        if "src" in link:
            draft.format = "flexnetsim-json"
        if "slots" in link:
            draft.assume("the file's slots per link are not used: the slots setting applies")
    return draft


def _demands(file: Source) -> Demands:
    """TopoHub's: graph.demands[source][target]."""
    draft, graph, rows = file.draft(""), (file.json or {}).get("graph"), []
    listed = graph.get("demands") if isinstance(graph, dict) else None
    for source, amounts in listed.items() if isinstance(listed, dict) else ():
        place = f"the demands of {quote(source)}"
        if not isinstance(amounts, dict):
            raise draft.error(place, f"{quote(amounts)} is not an object.")
        rows += [draft.demand(source, to, amount, place) for to, amount in amounts.items()]
    return Demands(rows, undirected=True)


FORMAT = Format(lambda source: source.json is not None, _read, _demands)
