"""Grafts: the ways to serve one more destination by extending a tree or by adding one.

A branch leads to the destination from a node of a tree, or from the source for a new tree. It takes
one of the paths that the network lists for that pair of nodes. Where some links may not be used,
the shortest path by km that avoids them is tried too.
"""

import math

import numpy as np

from eon_gym.builders.builder import SharedCaches
from eon_gym.builders.priced.parameters import Pricing
from eon_gym.builders.priced.prices import Prices, priced, update_prices
from eon_gym.compiled import Flags, Floats, Indices2, Ints, Struct, floats, inline, ints, kernel
from eon_gym.forests.admission import ADMITTED, noise_verdict, passes_crosstalk
from eon_gym.forests.fitting import first_fit_tree, open_slots
from eon_gym.forests.forest import (
    NOWHERE,
    PLACED,
    UNROUTED,
    Forest,
    add_link,
    contains,
    copy_tree,
    cost_of,
    modulate,
    set_format,
    start_tree,
)
from eon_gym.forests.formats import keep_slots_for
from eon_gym.forests.state import State, most_trees
from eon_gym.network.paths import PATHS_PER_PAIR, link_on, paths_between
from eon_gym.network.routes import FAR, Routes
from eon_gym.optics.network import is_down
from eon_gym.optics.reach import Attachment, format_of_branch, format_with_path, format_with_route
from eon_gym.optics.segments import next_block
from eon_gym.optics.spectrum import is_block_free
from eon_gym.simulation.sessions.outages import settle_with_km

_TREE, _NODE, _PATH, _SLOTS = range(4)  # the columns of `Branches.listed`
_DETOUR = -1  # in place of a listed path


class Branches(Struct):
    """The branches to one destination that have not been tried yet."""

    prices: Prices
    is_barred: Flags  # [link] whether the destination's path must avoid it
    detours: Routes  # by km, over the links that are neither barred nor down
    to: int
    keeps_slots: bool  # whether a tree that is extended keeps its format and its slots
    size: int
    listed: Indices2  # [branch, column] the tree, node and path, and the least FS cost it can add
    price: Floats  # [branch] about the load-aware cost that it adds
    links: Ints  # scratch [hop]

    def __init__(self, caches: SharedCaches) -> None:
        graph, trees = caches.state.network.graph, len(caches.state.request.destinations)
        most = trees * graph.nodes * (PATHS_PER_PAIR + 1)
        self.prices, self.detours = caches.get(Prices, Pricing()), Routes(graph)
        self.is_barred, self.links = np.zeros(len(graph.km), bool), ints(graph.nodes)
        self.listed, self.price = np.zeros((most, _SLOTS + 1), np.int32), floats(most)


@kernel
def _read_links(state: State, branches: Branches, node: int, path: int) -> int:
    """Put the links of a path from `node` in `branches.links`, and return their number."""
    network, hops = state.network, 0
    while node != branches.to:
        if path == _DETOUR:
            branches.links[hops] = branches.detours.next_link[branches.to, node]
        else:
            branches.links[hops] = link_on(network.paths, path, hops)
        node, hops = network.graph.head[branches.links[hops]], hops + 1
    return hops


@kernel
def _list_branch(state: State, branches: Branches, own: Forest, at: Attachment, path: int) -> None:
    """List a branch, unless its links or its length rule it out."""
    network, (tree, node), is_new = state.network, at, at[0] == own.size
    is_fixed, links_price = branches.keeps_slots and not is_new, 0.0
    hops = _read_links(state, branches, node, path)
    for link in branches.links[:hops]:
        if branches.is_barred[link] or is_down(network, link):
            return
        if not is_new and contains(state, own, tree, network.graph.head[link]):
            return
        if is_fixed and not is_block_free(
            state.spectrum, link, own.first_slot[tree], own.width[tree]
        ):
            return
        links_price += branches.prices.of_link[link]
    if is_fixed:
        modulation, first = own.modulation[tree], own.first_slot[tree]
        slots = own.width[tree] * hops
    else:
        if path == _DETOUR:
            modulation = format_with_route(network, own, at, branches.detours, branches.to)
        else:
            modulation = format_with_path(network, own, tree, path)
        width = state.request.width[network.modulations if state.adapts_formats else modulation]
        slots, first = width * hops, 0
        if is_new:
            links_price += branches.prices.of_tree
        else:
            slots += (width - own.width[tree]) * own.hops[tree]
    if modulation:
        row = branches.listed[branches.size]
        row[_TREE], row[_NODE], row[_PATH], row[_SLOTS] = tree, node, path, slots
        branches.price[branches.size] = priced(branches.prices, links_price, modulation, first)
        branches.size += 1


