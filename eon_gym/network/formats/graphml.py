"""GraphML, as the Topology Zoo, NetworkX and yEd write it."""

from collections.abc import Callable, Hashable
from xml.etree.ElementTree import Element

from eon_gym.errors import quote
from eon_gym.files.text import tidy_text
from eon_gym.network.formats.attributes import coordinates_of, length_of
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _attributes(source: Source, kind: str) -> Callable[[Element], dict[str, str | None]]:
    """Return a function that gives a node's or an edge's data by name, with defaults."""
    keys = [key for _, key in source.elements("key") if key.get("for", "all") in (kind, "all")]
    names = {key.get("id"): name for key in keys if (name := key.get("attr.name"))}
    defaults = {key.get("id"): text for key in keys if (text := key.findtext("default"))}

    def of(element: Element) -> dict[str, str | None]:
        given = defaults | {one.get("key"): one.text or "" for one in element.iterfind("data")}
        return {names[key]: text.strip() or None for key, text in given.items() if key in names}

    return of


def _read(source: Source) -> RawTopology:
    graph = source.element("graph")
    raw = source.new_topology(
        "graphml", graph is not None and graph.get("edgedefault") == "directed"
    )
    if graph is None or graph.find(".//hyperedge") is not None:
        raise raw.error(1, "the GraphML has no graph, or one with hyperedges.")
    if len(source.elements("graph")) > 1:
        raw.assume("of several graphs, only the first is read")
    edges = source.elements(".//edge", graph)
    linked = {edge.get(end) for _, edge in edges for end in ("source", "target")}
    nodes = [
        (line, node)
        for line, node in source.elements(".//node", graph)
        if not _is_box(node, linked)
    ]
    drawn = [(node.findtext("data//NodeLabel") or "").strip() for _, node in nodes]
    are_names = len(set(drawn) - {""}) == len({node.get("id") for _, node in nodes}) == len(nodes)
    names: dict[Hashable, Hashable] = {}
    of_node, of_edge = _attributes(source, "node"), _attributes(source, "edge")
    for (line, node), name in zip(nodes, drawn, strict=True):
        names[node.get("id")] = tidy_text(name) if are_names else node.get("id")
        raw.add_node(names[node.get("id")], line, *coordinates_of(of_node(node)))
    for line, edge in edges:
        ends = [edge.get("source"), edge.get("target")]
        for end in (end for end in ends if end not in names):
            raise raw.error(line, f"the link names a group or an unknown node, {quote(end)}.")
        attributes = {"label": edge.findtext("data//EdgeLabel")} | of_edge(edge)
        raw.add_link(names[ends[0]], names[ends[1]], length_of(raw, attributes, line), line)
    return raw


def _is_box(node: Element, linked: set[str | None]) -> bool:
    """Return whether a node is only a group drawn around other nodes."""
    is_unlinked_group = node.find("graph/node") is not None and node.get("id") not in linked
    return "yfiles.foldertype" in node.attrib or is_unlinked_group


FORMAT = FileFormat(lambda source: source.xml and source.xml.root.tag == "graphml", _read)
