"""Turns a draft into a topology, and states each assumption that this takes."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from eon_gym.errors import quote
from eon_gym.limits import MAX_NODE_PAIRS
from eon_gym.network.draft import Draft
from eon_gym.network.topology import Node, Topology, whole_label

EARTH_RADIUS_KM = 6371.0

Pair = tuple[Node, Node]


def assemble(draft: Draft, name: str, link_km: float | None) -> Topology:
    label = _labels(draft)
    nodes = tuple(sorted(set(label.values()), key=lambda n: n if type(n) is int else str(n)))
    _note_lookalikes(draft, nodes)
    order = {node: index for index, node in enumerate(nodes)}
    listed: dict[Pair, list[float]] = defaultdict(list)
    for link, km in zip(draft.links, _lengths(draft, link_km), strict=True):
        listed[label[link.source], label[link.target]].append(km)
    lengths = _merge(draft, listed)
    if (longest := max(lengths.values(), default=0)) > math.pi * EARTH_RADIUS_KM:
        draft.assume(f"a length of {longest:,.0f} is taken as km, and not as a mark for no link")
    if not lengths:
        raise draft.error(None, "there is no link between two nodes.")
    if len(lengths) > 2 * MAX_NODE_PAIRS:
        cause = f"{len(lengths) // 2:,} links are over the limit of {MAX_NODE_PAIRS:,}."
        raise draft.error(None, cause)
    links = tuple(sorted(lengths, key=lambda link: (order[link[0]], order[link[1]])))
    positions = {label[node]: at for node, at in draft.coordinates.items()}
    topology = Topology(nodes, links, tuple(map(lengths.__getitem__, links)), name, draft.format)
    joined = np.isfinite(topology.distances_km)
    if apart := [nodes[i] for i in np.flatnonzero(~joined[joined.sum(axis=1).argmax()])]:
        draft.assume(
            f"{_some([quote(node) for node in apart], 'node')} cut off from the rest: kept, "
            "so requests across the gap are blocked as out of reach"
        )
    vars(topology).update(positions=positions, assumptions=tuple(draft.assumptions))
    return topology


def _labels(draft: Draft) -> dict[Hashable, Node]:
    """Whole numbers if all labels are; else the labels as they are, if they can be told apart."""
    numbers = {node: whole_label(node) for node in draft.nodes}
    if None not in numbers.values():
        return numbers
    if len({str(node) for node in draft.nodes}) < len(draft.nodes):
        raise draft.error(None, "two nodes have names that are written alike.")
    return {node: str(node) if numbers[node] is not None else node for node in draft.nodes}


def _note_lookalikes(draft: Draft, nodes: Sequence[Node]) -> None:
    first_spelt: dict[str, str] = {}
    for node in (node for node in nodes if isinstance(node, str)):
        bare = "".join(unicodedata.normalize("NFKD", node).casefold().split()).rstrip(".")
        bare = "".join(letter for letter in bare if not unicodedata.combining(letter))
        if first_spelt.setdefault(bare, node) != node:
            draft.assume(f"{quote(first_spelt[bare])} and {quote(node)} are taken as two nodes")


def _lengths(draft: Draft, link_km: float | None) -> list[float]:
    on_earth = draft.geographic and all(
        -180 <= lon <= 360 and abs(lat) <= 90 for lon, lat in draft.coordinates.values()
    )
    where = draft.coordinates if on_earth else {}
    lengths, worked_out, given = [], 0, 0
    for source, target, km, place in draft.links:
        if km is None and source in where and target in where:
            km = _great_circle_km(where[source], where[target])
            worked_out += 1
        elif km is None and source != target:
            if link_km is None:
                lacking = quote(target if source in where else source)
                raise draft.error(
                    place,
                    f"the link has no length, and node {lacking} has no longitude and latitude to "
                    "work one out from. Give such links a length with link_km=500 (--link-km 500).",
                )
            km, given = link_km, given + 1
        lengths.append(km or 0.0)
    if worked_out:
        draft.assume(
            f"the lengths of {worked_out} links are worked out from coordinates, as great-circle "
            "distances; real fibre is longer"
        )
    if given:
        draft.assume(f"{given} links have no length and are taken as link_km = {link_km:g} km")
    return lengths


def _great_circle_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    (lon_a, lat_a), (lon_b, lat_b) = (map(math.radians, at) for at in sorted((a, b)))
    haversine = math.sin((lat_b - lat_a) / 2) ** 2
    haversine += math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(haversine), 1.0))


def _merge(draft: Draft, listed: dict[Pair, list[float]]) -> dict[Pair, float]:
    """One length for both directions of each pair."""
    directed = draft.directed
    if directed is None:
        directed = 2 * sum((v, u) in listed for u, v in listed) > len(listed)
    lengths: dict[Pair, float] = {}
    loops, parallel, uneven, one_way, zero = [], [], [], [], []
    for (u, v), there in listed.items():
        name = f"{quote(u)}-{quote(v)}"
        if u == v:
            loops.append(name)
        elif (u, v) not in lengths:
            back = listed.get((v, u), [])
            km = lengths[u, v] = lengths[v, u] = min(there + back)
            if max(len(there), len(back)) > 1 or (back and not directed):
                parallel.append(name)
            if directed and back and not math.isclose(min(there), min(back)):
                uneven.append(name)
            if directed and not back:
                one_way.append(name)
            if km == 0:
                zero.append(name)
    for names, noun, assumption in (
        (loops, "link", "from a node to itself: left out"),
        (parallel, "node pair", "with parallel links: merged, keeping the shortest"),
        (uneven, "link", "whose length differs by direction: the shorter is used both ways"),
        (one_way, "link", "listed one way only: taken as a fibre pair"),
        (zero, "link", "of zero length: kept"),
    ):
        if names:
            draft.assume(f"{_some(names, noun)} {assumption}")
    return lengths


def _some(names: Sequence[str], noun: str) -> str:
    shown = ", ".join([*names[:3], "..."][: min(len(names), 4)])
    return f"{len(names)} {noun}{'s' if len(names) > 1 else ''} ({shown})"
