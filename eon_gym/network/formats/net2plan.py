"""Net2Plan's .n2p. Only its lowest layer is fibre."""

from collections.abc import Hashable
from typing import Any
from xml.etree.ElementTree import Element

from eon_gym.errors import quote
from eon_gym.files.text import tidy_text
from eon_gym.network.draft import Demands, Draft
from eon_gym.network.formats.source import Format, Source


def _names(source: Source) -> dict[Hashable, tuple[Hashable, int, Element]]:
    """By id: each node's name if all have their own, or else that id, with its line and element."""
    nodes = source.elements("node")
    names = [tidy_text(node.get("name", "")) for _, node in nodes]
    are_names = len(set(names) - {""}) == len(nodes)
    found: dict[Hashable, tuple[Hashable, int, Element]] = {}
    for (line, node), name in zip(nodes, names, strict=True):
        if node.get("id") in found:
            raise source.draft("").error(line, f"node {quote(node.get('id'))} is declared twice.")
        found[node.get("id")] = name if are_names else node.get("id"), line, node
    return found


def _layers(source: Source) -> list[Element]:
    """From the lowest: those with no link that another carries, and of those WDM or the default."""
    couplings = source.elements("layerCouplingDemand") + source.elements(
        "layerCouplingMulticastDemand"
    )
    carried = {
        link
        for _, one in couplings
        for link in one.get("upperLayerLinkId", one.get("upperLayerLinkIds", "")).split()
    }

    def height(layer: Element) -> tuple[bool, ...]:
        links = {link.get("id") for link in layer.iterfind("link")}
        is_wdm = "WDM" in layer.get("name", "").upper()
        is_default = layer.get("isDefaultLayer") == "true"
        return not links, bool(links & carried), not is_wdm, not is_default

    return sorted((layer for _, layer in source.elements("layer")), key=height)


def _ends(draft: Draft, names: dict[Hashable, Any], line: int, *ids: str | None) -> list[Hashable]:
    for one in (one for one in ids if one not in names):
        raise draft.error(line, f"it names an unknown node, {quote(one)}.")
    return [names[one][0] for one in ids]


def _read(source: Source) -> Draft:
    draft = source.draft("net2plan", directed=True)
    names = _names(source)
    layer, *above = _layers(source)
    draft.geographic = False  # they may be anything
    for name, line, node in names.values():
        draft.add_node(name, line, node.get("xCoord"), node.get("yCoord"))
    links = source.elements("link", layer)
    for line, link in links:
        start, end = _ends(
            draft, names, line, link.get("originNodeId"), link.get("destinationNodeId")
        )
        draft.add_link(start, end, link.get("lengthInKm"), line)
    if not any(link.km for link in draft.links):  # as it writes lengths that were never given
        draft.links = [link._replace(km=None) for link in draft.links]
    is_coupled = any(element.tag.startswith("layerCoupling") for _, element in source.elements("*"))
    if not is_coupled and any(other.find("link") is not None for other in above):
        draft.assume(f"of several layers, {quote(layer.get('name'))} is taken as the fibres")
    return draft


def _demands(source: Source) -> Demands:
    """Those of the lowest layer that has any."""
    draft, names, rows = source.draft(""), _names(source), []
    for line, one in next(
        filter(None, (source.elements("demand", layer) for layer in _layers(source))), ()
    ):
        start, end = _ends(draft, names, line, one.get("ingressNodeId"), one.get("egressNodeId"))
        rows.append(draft.demand(start, end, one.get("offeredTraffic"), line))
    return Demands(rows, undirected=False)


FORMAT = Format(
    lambda source: source.elements("layer") and source.elements("node"), _read, _demands
)
