"""The waiting request, as kernels see it."""

from eon_gym.compiled import Ints, Struct, ints, kernel
from eon_gym.network.routes import whole_mm
from eon_gym.network.topology import Topology
from eon_gym.optics.modulation import payload_slots
from eon_gym.optics.network import Network
from eon_gym.traffic.batch import Batch
from eon_gym.traffic.request import Request


class Demand(Struct):
    serial: int  # differs for each request, so that work done for one can be recognised
    source: int
    size: int
    destinations: Ints  # [size] ascending
    nearest: Ints  # [size] the same nodes, by least km from the source
    rate_gbps: float
    width: Ints  # [modulation] with the guard; 0 at modulation 0, which is out of reach
    arrival: float
    holding: float
    begins: float  # the same times, as `Batch` has them
    ends: float
    instant: float

    def __init__(self, max_destinations: int, modulations: int) -> None:
        self.destinations, self.nearest = ints(max_destinations), ints(max_destinations)
        self.width = ints(modulations + 1)

    def request(self, topology: Topology) -> Request:
        group = tuple(topology.nodes[node] for node in self.destinations[: self.size])
        source = topology.nodes[self.source]
        return Request(source, group, self.rate_gbps, self.arrival, self.holding)


@kernel
def read_demand(demand: Demand, network: Network, batch: Batch, at: int) -> None:
    demand.serial += 1
    demand.source, demand.rate_gbps = batch.source[at], batch.rate_gbps[at]
    demand.arrival, demand.holding = batch.arrival[at], batch.holding[at]
    demand.begins, demand.ends, demand.instant = batch.begins[at], batch.ends[at], batch.instant[at]
    demand.size = batch.first[at + 1] - batch.first[at]
    for level in range(1, len(demand.width)):
        demand.width[level] = payload_slots(demand.rate_gbps, level) + network.guard_slots
    distance = network.by_km.distance[demand.source]
    for count in range(demand.size):
        node = demand.destinations[count] = batch.destinations[batch.first[at] + count]
        place = count
        while place and whole_mm(distance[demand.nearest[place - 1]]) > whole_mm(distance[node]):
            demand.nearest[place] = demand.nearest[place - 1]
            place -= 1
        demand.nearest[place] = node
