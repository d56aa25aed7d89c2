"""GNPy's JSON. The nodes are its ROADMs, and a link is a chain of fibres, amplifiers and joints."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from eon_gym.errors import quote
from eon_gym.network.formats.attributes import KM_PER_UNIT
from eon_gym.network.formats.records import label, records
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _network_in(source: Source) -> dict[str, Any]:
    """Return the JSON object that holds GNPy's elements and connections, or else {}."""
    content = source.json or {}
    content = content.get("gnpy-network-topology:topology", content)
    is_network = isinstance(content, dict) and {"elements", "connections"} <= content.keys()
    return content if is_network else {}


def _read(file: Source) -> RawTopology:
    raw, content = file.new_topology("gnpy-json", directed=True), _network_in(file)
    raw.geographic = False
    elements: dict[Hashable, dict[str, Any]] = {}
    for place, element in records(raw, content["elements"], "element"):
        uid = label(raw, element, ("uid",), place)
        if elements.setdefault(uid, element) is not element:
            raise raw.error(place, f"{quote(uid)} is declared twice.")
    onward = defaultdict(list)
    for place, connection in records(raw, content["connections"], "connection"):
        ends = [label(raw, connection, (key,), place) for key in ("from_node", "to_node")]
        for end in ends:
            if end not in elements:
                raise raw.error(place, f"it names an unknown element, {quote(end)}.")
        onward[ends[0]].append(ends[1])

    kinds = {uid: str(element.get("type")).rpartition(":")[2] for uid, element in elements.items()}
    terminals = _terminals(kinds, onward)
    for uid, element in elements.items():
        if kinds[uid] in ("Roadm", "Transceiver") and uid not in terminals:
            location = _inside(_inside(element, "metadata"), "location")
            raw.add_node(uid, quote(uid), location.get("longitude"), location.get("latitude"))
    passed: set[Hashable] = set()
    for source in list(raw.nodes):
        for uid in onward[source]:
            km = 0.0
            while uid not in raw.nodes and uid not in terminals:
                if uid in passed or len(onward[uid]) != 1:
                    raise raw.error(quote(uid), "the line forks, loops or ends before a ROADM.")
                passed.add(uid)
                if kinds[uid] in ("Fiber", "RamanFiber"):
                    km += _fibre_km(raw, _inside(elements[uid], "params"), quote(uid))
                uid = onward[uid][0]
            if uid in raw.nodes:
                raw.add_link(source, uid, km, f"the line from {quote(source)}")
    return raw


def _terminals(kinds: dict[Hashable, str], onward: dict[Hashable, list[Hashable]]) -> set[Hashable]:
    """Return the transceivers that are attached to a ROADM, and so are not nodes."""
    pairs = [(a, b) for a, targets in onward.items() for b in targets]
    pairs += [(b, a) for a, b in pairs]
    return {a for a, b in pairs if (kinds[a], kinds[b]) == ("Transceiver", "Roadm")}


def _inside(record: dict[str, Any], key: str) -> dict[str, Any]:
    """Return the JSON object under a key, or {} if there is none."""
    return record[key] if isinstance(record.get(key), dict) else {}


def _fibre_km(raw: RawTopology, parameters: dict[str, Any], place: str) -> float:
    unit = str(parameters.get("length_units", "km"))
    if unit not in KM_PER_UNIT:
        raise raw.error(place, f"the unit {quote(unit)} is unknown. Use km or m.")
    return raw.length(parameters.get("length"), place) * KM_PER_UNIT[unit]


FORMAT = FileFormat(_network_in, _read)
