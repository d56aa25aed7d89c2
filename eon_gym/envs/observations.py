"""The layout of the flat observation, and its parts that describe the request and the links."""

from eon_gym.compiled import kernel
from eon_gym.envs.features import ACTION_FEATURES
from eon_gym.envs.seat import Seat
from eon_gym.network.spectrum import fragmentation, largest_block, utilisation
from eon_gym.network.topology import Topology

LINK_FEATURES = ("utilisation", "fragmentation", "largest_block", "long_run_utilisation")


def flat_layout(topology: Topology, actions: int, extra: dict[str, int]) -> dict[str, slice]:
    """Where each named part lies. `actions` leaves out `reject`; `extra` sizes more parts."""
    nodes, links = len(topology.nodes), len(topology.links)
    sizes = {"source": nodes, "destinations": nodes, "rate": 1, "group_size": 1}
    sizes |= dict.fromkeys(LINK_FEATURES, links) | extra | dict.fromkeys(ACTION_FEATURES, actions)
    layout, start = {}, 0
    for name, size in sizes.items():
        layout[name] = slice(start, start + size)
        start += size
    return layout


@kernel
def write_state(seat: Seat) -> int:
    """Write the request, if one waits, and the links. Returns the position after them."""
    job, out = seat.simulation.job, seat.board.observations[seat.copy]
    demand, spectrum = job.demand, job.spectrum
    nodes, links = job.network.graph.nodes, len(spectrum.used)
    for at in range(2 * nodes):
        out[at] = 0.0
    out[demand.source] = demand.size > 0
    for at in range(demand.size):
        out[nodes + demand.destinations[at]] = 1.0
    out[2 * nodes] = min(demand.rate_gbps / seat.board.max_rate_gbps, 1.0) if demand.size else 0.0
    out[2 * nodes + 1] = demand.size / len(demand.destinations)
    at = 2 * nodes + 2
    for link in range(links):
        out[at + link] = utilisation(spectrum, link)
        out[at + links + link] = fragmentation(spectrum, link)
        out[at + 2 * links + link] = largest_block(spectrum, link) / spectrum.slots
        out[at + 3 * links + link] = min(spectrum.long_run[link], 1.0)
    return at + 4 * links
