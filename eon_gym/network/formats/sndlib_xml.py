"""SNDlib's XML format. It has coordinates and no lengths."""

from pathlib import Path

from eon_gym.errors import quote
from eon_gym.network.draft import Draft
from eon_gym.network.formats.markup import Document


def read_sndlib_xml(path: Path, document: Document) -> Draft:
    root, lines = document
    draft = Draft(str(path), "sndlib-xml")
    nodes = root.find("networkStructure/nodes")
    if nodes is None:
        cause = f"XML that starts with {quote(root.tag)} is neither GraphML nor an SNDlib network."
        raise draft.error(lines[root], cause)
    draft.geographic = nodes.get("coordinatesType") != "pixel"
    for node in nodes.iterfind("node"):
        x, y = node.findtext("coordinates/x"), node.findtext("coordinates/y")
        draft.add_node(node.get("id", "").strip(), lines[node], x, y)
    for link in root.iterfind("networkStructure/links/link"):
        source, target = link.findtext("source", ""), link.findtext("target", "")
        draft.add_link(source.strip(), target.strip(), None, lines[link])
    return draft
