"""The paper's two ways to break a tree that is out of reach into a forest."""

from eon_gym.builders.paper.insertion import SAME_KM, insert
from eon_gym.compiled import inline, kernel
from eon_gym.forests.forest import NOWHERE, Forest, drop_tree, extract, prune, start_tree
from eon_gym.forests.state import State
from eon_gym.network.routes import Routes


@inline
def _farthest_destination(state: State, forest: Forest, tree: int) -> int:
    """Return a tree's farthest destination by km along the tree. Ties go to the later one."""
    farthest, most = NOWHERE, -1.0
    for node in state.request.destinations[: state.request.size]:
        if forest.tree_of[node] == tree and forest.km[tree, node] > most - SAME_KM:
            farthest, most = node, forest.km[tree, node]
    return farthest


@kernel
def n_lt_dp(state: State, forest: Forest, tree: int, routes: Routes) -> bool:
    """Bring the last tree within reach by reinserting its farthest destinations (Section V-A).

    Return False if a destination is out of reach.
    """
    while not forest.modulation[tree]:
        node = _farthest_destination(state, forest, tree)
        forest.tree_of[node] = NOWHERE
        prune(state, forest, tree)
        emptied = forest.hops[tree] == 0
        if emptied:
            drop_tree(state, forest, tree)
        if not insert(state, forest, tree, routes, node):
            return False
        if emptied:
            break
    return True


@inline
def _child_above(state: State, forest: Forest, node: int) -> int:
    """Return the child of the source through which the first tree reaches a node."""
    while state.network.graph.tail[forest.via[0, node]] != state.request.source:
        node = state.network.graph.tail[forest.via[0, node]]
    return node


@kernel
def _cut_smallest_branch(state: State, forest: Forest) -> int:
    """Move the first tree's branch of fewest destinations to a new tree, and return that tree."""
    request, graph = state.request, state.network.graph
    child, fewest = NOWHERE, request.size + 1
    for hop in range(forest.hops[0]):
        if graph.tail[forest.links[0, hop]] == request.source:
            top, served = graph.head[forest.links[0, hop]], 0
            for node in request.destinations[: request.size]:
                served += forest.tree_of[node] == 0 and _child_above(state, forest, node) == top
            if served < fewest or (served == fewest and top < child):
                child, fewest = top, served
    tree = start_tree(state, forest)
    for node in request.destinations[: request.size]:
        if forest.tree_of[node] == 0 and _child_above(state, forest, node) == child:
            forest.tree_of[node] = tree
    extract(state, forest, 0, forest, tree)
    prune(state, forest, 0)
    return tree


@kernel
def b_lt_dp(state: State, forest: Forest, routes: Routes) -> bool:
    """Bring a single tree within reach by cutting off branches as new trees (Section V-C).

    Return False if a destination is out of reach.
    """
    while not forest.modulation[0]:
        if not n_lt_dp(state, forest, _cut_smallest_branch(state, forest), routes):
            return False
    if forest.hops[0] == 0:
        drop_tree(state, forest, 0)
    return True
