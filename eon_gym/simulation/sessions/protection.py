"""Dedicated protection: a backup forest that gives each destination a second, disjoint path."""

from eon_gym.compiled import entry, inline, kernel
from eon_gym.errors import warn_once
from eon_gym.forests.forest import NOWHERE, Forest, clear, copy_forest
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR, Routes, search
from eon_gym.network.topology import Topology
from eon_gym.optics.network import Network
from eon_gym.optics.reach import format_of_route
from eon_gym.optics.settings import Optics
from eon_gym.simulation.sessions.grafts import Branches, list_branches, next_graft
from eon_gym.system.interrupts import check_stop


@inline
def _bar_path(state: State, branches: Branches, working: Forest, to: int, is_barred: bool) -> None:
    """Bar the fibre pairs of a destination's working path, or allow them again."""
    graph, tree = state.network.graph, working.tree_of[to]
    while to != state.request.source:
        link = working.via[tree, to]
        branches.is_barred[link] = branches.is_barred[graph.reverse[link]] = is_barred
        to = graph.tail[link]


@kernel
def find_backup(
    state: State, branches: Branches, working: Forest, backup: Forest, scratch: Forest
) -> bool:
    """Fill `backup` for a working forest whose slots are taken, and return whether it fits.

    The farthest destination comes first. Each takes the branch that adds least FS cost, and the
    tree that it extends is placed again by first-fit.
    """
    clear(state, backup)
    for rank in range(state.request.size - 1, NOWHERE, -1):
        to = state.request.nearest[rank]
        _bar_path(state, branches, working, to, True)
        list_branches(state, branches, backup, to, False)
        _bar_path(state, branches, working, to, False)
        if not next_graft(state, branches, backup, scratch, True):
            return False
        copy_forest(state, scratch, backup)
    return True


@entry
def _count_unprotectable(network: Network, detours: Routes, source: int) -> int:
    """Count the later nodes that have no second path within reach beside their shortest."""
    graph, shortest, count = network.graph, network.by_km, 0
    for to in range(source + 1, graph.nodes):
        if format_of_route(network, shortest, source, to):
            for link in range(len(graph.km)):
                detours.length[link] = shortest.length[link]
            node = source
            while node != to:
                link = shortest.next_link[to, node]
                detours.length[link] = detours.length[graph.reverse[link]] = FAR
                node = graph.head[link]
            is_found = search(detours, to, source, shortest.distance[source], FAR, False)
            count += not (is_found and format_of_route(network, detours, source, to))
    return count


def warn_about_backups(topology: Topology, optics: Optics) -> None:
    """Warn if some node pairs have no second path within reach beside their shortest."""
    network, nodes, counts = Network(topology, optics), len(topology.nodes), []
    detours = Routes(network.graph)
    for source in range(nodes):
        check_stop()
        counts.append(_count_unprotectable(network, detours, source))
    if count := sum(counts):
        warn_once(
            f"{topology.name}: {count:,} of {nodes * (nodes - 1) // 2:,} node pairs have no second "
            "path within reach beside their shortest, so protection blocks most or all of their "
            "requests."
        )