@kernel
def _list_from(
    state: State, branches: Branches, own: Forest, at: Attachment, with_detour: bool
) -> None:
    """List the branches from one node of a tree, if the tree reaches it by no barred link."""
    tree, node = at
    while node != state.request.source:
        if branches.is_barred[own.via[tree, node]]:
            return
        node = state.network.graph.tail[own.via[tree, node]]
    for path in paths_between(state.network.paths, at[1], branches.to):
        _list_branch(state, branches, own, at, path)
    if with_detour and branches.detours.distance[branches.to, at[1]] < FAR:
        _list_branch(state, branches, own, at, _DETOUR)


@kernel
def list_branches(
    state: State, branches: Branches, own: Forest, to: int, keeps_slots: bool
) -> None:
    """List the branches from a forest to a node. The forest's slots must not be taken."""
    network, with_detour = state.network, False
    branches.to, branches.keeps_slots, branches.size = to, keeps_slots, 0
    update_prices(state, branches.prices)
    for link in range(len(branches.is_barred)):
        length = FAR if branches.is_barred[link] else network.by_km.length[link]
        branches.detours.length[link], with_detour = length, with_detour | (length == FAR)
    if with_detour:
        settle_with_km(branches.detours, to)
    for tree in range(min(own.size + 1, most_trees(state))):
        passes = tree < own.size and contains(state, own, tree, to)
        _list_from(
            state, branches, own, (tree, to if passes else state.request.source), with_detour
        )
        for hop in range(own.hops[tree] if tree < own.size and not passes else 0):
            node = network.graph.head[own.links[tree, hop]]
            _list_from(state, branches, own, (tree, node), with_detour)


@inline
def _copy_with_last(state: State, own: Forest, tree: int, forest: Forest) -> int:
    """Copy a forest so that one tree, which may be a new one, comes last. Return its place."""
    last = own.size - (tree < own.size)
    for at in range(last):
        copy_tree(state, own, at + (at >= tree), forest, at)
    for node in state.request.destinations[: state.request.size]:
        old = own.tree_of[node]
        forest.tree_of[node] = last if old == tree else old - (old > tree)
    forest.size = last
    start_tree(state, forest)
    if tree < own.size:
        copy_tree(state, own, tree, forest, last)
    return last


@inline
def _fits_as_before(state: State, forest: Forest, tree: int, modulation: int) -> bool:
    """Return whether the forest's last tree, which has grown, may keep its format and slots.

    Each of its receivers, and each established one, must stay above its threshold.
    """
    network, first, best = state.network, forest.first_slot[tree], forest.best_format[tree]
    if state.adapts_formats and forest.worst[tree] < math.inf:  # the actual noise decides
        best = format_of_branch(network, forest.depth[tree])
    if best < modulation:
        return False
    set_format(state, forest, tree, modulation)
    open_slots(state, forest, tree)
    keep_slots_for(state, forest.depth[tree], modulation)
    if next_block(network.segments, state.row, forest.width[tree], first) != first:
        return False
    if not passes_crosstalk(state, forest, tree):
        return False
    return not network.noise.is_actual or noise_verdict(state, forest, tree + 1, 1.0) == ADMITTED


@kernel
def _graft(state: State, branches: Branches, own: Forest, branch: int, forest: Forest) -> bool:
    """Make `forest` a copy of `own` with a branch added, and return whether that fits."""
    row = branches.listed[branch]
    tree = _copy_with_last(state, own, row[_TREE], forest)
    for hop in range(_read_links(state, branches, row[_NODE], row[_PATH])):
        add_link(state, forest, tree, branches.links[hop])
    forest.tree_of[branches.to], modulation = tree, forest.modulation[tree]
    modulate(state, forest, tree)
    if branches.keeps_slots and row[_TREE] < own.size:
        return _fits_as_before(state, forest, tree, modulation)
    return first_fit_tree(state, forest, tree)


@kernel
def next_graft(
    state: State, branches: Branches, own: Forest, forest: Forest, by_slots: bool
) -> bool:
    """Fill `forest` with the cheapest graft that is left and fits; return False if none is.

    That is the one of least load-aware cost or, `by_slots`, of least FS cost before that.
    """
    listed, price = branches.listed, branches.price
    while True:
        best, least = NOWHERE, (FAR, math.inf)
        for branch in range(branches.size):
            key = listed[branch, _SLOTS] * int(by_slots), price[branch]
            if price[branch] < math.inf and key < least:
                best, least = branch, key
        forest.status = UNROUTED
        if best == NOWHERE:
            return False
        fits = _graft(state, branches, own, best, forest)
        if fits and by_slots and cost_of(forest) - cost_of(own) > listed[best, _SLOTS]:
            listed[best, _SLOTS] = cost_of(forest) - cost_of(own)  # its slots need a lower format
            continue
        price[best] = math.inf
        if fits:
            forest.status = PLACED
            return True
