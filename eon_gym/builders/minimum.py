"""The builder "minimum", which finds the light-forest of fewest slots exactly.

A Dreyfus–Wagner recursion finds, for each set of destinations and each root, the trees that no
other beats on both link cost and depth (the km of the longest branch). Each set then takes its best
trade of links against modulation format, and a second recursion partitions the destinations into
trees.
"""

import math

import numpy as np

from eon_gym.builders.builder import PythonBuilder, SharedCaches
from eon_gym.builders.paper.spanning import pool_link, span_pool
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Ints2,
    Struct,
    entry,
    floats,
    inline,
    ints,
    kernel,
)
from eon_gym.errors import InputError
from eon_gym.forests.fitting import first_fit
from eon_gym.forests.forest import NOWHERE, Forest, clear, start_tree
from eon_gym.forests.state import State
from eon_gym.network.graph import links_from
from eon_gym.optics.network import is_down
from eon_gym.optics.reach import format_of_branch
from eon_gym.system.interrupts import check_stop

MAX_WORK = 100_000_000  # nodes × 3 ** destinations
_MAX_LABELS = 2**24
_BY_LINK = -2
_SETS_AT_ONCE = 256  # between looks at Ctrl-C

#: A label's `first` and `second`: two labels, or a label and _BY_LINK - the link that extends it.
_Parts = tuple[int, int]


def max_exact_destinations(nodes: int) -> int:
    """Return the most destinations that "minimum" solves on a network of this many nodes."""
    return int(math.log(MAX_WORK / nodes, 3))


class _Solver(Struct):
    """The tables of the recursion.

    A label is one tree, from one root to one set of destinations. Sets are bit masks.
    """

    link_price: Floats  # [link]
    full: bool  # whether some array was too small
    # Settled labels, each made of one or two earlier ones:
    labels: int
    price: Floats
    depth: Floats
    first: Ints
    second: Ints
    following: Ints  # the next of the same root and set: costlier, but less deep
    cheapest: Ints2  # [set, root]
    # Trial labels for the current set, from the costliest to the cheapest:
    trials: Ints  # [root] how many
    trial_price: Floats2
    trial_depth: Floats2
    trial_first: Ints2
    trial_second: Ints2
    last: Ints  # [root] the label settled last
    # The partition into trees:
    tree: Ints  # [set] its best label at the source
    tree_cost: Floats  # [set]
    forest_cost: Floats  # [set]
    part: Ints  # [set] what the first tree of its best forest serves
    stack: Ints

    def __init__(self, link_price: Floats, nodes: int, group: int, capacity: int) -> None:
        sets = 2**group
        labels, width = min(capacity * sets * nodes, _MAX_LABELS), 8 * capacity
        self.link_price, self.price, self.depth = link_price, floats(labels), floats(labels)
        self.first, self.second, self.following = ints(labels), ints(labels), ints(labels)
        self.cheapest, self.trials, self.last = ints(sets, nodes), ints(nodes), ints(nodes)
        self.trial_price, self.trial_depth = floats(nodes, width), floats(nodes, width)
        self.trial_first, self.trial_second = ints(nodes, width), ints(nodes, width)
        self.tree, self.part, self.stack = ints(sets), ints(sets), ints(2 * group + 2)
        self.tree_cost, self.forest_cost = floats(sets), floats(sets)


class MinimumBuilder(PythonBuilder):
    """Builds the forest of least Σ width × link cost. With costs of 1, that is the fewest slots."""

    def __init__(self, caches: SharedCaches) -> None:
        if unmet := caches.optics.beyond_reach:
            raise InputError(
                f'"minimum" judges a tree by its longest branch alone, so with {unmet[0]} it could '
                "prove no minimum."
            )
        self.link_price = np.ones(len(caches.topology.links))
        self.solver: _Solver | None = None
        self.group, self.capacity = 0, 4

    def fill(self, state: State, forest: Forest) -> None:
        """Solve the current request and place it first-fit, enlarging the tables as needed."""
        nodes, group = state.network.graph.nodes, state.request.size
        if group > (limit := max_exact_destinations(nodes)):
            raise InputError(
                f'"minimum" solves at most {limit} destinations on {nodes} nodes, not {group}.'
            )
        while True:
            if self.solver is None or group > self.group:
                self.group = group
                self.solver = _Solver(self.link_price, nodes, group, self.capacity)
            self.solver.labels, self.solver.full = 0, False
            for first in range(0, 2**group, _SETS_AT_ONCE):
                check_stop()
                _solve(state, self.solver, forest, first)
            if not self.solver.full:
                return
            if len(self.solver.price) == _MAX_LABELS:
                raise InputError(f'"minimum" needs more than its limit of {_MAX_LABELS:,} labels.')
            self.solver, self.capacity = None, 2 * self.capacity


@inline
def _move_trial(solver: _Solver, root: int, old: int, new: int) -> None:
    """Copy one of a root's trial labels from position `old` to position `new`."""
    solver.trial_price[root, new] = solver.trial_price[root, old]
    solver.trial_depth[root, new] = solver.trial_depth[root, old]
    solver.trial_first[root, new] = solver.trial_first[root, old]
    solver.trial_second[root, new] = solver.trial_second[root, old]


