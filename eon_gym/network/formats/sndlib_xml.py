"""SNDlib's XML format. It has coordinates and no lengths."""

from xml.etree.ElementTree import Element

from eon_gym.network.draft import Demands, Draft
from eon_gym.network.formats.source import Format, Source


def _ends(element: Element) -> tuple[str, str]:
    return element.findtext("source", "").strip(), element.findtext("target", "").strip()


def _read(source: Source) -> Draft:
    draft = source.draft("sndlib-xml")
    draft.geographic = source.element("networkStructure/nodes[@coordinatesType='pixel']") is None
    for line, node in source.elements("networkStructure/nodes/node"):
        x, y = node.findtext("coordinates/x"), node.findtext("coordinates/y")
        draft.add_node(node.get("id", "").strip(), line, x, y)
    for line, link in source.elements("networkStructure/links/link"):
        draft.add_link(*_ends(link), None, line)
    return draft


def _demands(source: Source) -> Demands:
    draft, listed = source.draft(""), source.elements("demands/demand")
    rows = [draft.demand(*_ends(one), one.findtext("demandValue"), line) for line, one in listed]
    return Demands(rows, undirected=True)


FORMAT = Format(
    lambda source: source.elements("networkStructure") or source.elements("demands"),
    _read,
    _demands,
)
