"""Turns a raw topology into a `Topology`, and records each assumption that this takes."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from eon_gym.errors import quote
from eon_gym.errors.limits import MAX_NODE_PAIRS
from eon_gym.network.lengths import EARTH_RADIUS_KM, link_lengths
from eon_gym.network.raw_topology import RawTopology, mostly_both_ways
from eon_gym.network.topology import Node, Topology, whole_label

Pair = tuple[Node, Node]


def assemble(
    raw: RawTopology, name: str, link_km: float | None, coordinates: bool = True
) -> Topology:
    """Build a `Topology` with sorted nodes and two directed links for each fibre pair."""
    label = _labels(raw)
    nodes = tuple(sorted(set(label.values()), key=lambda n: n if type(n) is int else str(n)))
    _note_lookalikes(raw, nodes)
    order = {node: index for index, node in enumerate(nodes)}
    listed: dict[Pair, list[float]] = defaultdict(list)
    for link, km in zip(raw.links, link_lengths(raw, link_km, coordinates), strict=True):
        listed[label[link.source], label[link.target]].append(km)
    lengths = _merge(raw, listed)
    if (longest := max(lengths.values(), default=0)) > math.pi * EARTH_RADIUS_KM:
        raw.assume(f"a length of {longest:,.0f} is taken as km, and not as a mark for no link")
    if not lengths:
        raise raw.error(None, "there is no link between two nodes.")
    if len(lengths) > 2 * MAX_NODE_PAIRS:
        cause = f"{len(lengths) // 2:,} links are over the limit of {MAX_NODE_PAIRS:,}."
        raise raw.error(None, cause)
    links = tuple(sorted(lengths, key=lambda link: (order[link[0]], order[link[1]])))
    positions = {label[node]: at for node, at in raw.coordinates.items()}
    topology = Topology(nodes, links, tuple(map(lengths.__getitem__, links)), name, raw.file_format)
    joined = np.isfinite(topology.distances_km)
    if apart := [nodes[i] for i in np.flatnonzero(~joined[joined.sum(axis=1).argmax()])]:
        raw.assume(
            f"{_some([quote(node) for node in apart], 'node')} cut off from the rest: kept, "
            "so requests across the gap are blocked as out of reach"
        )
    as_listed = tuple(label[node] for node in raw.nodes)
    vars(topology).update(
        positions=positions, assumptions=tuple(raw.assumptions), listed_nodes=as_listed
    )
    return topology


def _labels(raw: RawTopology) -> dict[Hashable, Node]:
    """Map each node of the file to its final label, which is an int if all are whole numbers."""
    numbers = {node: whole_label(node) for node in raw.nodes}
    if None not in numbers.values():
        return numbers
    if len({str(node) for node in raw.nodes}) < len(raw.nodes):
        raise raw.error(None, "two nodes have names that are written alike.")
    return {node: str(node) if numbers[node] is not None else node for node in raw.nodes}


def _note_lookalikes(raw: RawTopology, nodes: Sequence[Node]) -> None:
    """Record an assumption for names that differ only in case, accents or spacing."""
    first_spelt: dict[str, str] = {}
    for node in (node for node in nodes if isinstance(node, str)):
        bare = "".join(unicodedata.normalize("NFKD", node).casefold().split()).rstrip(".")
        bare = "".join(letter for letter in bare if not unicodedata.combining(letter))
        if first_spelt.setdefault(bare, node) != node:
            raw.assume(f"{quote(first_spelt[bare])} and {quote(node)} are taken as two nodes")


def _merge(raw: RawTopology, listed: dict[Pair, list[float]]) -> dict[Pair, float]:
    """Merge parallel and opposite links, so that both directions have the shortest length."""
    directed = mostly_both_ways(listed) if raw.directed is None else raw.directed
    lengths: dict[Pair, float] = {}
    loops, parallel, uneven, one_way, zero = [], [], [], [], []
    for (u, v), there in listed.items():
        name = f"{quote(u)}-{quote(v)}"
        if u == v:
            loops.append(name)
        elif (u, v) not in lengths:
            back = listed.get((v, u), [])
            km = lengths[u, v] = lengths[v, u] = min(there + back)
            is_repeat = raw.directed is None and there == back
            if max(len(there), len(back)) > 1 or (back and not directed and not is_repeat):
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
            raw.assume(f"{_some(names, noun)} {assumption}")
    return lengths


def _some(names: Sequence[str], noun: str) -> str:
    """Count some names and list the first three, as in "2 nodes (a, b)"."""
    shown = ", ".join([*names[:3], "..."][: min(len(names), 4)])
    return f"{len(names)} {noun}{'s' if len(names) > 1 else ''} ({shown})"
