"""The baselines of other papers, held to slow versions of their definitions."""

import itertools
import math
from fractions import Fraction

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from checker import Checker
from eon_baselines import compare
from eon_gym import InputError, LightForest, LightTree, Request, build_forest
from helpers import ROUTE_SLOT, grid, network, path, routing
from strategies import random_occupancy, random_request, seeds, topologies

pytestmark = pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
orders = st.sampled_from(["km", "hops", "spectrum"])


def ranked(checker, source, target, count, order):
    if checker.shared_spectrum and target < source:
        return [nodes[::-1] for nodes in ranked(checker, target, source, count, order)]
    every, km = nx.all_simple_paths(checker.graph, source, target), checker.km
    if order == "km":
        return sorted(every, key=lambda nodes: (km(nodes), len(nodes), nodes))[:count]

    def by_spectrum(nodes):
        level = checker.level(km(nodes))
        return Fraction(len(nodes) - 1, level) if level else math.inf, len(nodes), -km(nodes)

    fewest = sorted(every, key=lambda nodes: (len(nodes), km(nodes), nodes))[:count]
    return sorted(fewest, key=by_spectrum) if order == "spectrum" else fewest


def links_of(nodes):
    return tuple(itertools.pairwise(nodes))


@given(topologies(7), st.sampled_from([1, 3, 9, 64]), orders, st.booleans())
def test_paths_come_in_their_order_with_its_ties(topology, count, order, shared):
    own = {"routes": count, "route_order": order, "shared_spectrum": shared}
    env = gym.make(ROUTE_SLOT, topology=topology, max_destinations=1, load=1, **own).unwrapped
    checker = Checker(topology, shared_spectrum=shared)
    env.reset(seed=0)
    for _ in range(12):
        paths = ranked(checker, env.request.source, *env.request.destinations, count, order)
        expected = [
            links_of(nodes) if checker.level(checker.km(nodes)) else None for nodes in paths
        ]
        found = [forest and forest.trees[0].links for forest in env.routes]
        assert found == expected + [None] * (count - len(paths))
        env.step(0)


def capacity(checker, occupancy, links, longest):
    free = ~occupancy[[checker.topology.links.index(link) for link in links]].any(axis=0)
    runs = [len(list(run)) for is_free, run in itertools.groupby(free) if is_free]
    return sum(min(length, longest) for run in runs for length in range(1, run + 1))


def serve_by_definition(checker, rule, request, occupancy, count, order):
    nodes, trees, occupancy = checker.topology.nodes, [], occupancy.copy()
    pairs = (itertools.combinations if checker.shared_spectrum else itertools.permutations)(
        nodes, 2
    )
    lists = [ranked(checker, *pair, count, order) for pair in pairs]
    levels = {checker.level(checker.km(route)) for paths in lists for route in paths}
    longest = checker.width(125, min(levels - {0}, default=1))

    def loss(tree):
        after, own = occupancy.copy(), {tree.links}
        after[checker.cells(tree)] = True
        mirrored = tuple(link[::-1] for link in tree.links[::-1])
        routes = {links_of(paths[0]) for paths in lists} - (
            {mirrored} if checker.shared_spectrum else own
        )
        return sum(
            capacity(checker, occupancy, links, longest) - capacity(checker, after, links, longest)
            for links in routes | own
        )

    for to in request.destinations:
        blocks = []
        for route in ranked(checker, request.source, to, count, order):
            if level := checker.level(checker.km(route)):
                width = checker.width(request.rate_gbps, level)
                slots = checker.starts(occupancy, links_of(route), width)
                blocks += [LightTree(links_of(route), (to,), level, width, at) for at in slots]
        if not blocks:
            return None
        key = {"ksp-ff": lambda tree: 0, "ff-ksp": lambda tree: tree.first_slot, "mscl": loss}[rule]
        trees.append(min(blocks, key=key))
        occupancy[checker.cells(trees[-1])] = True
    return LightForest(tuple(trees))


