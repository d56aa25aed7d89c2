"""The request that awaits a decision, as kernels see it."""

from eon_gym.compiled import Ints, Struct, inline, ints, kernel
from eon_gym.network.routes import whole_mm
from eon_gym.network.topology import Topology
from eon_gym.optics.modulation import payload_slots
from eon_gym.optics.network import Network
from eon_gym.traffic.batch import Batch
from eon_gym.traffic.request import Request, altered


class CurrentRequest(Struct):
    number: int  # in its episode, from 0 at the first request of the warm-up
    source: int
    size: int
    destinations: Ints  # [size] ascending
    nearest: Ints  # [size] the same nodes, by least km from the source
    rate_gbps: float
    value: float
    width: Ints  # [modulation] with the guard; 0 at modulation 0, which is out of reach
    arrival: float
    holding: float
    begins: float  # its arrival on the simulation's clock; see `Batch` for these three
    ends: float
    instant: float

    def __init__(self, max_destinations: int, modulations: int) -> None:
        self.destinations, self.nearest = ints(max_destinations), ints(max_destinations)
        self.width = ints(modulations + 1)

    def as_request(self, topology: Topology) -> Request:
        """Return the request as a new object. It was checked on its way in, and is not again."""
        request, label = object.__new__(Request), topology.nodes.__getitem__
        vars(request).update(
            source=label(self.source),
            destinations=tuple(map(label, self.destinations[: self.size].tolist())),
            rate_gbps=self.rate_gbps,
            arrival=self.arrival,
            holding=self.holding,
            value=self.value,
        )
        given = vars(self).get("subclassed", {}).get(self.number)
        return request if given is None else altered(given, **vars(request))

    def expect(self, batch: Batch) -> None:
        """Remember the next batch's requests that are of a user's subclass, by request number."""
        kept = vars(self).pop("subclassed", {})
        coming = {self.number + 1 + at: one for at, one in batch.subclassed.items()}
        if coming or self.number in kept:
            self.subclassed = coming | {self.number: kept.get(self.number)}


@inline
def set_rate(request: CurrentRequest, network: Network, rate_gbps: float) -> None:
    """Set the bit rate, and the width that it needs in each modulation format."""
    request.rate_gbps = rate_gbps
    for level in range(1, len(request.width)):
        payload = payload_slots(rate_gbps, network.gbps_per_slot[level - 1])
        request.width[level] = payload + network.guard_slots


@inline
def add_destination(request: CurrentRequest, network: Network, node: int) -> None:
    """Add a destination whose number is above those of the others."""
    distance, place = network.by_km.distance[request.source], request.size
    request.destinations[place], request.size = node, place + 1
    while place and whole_mm(distance[request.nearest[place - 1]]) > whole_mm(distance[node]):
        request.nearest[place] = request.nearest[place - 1]
        place -= 1
    request.nearest[place] = node


@kernel
def read_request(request: CurrentRequest, network: Network, batch: Batch, at: int) -> None:
    request.number += 1
    request.source, request.size = batch.source[at], 0
    request.arrival, request.holding = batch.arrival[at], batch.holding[at]
    request.begins, request.ends, request.instant = (
        batch.begins[at],
        batch.ends[at],
        batch.instant[at],
    )
    request.value = batch.value[at] if len(batch.value) else 1.0
    set_rate(request, network, batch.rate_gbps[at])
    for place in range(batch.first[at], batch.first[at + 1]):
        add_destination(request, network, batch.destinations[place])