@kernel
def _try_label(solver: _Solver, root: int, price: float, depth: float, parts: _Parts) -> None:
    """Add a trial label at a root unless another dominates it, and drop those it dominates."""
    if solver.last[root] != NOWHERE and solver.depth[solver.last[root]] <= depth:
        return
    for at in range(solver.trials[root]):
        if solver.trial_price[root, at] <= price and solver.trial_depth[root, at] <= depth:
            return
    kept = 0
    for at in range(solver.trials[root]):
        if solver.trial_price[root, at] < price or solver.trial_depth[root, at] < depth:
            _move_trial(solver, root, at, kept)
            kept += 1
    if kept == solver.trial_price.shape[1]:
        solver.full = True
        return
    solver.trials[root] = kept + 1
    while kept and solver.trial_price[root, kept - 1] < price:
        _move_trial(solver, root, kept - 1, kept)
        kept -= 1
    solver.trial_price[root, kept], solver.trial_depth[root, kept] = price, depth
    solver.trial_first[root, kept], solver.trial_second[root, kept] = parts


@kernel
def _join_parts(solver: _Solver, group: int, root: int) -> None:
    """Add a trial label for each way to join, at the root, two trees that cover the set."""
    others = group & (group - 1)
    part = others
    while part:
        a, b = solver.cheapest[part, root], solver.cheapest[group ^ part, root]
        while a != NOWHERE and b != NOWHERE:
            depth = max(solver.depth[a], solver.depth[b])
            _try_label(solver, root, solver.price[a] + solver.price[b], depth, (a, b))
            if solver.depth[a] == depth:
                a = solver.following[a]
            else:
                b = solver.following[b]
        part = (part - 1) & others


@kernel
def _settle_labels(state: State, solver: _Solver, group: int) -> None:
    """Settle the cheapest trial label and extend it by each link, until none is left."""
    network, graph = state.network, state.network.graph
    while not solver.full:
        root, least = NOWHERE, math.inf
        for node in range(graph.nodes):
            if solver.trials[node] and solver.trial_price[node, solver.trials[node] - 1] < least:
                root, least = node, solver.trial_price[node, solver.trials[node] - 1]
        if root == NOWHERE:
            return
        solver.trials[root] -= 1
        label, at = solver.labels, solver.trials[root]
        solver.labels += 1
        solver.full = solver.labels == len(solver.price)
        solver.price[label], solver.depth[label] = least, solver.trial_depth[root, at]
        solver.first[label] = solver.trial_first[root, at]
        solver.second[label], solver.following[label] = solver.trial_second[root, at], NOWHERE
        if solver.last[root] == NOWHERE:
            solver.cheapest[group, root] = label
        else:
            solver.following[solver.last[root]] = label
        solver.last[root] = label
        for out in links_from(graph, root):
            link, before = graph.reverse[out], graph.head[out]
            if is_down(network, link):
                continue
            depth = solver.depth[label] + graph.km[link]
            if format_of_branch(network, depth + network.by_km.km[before, state.request.source]):
                price = least + solver.link_price[link]
                _try_label(solver, before, price, depth, (label, _BY_LINK - link))


@kernel
def _best_forest(state: State, solver: _Solver, group: int) -> None:
    """Find the cheapest single tree for a set of destinations, and then its cheapest partition."""
    solver.tree_cost[group], label = math.inf, solver.cheapest[group, state.request.source]
    while label != NOWHERE:
        width = state.request.width[format_of_branch(state.network, solver.depth[label])]
        cost = width * solver.price[label]
        if cost < solver.tree_cost[group]:
            solver.tree[group], solver.tree_cost[group] = label, cost
        label = solver.following[label]
    solver.part[group], solver.forest_cost[group] = group, solver.tree_cost[group]
    others = group & (group - 1)
    rest = others
    while rest:
        cost = solver.tree_cost[group ^ rest] + solver.forest_cost[rest]
        if cost < solver.forest_cost[group]:
            solver.part[group], solver.forest_cost[group] = group ^ rest, cost
        rest = (rest - 1) & others


@kernel
def _pool_links(state: State, solver: _Solver, label: int) -> None:
    """Add every link of a label's tree to the pool from which `span_pool` builds a tree."""
    solver.stack[0], height = label, 1
    while height:
        height -= 1
        label = solver.stack[height]
        if solver.first[label] != NOWHERE:
            solver.stack[height] = solver.first[label]
            height += 1
            if solver.second[label] <= _BY_LINK:
                pool_link(state, _BY_LINK - solver.second[label])
            else:
                solver.stack[height] = solver.second[label]
                height += 1


@entry
def _solve(state: State, solver: _Solver, forest: Forest, first: int) -> None:
    """Solve the next batch of destination sets, from `first`. After the last, fill the forest."""
    request, whole_set = state.request, (1 << state.request.size) - 1
    clear(state, forest)
    if solver.full:
        return
    for group in range(max(first, 1), min(first + _SETS_AT_ONCE, whole_set + 1)):
        for root in range(state.network.graph.nodes):
            solver.cheapest[group, root] = solver.last[root] = NOWHERE
            solver.trials[root] = 0
            _join_parts(solver, group, root)
        for at in range(request.size):
            if group == 1 << at:
                _try_label(solver, request.destinations[at], 0.0, 0.0, (NOWHERE, NOWHERE))
        _settle_labels(state, solver, group)
        if solver.full:
            return
        _best_forest(state, solver, group)
    if first + _SETS_AT_ONCE <= whole_set or solver.forest_cost[whole_set] == math.inf:
        return
    while whole_set:
        part, tree = solver.part[whole_set], start_tree(state, forest)
        for at in range(request.size):
            if part >> at & 1:
                forest.tree_of[request.destinations[at]] = tree
        # A label's paths may cross. The shortest-path tree on their links is no costlier or deeper.
        _pool_links(state, solver, solver.tree[part])
        span_pool(state, forest, tree, state.network.by_km, True)
        whole_set ^= part
    first_fit(state, forest)
