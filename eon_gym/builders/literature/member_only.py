"""`member-only` (Zhang, Wei and Qiao, 2000), for networks in which only some nodes split light."""

from eon_gym.builders.builder import Builder
from eon_gym.builders.paper.insertion import REENTERS, new_hops
from eon_gym.compiled import entry, inline, kernel
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import NOWHERE, Forest, clear, contains, graft_route
from eon_gym.forests.state import State
from eon_gym.network.routes import FAR
from eon_gym.optics.reach import format_of_route, format_with_route, may_branch


class MemberOnly(Builder):
    """Grows a tree by shortest paths from the nodes that may branch, and then another if needed."""

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Attach the nearest unserved destination until all are served; then assign first-fit."""
        clear(state, forest)
        network, source, tree = state.network, state.request.source, 0
        for _ in range(state.request.size):
            node, to = _shortest_join(state, forest, tree)
            if to == NOWHERE and tree < forest.size:
                tree += 1
                node, to = _shortest_join(state, forest, tree)
            routes = network.by_hops
            if to == NOWHERE:
                node, to, routes = source, _nearest_unserved(state, forest), network.by_km
                if not format_of_route(network, routes, source, to):
                    return
            graft_route(state, forest, (tree, node), routes, to)
        first_fit(state, forest)


@inline
def _is_connector(state: State, forest: Forest, tree: int, node: int) -> bool:
    """Return whether a new branch may start at a node of a tree."""
    if tree == forest.size:
        return node == state.request.source
    return contains(state, forest, tree, node) and may_branch(state.network, forest, (tree, node))


@kernel
def _shortest_join(state: State, forest: Forest, tree: int) -> tuple[int, int]:
    """Return the attachment node and unserved destination of the shortest feasible branch.

    Both are NOWHERE if there is none. Ties go to the earlier destination.
    """
    routes, best, least = state.network.by_hops, (NOWHERE, NOWHERE), FAR
    for to in state.request.destinations[: state.request.size]:
        for node in range(state.network.graph.nodes if forest.tree_of[to] == NOWHERE else 0):
            if (
                routes.distance[to, node] < least
                and _is_connector(state, forest, tree, node)
                and new_hops(state, forest, (tree, node), routes, to) != REENTERS
                and format_with_route(state.network, forest, (tree, node), routes, to)
            ):
                best, least = (node, to), routes.distance[to, node]
    return best


@inline
def _nearest_unserved(state: State, forest: Forest) -> int:
    """Return the destination nearest the source that no tree serves yet."""
    rank = 0
    while forest.tree_of[state.request.nearest[rank]] != NOWHERE:
        rank += 1
    return state.request.nearest[rank]
