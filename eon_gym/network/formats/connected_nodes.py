"""JSON in which each node lists its `connected_nodes` and its `position`, in metres on a plane."""

import math

from eon_gym.errors import quote
from eon_gym.network.draft import Draft
from eon_gym.network.formats.source import Format, Source


def _recognises(source: Source) -> bool:
    first = next(iter((source.json or {}).values()), None)
    return isinstance(first, dict) and "connected_nodes" in first


def _read(source: Source) -> Draft:
    draft, content = source.draft("connected-nodes-json", directed=True), source.json or {}
    draft.geographic = False
    for name, node in content.items():
        place = f"node {quote(name)}"
        if not isinstance(node, dict) or not isinstance(node.get("connected_nodes"), list):
            raise draft.error(place, 'it has no list of "connected_nodes".')
        position = node.get("position", [None, None])
        if not isinstance(position, list) or len(position) != 2:
            raise draft.error(place, '"position" must be x and y.')
        draft.add_node(name, place, *position)
    at = draft.coordinates
    for name, node in content.items():
        for other in map(str, node["connected_nodes"]):
            km = math.dist(at[name], at[other]) / 1000 if name in at and other in at else None
            draft.add_link(name, other, km, f"node {quote(name)}")
    if at:
        draft.assume('"position" is taken as metres on a plane, and each link as a straight line')
    return draft


FORMAT = Format(_recognises, _read)
