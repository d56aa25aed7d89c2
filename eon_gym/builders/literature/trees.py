"""One tree for a whole group: on the whole network (Wang and Chen, 2012), or in a layer of it (Liu,
Gong and Zhu, 2013). A layer is the links on which one block is free.
"""

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.paper.spanning import shortest_path_tree, single_tree
from eon_gym.compiled import Words2, entry, inline, kernel, words
from eon_gym.forests.admission import ADMITTED, admits, note_missing_format, note_refusal
from eon_gym.forests.fitting import first_fit, take_format
from eon_gym.forests.forest import NOWHERE, PLACED, UNROUTED, Forest
from eon_gym.forests.state import State
from eon_gym.network.graph import links_from
from eon_gym.network.routes import FAR, Routes, settle
from eon_gym.optics.bits import ALL, NONE, copy_bits, first_block, has_bit, keep_starts
from eon_gym.optics.reach import format_of_route


class TreeFirstFit(Builder):
    """`spt-ff` and `mst-ff`."""

    steiner: bool

    def __init__(self, caches: SharedCaches, steiner: bool) -> None:
        self.steiner = steiner

    @entry
    def run(self, state: State, forest: Forest) -> None:
        forest.status = UNROUTED
        if _best_format(state):
            single_tree(state, forest, state.network.by_hops, self.steiner, True)
            if not forest.modulation[0]:
                shortest_path_tree(state, forest, state.network.by_km)
            first_fit(state, forest)


class LayeredTree(Builder):
    """`layered-spt` and `layered-mst`."""

    steiner: bool
    starts: Words2  # [link, word] where a block of the width on trial can start
    routes: Routes  # within the layer on trial

    def __init__(self, caches: SharedCaches, steiner: bool) -> None:
        self.steiner, self.routes = steiner, Routes(caches.state.network.graph)
        self.starts = words(*caches.state.spectrum.free.shape)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        forest.status, forest.refusal = UNROUTED, ADMITTED
        top = _best_format(state)
        highest = state.network.modulations if top and state.adapts_formats else top
        for level in range(highest, 0, -1):
            _find_layers(self, state, state.request.width[level])
            slot, needed = first_block(state.row, 1, 0), min(level, top)
            while slot != NOWHERE and not _reaches_all(self, state, slot, needed):
                slot = first_block(state.row, 1, slot + 1)
            if slot != NOWHERE:
                _route_in_layer(self, state, slot, False)
                single_tree(state, forest, self.routes, self.steiner, False)
                if forest.modulation[0] < needed:
                    _route_in_layer(self, state, slot, True)
                    shortest_path_tree(state, forest, self.routes)
                forest.first_slot[0] = slot
                is_fit = state.adapts_formats or forest.modulation[0] >= level
                if is_fit and take_format(state, forest, 0, level) and admits(state, forest, 0):
                    forest.status = PLACED
                    return
                note_missing_format(state, forest, 0)
                note_refusal(state, forest.refusal)


@inline
def _best_format(state: State) -> int:
    """That any one tree could have."""
    farthest = state.request.nearest[state.request.size - 1]
    return format_of_route(state.network, state.network.by_km, state.request.source, farthest)


@kernel
def _find_layers(builder: LayeredTree, state: State, width: int) -> None:
    """Fill `starts`, and `state.row` with the layers in which a link enters each destination."""
    graph, request = state.network.graph, state.request
    for link in range(len(builder.starts)):
        copy_bits(state.spectrum.free[link], builder.starts[link])
        keep_starts(builder.starts[link], width)
    for word in range(len(state.row)):
        state.row[word] = ALL
        for at in range(request.size):
            entering = NONE
            for link in links_from(graph, request.destinations[at]):
                entering |= builder.starts[graph.reverse[link], word]
            state.row[word] &= entering


@kernel
def _reaches_all(builder: LayeredTree, state: State, slot: int, level: int) -> bool:
    """With every link turned around, one search finds the paths from the source."""
    routes, graph, request = builder.routes, state.network.graph, state.request
    for link in range(len(builder.starts)):
        in_layer = has_bit(builder.starts[graph.reverse[link]], slot)
        routes.length[link] = state.network.by_km.length[link] if in_layer else FAR
    settle(routes, request.source)
    for at in range(request.size):
        node = request.destinations[at]
        is_joined = routes.distance[request.source, node] < FAR
        if not is_joined or format_of_route(state.network, routes, node, request.source) < level:
            return False
    return True


@kernel
def _route_in_layer(builder: LayeredTree, state: State, slot: int, by_km: bool) -> None:
    whole = state.network.by_km if by_km else state.network.by_hops
    for link in range(len(builder.starts)):
        builder.routes.length[link] = (
            whole.length[link] if has_bit(builder.starts[link], slot) else FAR
        )
    for at in range(state.request.size):
        settle(builder.routes, state.request.destinations[at])
