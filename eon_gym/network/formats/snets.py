"""The JSON of SNetS, in which a link's `size` is its km."""

from eon_gym.network.draft import Draft
from eon_gym.network.formats.records import label, records
from eon_gym.network.formats.source import Format, Source


def _recognises(source: Source) -> bool:
    links = (source.json or {}).get("links")
    first = links[0] if isinstance(links, list) and links else None
    return isinstance(first, dict) and {"destination", "size"} <= first.keys()


def _read(source: Source) -> Draft:
    draft, content = source.draft("snets-json", directed=True), source.json or {}
    for place, node in records(draft, content.get("nodes"), "node"):
        draft.add_node(label(draft, node, ("name",), place), place)
    for place, link in records(draft, content["links"], "link"):
        start, end = (label(draft, link, (key,), place) for key in ("source", "destination"))
        draft.add_link(start, end, link.get("size"), place)
    return draft


FORMAT = Format(_recognises, _read)
