"""Requests as arrays, which is how kernels receive them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from eon_gym.compiled import Fixed, Floats, Ints, ints
from eon_gym.network.topology import Topology
from eon_gym.traffic.request import Request, check_group

BATCH_SIZE = 1024  # generated traffic depends on it


class Batch(Fixed):
    """Requests in order of arrival. Nodes are positions in `Topology.nodes`."""

    size: int
    arrival: Floats  # [request]
    holding: Floats  # [request]
    begins: Floats  # [request] its arrival, on the clock of `traffic.clock`
    ends: Floats  # [request] its departure, on that clock
    instant: Floats  # [request] its arrival, before that is rounded down to a time slot
    rate_gbps: Floats  # [request]
    source: Ints  # [request]
    first: Ints  # [request + 1] where its destinations begin
    destinations: Ints  # ascending within each request


def pack(topology: Topology, requests: Sequence[Request]) -> Batch:
    batch = Batch()
    batch.size = len(requests)
    batch.arrival = batch.instant = np.array([request.arrival for request in requests])
    batch.holding = np.array([request.holding for request in requests])
    batch.begins, batch.ends = batch.arrival, batch.arrival + batch.holding
    batch.rate_gbps = np.array([request.rate_gbps for request in requests])
    sources, groups = [], []
    for request in requests:
        sources.append(topology.index(request.source))
        groups.append(sorted(map(topology.index, request.destinations)))
        if len({sources[-1], *groups[-1]}) <= len(groups[-1]):  # as with 1 and "1"
            check_group(topology.nodes[sources[-1]], tuple(topology.nodes[i] for i in groups[-1]))
    batch.source = np.array(sources)
    batch.first = np.concatenate([ints(1), [len(group) for group in groups]]).cumsum()
    batch.destinations = np.array(list(itertools.chain(*groups)))
    return batch


def unpack(topology: Topology, batch: Batch) -> Iterator[Request]:
    for at in range(batch.size):
        group = batch.destinations[batch.first[at] : batch.first[at + 1]]
        yield Request(
            topology.nodes[batch.source[at]],
            tuple(topology.nodes[node] for node in group),
            batch.rate_gbps[at],
            batch.arrival[at],
            batch.holding[at],
        )
