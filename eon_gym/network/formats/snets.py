"""The JSON of SNetS, in which a link's `size` is its km."""

from eon_gym.network.formats.records import label, records
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _recognises(source: Source) -> bool:
    links = (source.json or {}).get("links")
    first = links[0] if isinstance(links, list) and links else None
    return isinstance(first, dict) and {"destination", "size"} <= first.keys()


def _read(source: Source) -> RawTopology:
    raw, content = source.new_topology("snets-json", directed=True), source.json or {}
    for place, node in records(raw, content.get("nodes"), "node"):
        raw.add_node(label(raw, node, ("name",), place), place)
    for place, link in records(raw, content["links"], "link"):
        start, end = (label(raw, link, (key,), place) for key in ("source", "destination"))
        raw.add_link(start, end, link.get("size"), place)
    return raw


FORMAT = FileFormat(_recognises, _read)
