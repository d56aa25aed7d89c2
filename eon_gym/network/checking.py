"""Checks that a `Topology` made by hand meets the conditions that kernels rely on."""

import dataclasses
from collections.abc import Iterable

from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import real
from eon_gym.errors.limits import MAX_LINK_KM, MAX_NODE_PAIRS, MAX_NODES
from eon_gym.network.topology import Node, Topology, whole_label


def checked(topology: Topology) -> Topology:
    """Validate a topology, and return it or a copy with sorted links and tuples for lists."""
    if "_checked" not in vars(topology):
        try:
            sound = _in_order(topology)
        except (InputError, TypeError) as error:
            raise InputError(
                f"This Topology cannot be used: {str(error).rstrip('.')}. "
                "To make one, give load_topology a NetworkX graph."
            ) from None
        if not _is_frozen(topology) or sound != topology:
            topology = sound
        vars(topology)["_checked"] = True
    return topology


def _is_frozen(topology: Topology) -> bool:
    parts = topology.nodes, topology.links, topology.lengths_km, *topology.links
    return all(type(part) is tuple for part in parts)


def _in_order(topology: Topology) -> Topology:
    """Return a copy of the topology with its links sorted, or raise if it is malformed."""
    nodes, links = tuple(topology.nodes), [tuple(link) for link in topology.links]
    lengths = [real("a length", km, 0, MAX_LINK_KM) for km in topology.lengths_km]
    if len(nodes) > MAX_NODES or not 1 <= len(links) <= 2 * MAX_NODE_PAIRS:
        raise InputError(
            f"it needs up to {MAX_NODES} nodes, and 1 to {MAX_NODE_PAIRS:,} fibre pairs"
        )
    if len(links) != len(lengths):
        raise InputError(f"it has {len(links)} links and {len(lengths)} lengths")
    _check_nodes(nodes)
    order, km = {node: at for at, node in enumerate(nodes)}, dict(zip(links, lengths, strict=True))
    if len(km) < len(links):
        raise InputError("a link is listed twice")
    for link in links:
        if len(link) != 2 or link[0] == link[1] or not order.keys() >= set(link):
            raise InputError(f"link {quote(link)} does not join two of its nodes")
        if km.get(link[::-1]) != km[link]:
            raise InputError(f"link {quote(link)} has no link of the same length the other way")
    pairs = tuple((u, v) for u, v in sorted(links, key=lambda x: (order[x[0]], order[x[1]])))
    return dataclasses.replace(
        topology, nodes=nodes, links=pairs, lengths_km=tuple(map(km.__getitem__, pairs))
    )


def _check_nodes(nodes: Iterable[Node]) -> None:
    numbers = [whole_label(node) for node in nodes]
    keys: list[Node] = [str(node) for node in nodes] if None in numbers else numbers
    if len(set(keys)) < len(keys) or len(set(nodes)) < len(keys):
        raise InputError("two nodes have the same name")
    if keys != sorted(keys):
        raise InputError("its nodes are not sorted by name")