@pytest.mark.parametrize("rule", ["ksp-ff", "ff-ksp", "mscl"])
@given(
    topologies(5), st.sampled_from([1, 4]), orders, st.booleans(), st.sampled_from([20, 70]), seeds
)
def test_a_unicast_rule_serves_each_destination_in_turn(
    rule, topology, count, order, shared, slots, seed
):
    rng, checker = np.random.default_rng(seed), Checker(topology, slots, shared_spectrum=shared)
    request, occupancy = random_request(topology, rng, 2), random_occupancy(topology, slots, rng)
    if shared:
        occupancy = (
            occupancy & occupancy[[topology.links.index(link[::-1]) for link in topology.links]]
        )
    name = f"{rule}:{count}:{order}"
    found = build_forest(topology, request, name, occupancy=occupancy, shared_spectrum=shared)
    assert found == serve_by_definition(checker, rule, request, occupancy, count, order)


def first_layer(checker, request, occupancy):
    """Its format and first slot, and its links."""
    for level in range(len(checker.reach_km), 0, -1):
        width = checker.width(request.rate_gbps, level)
        for slot in range(checker.slots - width + 1):
            used = occupancy[:, slot : slot + width].any(axis=1)
            layer = nx.restricted_view(
                checker.graph, [], itertools.compress(checker.topology.links, used)
            )
            km = nx.single_source_dijkstra_path_length(layer, request.source, weight="km")
            if all(to in km and checker.level(km[to]) >= level for to in request.destinations):
                return level, slot, layer
    return None


@pytest.mark.parametrize("tree", ["spt", "mst"])
@given(topologies(7, ties=False), seeds)
def test_a_layered_tree_lies_in_the_first_layer_that_reaches_all(tree, topology, seed):
    rng, checker = np.random.default_rng(seed), Checker(topology, slots=70)
    request, occupancy = random_request(topology, rng), random_occupancy(topology, 70, rng)
    forest = build_forest(topology, request, f"layered-{tree}", occupancy=occupancy)
    expected = first_layer(checker, request, occupancy)
    assert (forest is None) == (expected is None)
    if forest:
        checker.check_forest(request, forest, occupancy)
        assert [(one.modulation, one.first_slot) for one in forest.trees] == [expected[:2]]


def test_a_single_tree_falls_back_on_km_and_is_never_split():
    topology = network((1, 2, 100), (2, 3, 100), (1, 3, 4500), (1, 4, 4000))
    for name in ("spt-ff", "mst-ff"):
        forest = build_forest(topology, Request(1, (3, 4), 100), name)
        assert routing(forest) == [(path(1, 2, 3) | path(1, 4), {3, 4})]
        full = grid(topology, 9, {(2, 3): [0]})
        assert build_forest(topology, Request(1, (3, 4), 100), name, occupancy=full) is None


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"preset": "deeprmsa-nsfnet"}, {"ksp-ff:5:km": 4.96, "ff-ksp:50:spectrum": 4.31}),
        ({"preset": "deeprmsa-nsfnet"}, {"mscl:50:spectrum": 1.17, "least-harm": 0.88}),
        ({"preset": "deeprmsa-cost239"}, {"ksp-ff:5:km": 6.85, "mscl:5:spectrum": 1.86}),
        ({"preset": "deeprmsa-usnet"}, {"ksp-ff:5:km": 2.77}),
        ({"preset": "maskrsa-nsfnet"}, {"ksp-ff:5:km": 2.88, "ff-ksp:50:spectrum": 0.93}),
        ({"preset": "maskrsa-jpn48"}, {"ksp-ff:5:km": 10.01}),
        ({"preset": "ptrnet-usnet"}, {"ksp-ff:5:km": 3.29, "ksp-ff:50:spectrum": 1.15}),
        ({}, {"spt-ff": 17.99, "mst-ff": 16.95, "layered-spt": 9.07, "layered-mst": 8.79}),
    ],
)  # fmt: skip
def test_blocking_is_that_of_another_simulator(settings, expected):
    for result in compare(list(expected), seeds=6, requests=15_000, **settings).results:
        low, high = result.blocking_ci95
        assert high - low < 0.6 * result.blocking
        assert abs(result.blocking - expected[result.agent] / 100) < high - low, result.agent


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mscl:0", "from 1 to 64"),
        ("ksp-ff:5:hop", 'Did you mean "hops"'),
        ("ff-ksp:5:km:1", "Write it"),
    ],
)
def test_a_bad_number_or_order_of_paths_is_named(name, message):
    with pytest.raises(InputError, match=message):
        compare(name)
