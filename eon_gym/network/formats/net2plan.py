"""Net2Plan's .n2p, of which only the lowest layer is fibre.

Its older form has no layers, and gives nodes by position.
"""

from collections.abc import Hashable
from typing import Any
from xml.etree.ElementTree import Element

from eon_gym.errors import quote, warn_once
from eon_gym.files.text import tidy_text
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import Demands, RawTopology

_DEMANDS = ("demand", "demandEntry", "multicastDemand")


def _names(source: Source) -> dict[Hashable, tuple[Hashable, int, Element]]:
    """Map each node's id to its label, line and element.

    The label is the node's name if all names differ, and otherwise its id.
    """
    nodes = source.elements("node") or source.elements("physicalTopology/node")
    names = [tidy_text(node.get("name", "")) for _, node in nodes]
    are_names = len(set(names) - {""}) == len(nodes)
    found: dict[Hashable, tuple[Hashable, int, Element]] = {}
    for (line, node), name in zip(nodes, names, strict=True):
        if (key := node.get("id", str(len(found)))) in found:
            raise source.new_topology().error(line, f"node {quote(key)} is declared twice.")
        found[key] = name if are_names else key, line, node
    return found


def _layers(source: Source) -> list[Element]:
    """Return the network's layers, with the likeliest fibre layer first.

    That is one whose links no other layer carries, and then the WDM or the default layer.
    """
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

    return sorted((one for _, one in source.elements("layer") or source.elements(".")), key=height)


def _ends(
    raw: RawTopology, names: dict[Hashable, Any], line: int, *ids: str | None
) -> list[Hashable]:
    """Return the labels of the nodes with these ids, and refuse an unknown id."""
    for one in (one for one in ids if one not in names):
        raise raw.error(line, f"it names an unknown node, {quote(one)}.")
    return [names[one][0] for one in ids]


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("net2plan", directed=True)
    names = _names(source)
    layer, *above = _layers(source)
    raw.geographic = False  # they may be anything
    for name, line, node in names.values():
        raw.add_node(name, line, node.get("xCoord"), node.get("yCoord"))
    if not (links := source.elements(".//link", layer)):
        raise raw.error(None, "this Net2Plan file has no links. Is it a traffic_matrix?")
    for line, link in links:
        start, end = _ends(
            raw, names, line, link.get("originNodeId"), link.get("destinationNodeId")
        )
        raw.add_link(start, end, link.get("lengthInKm", link.get("linkLengthInKm")), line)
    if not any(link.km for link in raw.links):  # as it writes lengths that were never given
        raw.links = [link._replace(km=None) for link in raw.links]
    if source.elements("node[@isUp='false']") or layer.findall("link[@isUp='false']"):
        raw.assume("nodes and links that are marked as down are taken as working")
    is_coupled = any(element.tag.startswith("layerCoupling") for _, element in source.elements("*"))
    if not is_coupled and any(other.find("link") is not None for other in above):
        raw.assume(f"of several layers, {quote(layer.get('name'))} is taken as the fibres")
    return raw


def _demands(source: Source) -> Demands:
    """Read the unicast and multicast demands of the lowest layer that has any."""
    raw, names, rows = source.new_topology(), _names(source), []
    layers = [
        [(line, one) for line, one in source.elements(".//*", layer) if one.tag in _DEMANDS]
        for layer in _layers(source)
    ]
    lowest, *above = [*filter(None, layers)] or [[]]
    if above:
        warn_once(f"{source.path.name}: the demands of higher layers are left out.")
    for line, one in lowest:
        ids = [one.get("ingressNodeId"), *one.get("egressNodeIds", "").split()]
        ids += [one.get("egressNodeId")] * (len(ids) == 1)
        start, *ends = _ends(raw, names, line, *ids) if names else ids
        offered = one.get("offeredTraffic", one.get("offeredTrafficInErlangs"))
        share = raw.number(offered, "demand", line) / len(ends)
        rows += [raw.demand(start, end, share, line) for end in ends]
        if len(ends) > 1:
            warn_once(
                f"{source.path.name}: each multicast demand is shared evenly among its "
                "destinations, and groups are drawn anew. To keep the groups, give a trace."
            )
    labels = tuple(name for name, _, _ in names.values())
    are_positions = all(label == str(at) for at, label in enumerate(labels))
    is_positional = not source.elements("layer/link")  # the older form, or traffic alone
    return Demands(rows, False, "net2plan" * is_positional, () if are_positions else labels)


def _recognises(source: Source) -> object:
    is_older = source.elements("physicalTopology") or source.elements(".//demandEntry")
    return is_older or (source.elements("layer") and source.elements("node"))


FORMAT = FileFormat(_recognises, _read, _demands)
