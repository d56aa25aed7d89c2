"""Builders that serve a whole group with one tree.

The tree is routed on the whole network (Wang and Chen, 2012) or in one layer of it (Liu, Gong and
Zhu, 2013). A layer consists of the links on which one slot block is free.
"""

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.paper.spanning import shortest_path_tree, single_tree
from eon_gym.compiled import Words2, entry, inline, kernel, words
from eon_gym.forests.admission import ADMITTED, admits, note_missing_format, note_refusal
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import NOWHERE, PLACED, UNROUTED, Forest, set_format
from eon_gym.forests.formats import after_refusal, falls_back, passes_alone, put_at, raise_format
from eon_gym.forests.state import State
from eon_gym.network.graph import links_from
from eon_gym.network.routes import FAR, Routes, settle
from eon_gym.optics.bits import ALL, NONE, copy_bits, first_block, has_bit
from eon_gym.optics.reach import format_of_route
from eon_gym.optics.segments import format_at, keep_block_starts


class TreeFirstFit(Builder):
    """The builders "spt-ff" and "mst-ff": one shortest-path or Steiner tree, placed first-fit."""

    steiner: bool

    def __init__(self, caches: SharedCaches, steiner: bool) -> None:
        self.steiner = steiner

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Route one tree by hops, or by km if that is out of reach, and assign it first-fit."""
        forest.status = UNROUTED
        if _best_format(state):
            single_tree(state, forest, state.network.by_hops, self.steiner, True)
            if not forest.modulation[0]:
                shortest_path_tree(state, forest, state.network.by_km)
            first_fit(state, forest)


class LayeredTree(Builder):
    """The builders "layered-spt" and "layered-mst": one tree in the lowest layer that has one."""

    steiner: bool
    starts: Words2  # [link, word] the feasible first slots for the width being tried
    routes: Routes  # within the layer being tried

    def __init__(self, caches: SharedCaches, steiner: bool) -> None:
        self.steiner, self.routes = steiner, Routes(caches.state.network.graph)
        self.starts = words(*caches.state.spectrum.free.shape)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Try each modulation format, best first, in the lowest layer that reaches everyone."""
        forest.status, forest.refusal = UNROUTED, ADMITTED
        top = _best_format(state)
        highest = state.network.modulations if top and state.adapts_formats else top
        for level in range(highest, 0, -1):
            _find_layers(self, state, state.request.width[level])
            slot, needed = first_block(state.row, 1, 0), min(level, top)
            while slot != NOWHERE:
                onward = slot + 1
                if _reaches_all(self, state, slot, needed):
                    _grow_in_layer(self, state, forest, slot, needed)
                    if _is_admitted(state, forest, level):
                        forest.status = PLACED
                        return
                    note_missing_format(state, forest, 0)
                    note_refusal(state, forest.refusal)
                    onward = after_refusal(state, forest, slot)
                slot = first_block(state.row, 1, onward)


@inline
def _grow_in_layer(
    builder: LayeredTree, state: State, forest: Forest, slot: int, level: int
) -> None:
    """Put one tree in the layer at `slot`: by hops, or by km if that misses modulation `level`."""
    _route_in_layer(builder, state, slot, False)
    single_tree(state, forest, builder.routes, builder.steiner, False)
    put_at(state, forest, 0, slot)
    if forest.modulation[0] < level:
        _route_in_layer(builder, state, slot, True)
        shortest_path_tree(state, forest, builder.routes)
        put_at(state, forest, 0, slot)


@inline
def _is_admitted(state: State, forest: Forest, level: int) -> bool:
    """Return whether the tree is admitted in a layer that is wide enough for modulation `level`."""
    there = format_at(state.network.segments, forest.first_slot[0], forest.depth[0])
    if (there if state.adapts_formats else forest.modulation[0]) < level:
        return False
    if falls_back(state):
        set_format(state, forest, 0, level)
    if not (passes_alone(state, forest, 0) and admits(state, forest, 0)):
        return False
    if state.crosstalk.is_actual:
        raise_format(state, forest, 0)
    return True


@inline
def _best_format(state: State) -> int:
    """Return an upper bound on a single tree's format: that of the farthest destination."""
    farthest = state.request.nearest[state.request.size - 1]
    return format_of_route(state.network, state.network.by_km, state.request.source, farthest)


@kernel
def _find_layers(builder: LayeredTree, state: State, width: int) -> None:
    """Fill `starts`, and set `state.row` to the layers in which a link enters each destination."""
    graph, request = state.network.graph, state.request
    for link in range(len(builder.starts)):
        copy_bits(state.spectrum.free[link], builder.starts[link])
        keep_block_starts(state.network.segments, builder.starts[link], width)
    for word in range(len(state.row)):
        state.row[word] = ALL
        for at in range(request.size):
            entering = NONE
            for link in links_from(graph, request.destinations[at]):
                entering |= builder.starts[graph.reverse[link], word]
            state.row[word] &= entering


@kernel
def _reaches_all(builder: LayeredTree, state: State, slot: int, level: int) -> bool:
    """Return whether the layer at `slot` reaches every destination at modulation `level`.

    Every link is reversed, so that one search finds all the paths from the source.
    """
    routes, graph, request = builder.routes, state.network.graph, state.request
    for link in range(len(builder.starts)):
        in_layer = has_bit(builder.starts[graph.reverse[link]], slot)
        routes.length[link] = state.network.by_km.length[link] if in_layer else FAR
    settle(routes, request.source)
    for node in request.destinations[: request.size]:
        is_joined = routes.distance[request.source, node] < FAR
        if not is_joined or format_of_route(state.network, routes, node, request.source) < level:
            return False
        if format_at(state.network.segments, slot, routes.km[request.source, node]) < level:
            return False
    return True


@kernel
def _route_in_layer(builder: LayeredTree, state: State, slot: int, by_km: bool) -> None:
    """Find the shortest paths to each destination, by km or hops, within the layer at `slot`."""
    whole = state.network.by_km if by_km else state.network.by_hops
    for link in range(len(builder.starts)):
        builder.routes.length[link] = (
            whole.length[link] if has_bit(builder.starts[link], slot) else FAR
        )
    for at in range(state.request.size):
        settle(builder.routes, state.request.destinations[at])
