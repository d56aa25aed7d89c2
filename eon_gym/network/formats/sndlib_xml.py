"""SNDlib's XML format. It has coordinates and no lengths."""

from xml.etree.ElementTree import Element

from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import Demands, RawTopology


def _ends(element: Element) -> tuple[str, str]:
    return element.findtext("source", "").strip(), element.findtext("target", "").strip()


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("sndlib-xml")
    raw.geographic = source.element("networkStructure/nodes[@coordinatesType='pixel']") is None
    for line, node in source.elements("networkStructure/nodes/node"):
        x, y = node.findtext("coordinates/x"), node.findtext("coordinates/y")
        raw.add_node(node.get("id", "").strip(), line, x, y)
    for line, link in source.elements("networkStructure/links/link"):
        raw.add_link(*_ends(link), None, line)
    return raw


def _demands(source: Source) -> Demands:
    raw, listed = source.new_topology(), source.elements("demands/demand")
    rows = [raw.demand(*_ends(one), one.findtext("demandValue"), line) for line, one in listed]
    return Demands(rows, undirected=True)


FORMAT = FileFormat(
    lambda source: source.elements("networkStructure") or source.elements("demands"),
    _read,
    _demands,
)
