"""Requests as arrays, which is how kernels receive them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints, ints
from eon_gym.network.topology import Topology
from eon_gym.traffic.request import Request, UnstatedValue, altered, check_group

BATCH_SIZE = 1024  # generated traffic depends on it
_NO_VALUES = np.zeros(0)


class Batch(Fixed):
    """A batch holds requests in order of arrival, with nodes as positions in `Topology.nodes`."""

    size: int
    arrival: Floats  # [request]
    holding: Floats  # [request]
    begins: Floats  # [request] its arrival, on the clock of `traffic.clock`
    ends: Floats  # [request] its departure, on that clock
    instant: Floats  # [request] its exact arrival, before it is rounded down to a time slot
    rate_gbps: Floats  # [request]
    value: Floats  # [request]; if it is empty, each request is worth 1
    source: Ints  # [request]
    first: Ints  # [request + 1] where its destinations begin
    destinations: Ints  # ascending within each request

    def __init__(self) -> None:
        self.value = _NO_VALUES
        self.subclassed: dict[int, Request] = {}  # by position: those of a user's own class
        self.stated_values = 0  # how many of its requests were made with a value


def pack(topology: Topology, requests: Sequence[Request]) -> Batch:
    """Convert `Request` objects into a batch of arrays."""
    batch = Batch()
    batch.size = len(requests)
    batch.subclassed = {at: one for at, one in enumerate(requests) if type(one) is not Request}
    batch.arrival = batch.instant = np.array([request.arrival for request in requests])
    batch.holding = np.array([request.holding for request in requests])
    batch.begins, batch.ends = batch.arrival, batch.arrival + batch.holding
    batch.rate_gbps = np.array([request.rate_gbps for request in requests])
    batch.value = np.array([request.value for request in requests])
    batch.stated_values = sum(not isinstance(one.value, UnstatedValue) for one in requests)
    nodes = [_nodes_of(topology, request) for request in requests]
    batch.source, groups = np.array([source for source, _ in nodes]), [group for _, group in nodes]
    batch.first = np.concatenate([ints(1), [len(group) for group in groups]]).cumsum()
    batch.destinations = np.array(list(itertools.chain(*groups)))
    return batch


def repack(topology: Topology, request: Request, batch: Batch) -> None:
    """Overwrite an unshared batch of one request with another of the same group size."""
    batch.source[0], batch.destinations[:] = _nodes_of(topology, request)
    batch.subclassed = {} if type(request) is Request else {0: request}
    batch.rate_gbps[0], batch.holding[0] = request.rate_gbps, request.holding
    batch.value[0] = request.value
    batch.arrival[0] = batch.begins[0] = batch.instant[0] = request.arrival
    batch.ends[0] = request.arrival + request.holding


def _nodes_of(topology: Topology, request: Request) -> tuple[int, list[int]]:
    """Return the positions of a request's source and of its sorted destinations."""
    source = topology.index(request.source)
    group = sorted(map(topology.index, request.destinations))
    if len({source, *group}) <= len(group):  # as with 1 and "1"
        check_group(topology.nodes[source], tuple(topology.nodes[node] for node in group))
    return source, group


def unpack(topology: Topology, batch: Batch) -> Iterator[Request]:
    """Yield a batch's requests as `Request` objects."""
    for at in range(batch.size):
        group = batch.destinations[batch.first[at] : batch.first[at + 1]]
        request = Request(
            topology.nodes[batch.source[at]],
            tuple(topology.nodes[node] for node in group),
            batch.rate_gbps[at],
            batch.arrival[at],
            batch.holding[at],
            batch.value[at] if len(batch.value) else 1.0,
        )
        yield altered(batch.subclassed[at], **vars(request)) if at in batch.subclassed else request
