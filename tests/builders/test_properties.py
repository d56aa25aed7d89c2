"""Builders against slow versions of their definitions."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from checker import Checker
from eon_gym import DEFAULT_CANDIDATES, build_forest
from eon_gym.planning.fluid import PricedRouter
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings
from helpers import routing
from reference import Reference
from strategies import optics, random_occupancy, random_request, seeds, topologies

pytestmark = pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")


@pytest.mark.parametrize("name", DEFAULT_CANDIDATES[:10])
@given(topologies(12, ties=False), seeds)
def test_the_papers_heuristics_follow_their_definitions(name, topology, seed):
    rng, checker = np.random.default_rng(seed), Checker(topology, slots=1000)
    occupancy = random_occupancy(topology, 1000, rng) & (np.arange(1000) < 150)
    for _ in range(3):
        request = random_request(topology, rng, 8)
        reference = Reference(checker, request, occupancy if name.startswith("f-") else None)
        forest = build_forest(topology, request, name, occupancy=occupancy)
        assert (forest and routing(forest)) == reference.build(name.removeprefix("f-"))
        if forest:
            checker.check_first_fit(forest, occupancy)


@given(topologies(6), optics, seeds)
def test_the_minimum_equals_brute_force(topology, optics, seed):
    optics |= {"slots": 358}
    request, checker = (
        random_request(topology, np.random.default_rng(seed)),
        Checker(topology, **optics),
    )
    forest = build_forest(topology, request, "minimum", **optics)
    assert (forest.cost if forest else math.inf) == Reference(checker, request).least_cost()


@given(topologies(6), seeds)
def test_the_minimum_under_link_prices_equals_brute_force(topology, seed):
    rng, checker = np.random.default_rng(seed), Checker(topology)
    request = random_request(topology, rng)
    router = PricedRouter(Scenario.of(ScenarioSettings(topology=topology, load=1)))
    router.prices[:] = rng.exponential(size=len(topology.links))

    def price(links):
        mean = np.mean([router.prices[topology.links.index(link)] for link in links])
        return checker.cost(request, links) * mean

    assert router.usage([request])[0][0] == pytest.approx(
        Reference(checker, request).least_cost(price)
    )


@given(topologies(6), seeds)
def test_with_one_modulation_no_forest_beats_the_best_tree(topology, seed):
    """Theorem 2."""
    request = random_request(topology, np.random.default_rng(seed))
    best_tree = Reference(Checker(topology, reach_km=(math.inf,)), request).least_cost(most_trees=1)
    assert build_forest(topology, request, "minimum", reach_km=(math.inf,)).cost == best_tree


@given(topologies(12), seeds)
def test_no_builder_beats_the_minimum_and_n_dlfc_keeps_its_ratio(topology, seed):
    """Theorem 3."""
    request = random_request(topology, np.random.default_rng(seed), 7)
    minimum, *others = (
        build_forest(topology, request, n) for n in ("minimum", *DEFAULT_CANDIDATES)
    )
    assert all((forest is None) == (minimum is None) for forest in others)
    if minimum:
        assert minimum.cost <= min(forest.cost for forest in others)
        assert others[0].cost <= 4 * len(request.destinations) * minimum.cost


def simple_paths(checker, request):
    found = nx.all_simple_paths(checker.graph, request.source, request.destinations[0])
    return sorted(found, key=checker.km)


def fitting(checker, request, occupancy, paths):
    """(links, width, first slot) for each path that is within reach and has a free block."""
    for nodes in paths:
        links, level = list(itertools.pairwise(nodes)), checker.level(checker.km(nodes))
        width = level and checker.width(request.rate_gbps, level)
        if level and (starts := checker.starts(occupancy, links, width)):
            yield links, width, starts[0]


@given(topologies(8, ties=False), seeds)
def test_ksp_ff_takes_the_first_of_five_paths_that_fits(topology, seed):
    rng, checker = np.random.default_rng(seed), Checker(topology, slots=40)
    request, occupancy = random_request(topology, rng, 1), random_occupancy(topology, 40, rng)
    expected = next(fitting(checker, request, occupancy, simple_paths(checker, request)[:5]), None)
    forest = build_forest(topology, request, "ksp-ff", occupancy=occupancy)
    tree = forest and forest.trees[0]
    assert (tree and (list(tree.links), tree.width, tree.first_slot)) == expected


@given(topologies(8, ties=False), seeds)
def test_priced_takes_the_cheapest_of_its_six_paths(topology, seed):
    rng, checker = np.random.default_rng(seed), Checker(topology, slots=70)
    request, occupancy = random_request(topology, rng, 1), random_occupancy(topology, 70, rng)
    price = dict(zip(topology.links, np.exp(3.5 * occupancy.mean(axis=1)), strict=True))

    def cost(links, width, slot):
        return width * sum(map(price.get, links)) * (1 + 0.5 * slot / 70)

    shortest, *others = simple_paths(checker, request)
    offers = fitting(checker, request, occupancy, [shortest, *sorted(others, key=len)[:5]])
    forest = build_forest(topology, request, "priced", occupancy=occupancy)
    tree = forest and forest.trees[0]
    expected = min(itertools.starmap(cost, offers), default=None)
    assert (tree and cost(tree.links, tree.width, tree.first_slot)) == pytest.approx(expected)


@given(topologies(6, ties=False), st.sampled_from([60, 140]), seeds)
def test_least_loss_takes_the_low_end_of_the_run_of_least_loss(topology, slots, seed):
    rng, checker = np.random.default_rng(seed), Checker(topology, slots=slots, reach_km=(math.inf,))
    request, occupancy = random_request(topology, rng, 1), random_occupancy(topology, slots, rng)
    occupancy[:, 20:32] = False
    forest = build_forest(
        topology, request, "least-loss", occupancy=occupancy, reach_km=(math.inf,)
    )
    (tree,) = forest.trees
    ways = dict(nx.all_pairs_dijkstra_path(checker.graph, weight="km"))
    routes = [
        set(itertools.pairwise(way)) for by_target in ways.values() for way in by_target.values()
    ]
    shared = [route for route in routes if route & set(tree.links)]
    starts = [{w: checker.starts(occupancy, route, w) for w in (3, 4, 5, 7, 9)} for route in shared]

    def loss(first):
        total = 0
        for of in starts:
            taken = sum(first - w < at < first + tree.width for w in (3, 5, 7, 9) for at in of[w])
            total += taken * (5 + len(of[4])) ** -1.5
        return total * (1 + 0.5 * first / slots)

    fits = checker.starts(occupancy, tree.links, tree.width)
    low_ends = [slot for slot in fits if slot - 1 not in fits]
    assert tree.first_slot in low_ends
    assert loss(tree.first_slot) == pytest.approx(min(map(loss, low_ends)))
