"""JSON in which each node lists its `connected_nodes` and its `position`, in metres on a plane."""

import math

from eon_gym.errors import quote
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _recognises(source: Source) -> bool:
    first = next(iter((source.json or {}).values()), None)
    return isinstance(first, dict) and "connected_nodes" in first


def _read(source: Source) -> RawTopology:
    raw, content = source.new_topology("connected-nodes-json", directed=True), source.json or {}
    raw.geographic = False
    for name, node in content.items():
        place = f"node {quote(name)}"
        if not isinstance(node, dict) or not isinstance(node.get("connected_nodes"), list):
            raise raw.error(place, 'it has no list of "connected_nodes".')
        position = node.get("position", [None, None])
        if not isinstance(position, list) or len(position) != 2:
            raise raw.error(place, '"position" must be x and y.')
        raw.add_node(name, place, *position)
    at = raw.coordinates
    for name, node in content.items():
        for other in map(str, node["connected_nodes"]):
            km = math.dist(at[name], at[other]) / 1000 if name in at and other in at else None
            raw.add_link(name, other, km, f"node {quote(name)}")
    if at:
        raw.assume('"position" is taken as metres on a plane, and each link as a straight line')
    return raw


FORMAT = FileFormat(_recognises, _read)
