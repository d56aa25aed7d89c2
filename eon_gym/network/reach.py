"""How much of a network lies beyond the longest reach."""

from eon_gym.errors import warn_once
from eon_gym.network.modulation import Optics
from eon_gym.network.topology import Topology


def share_beyond_reach(topology: Topology, optics: Optics) -> float:
    """Of ordered node pairs."""
    nodes = len(topology.nodes)
    return int((topology.distances_km > optics.limits_km[0]).sum()) / (nodes * (nodes - 1))


def warn_about_reach(topology: Topology, optics: Optics) -> None:
    if share := share_beyond_reach(topology, optics):
        warn_once(
            f"{topology.name}: {100 * share:.3g}% of node pairs lie beyond the longest reach "
            f"({optics.reach_km[0] * (1 - optics.alpha):,.0f} km at alpha = {optics.alpha:g}), "
            "so every agent blocks their requests. See reach_km."
        )
