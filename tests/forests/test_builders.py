"""Cases that can be checked on paper."""

import math

import numpy as np
import pytest

from checker import Checker
from eon_gym import BUILDERS, InputError, Request, TreeProposal, build_forest, load_topology
from helpers import grid, line, network, path, routing

pytestmark = pytest.mark.filterwarnings("ignore:learned was not trained")

FIG_4 = Request(1, (2, 3, 4, 6), 100)


def test_fig_4_costs_of_the_given_tree_and_forest():
    def build(*trees):
        return build_forest("six-node", FIG_4, lambda *_: trees, alpha=0.2)

    tree = build(TreeProposal([*path(1, 2, 3, 4), (1, 6)], (2, 3, 4, 6)))
    forest = build(TreeProposal([*path(1, 2, 3, 4)], (2, 3, 4)), TreeProposal([(1, 6)], (6,)))
    assert (tree.cost, [one.modulation for one in tree.trees]) == (20, [2])
    assert (forest.cost, [one.modulation for one in forest.trees]) == (18, [2, 4])
    assert build_forest("six-node", FIG_4, "minimum", alpha=0.2).cost == 18


@pytest.mark.parametrize("name", BUILDERS)
def test_a_branch_exactly_at_reach_keeps_its_modulation(name):
    def level(*lengths):  # 550 km / (1 - 0.12) is 625 km, the reach of 16-QAM
        request = Request(1, (len(lengths) + 1,), 100)
        return build_forest(line(*lengths), request, name).trees[0].modulation

    assert (level(550), level(0.1, 0.2, 549.7), level(550.001)) == (4, 4, 3)


@pytest.mark.parametrize("name", BUILDERS)
def test_beyond_the_longest_reach_there_is_no_forest(name):
    request = Request(1, (2, 3), 100)
    assert build_forest(line(2200, 2200.1), request, name) is None
    assert build_forest(line(2200, 2200.1), request, name, reach_km=(math.inf,)).cost >= 18


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize(
    ("slots", "rate", "width"), [(64, 100, 3), (130, 100, 3), (200, 7000, 141)]
)
def test_the_last_possible_start_slot_is_tried(name, slots, rate, width):
    topology, request = line(100), Request(1, (2,), rate)
    occupancy = grid(topology, slots, {(1, 2): range(slots - width)})
    assert (
        build_forest(topology, request, name, occupancy=occupancy).trees[0].first_slot
        == slots - width
    )
    occupancy[0, slots - width] = True
    assert build_forest(topology, request, name, occupancy=occupancy) is None


def test_fewest_hops_wins_unless_it_is_out_of_reach():
    def route(direct_km):
        topology = network((1, 2, 100), (2, 3, 100), (1, 3, direct_km))
        return set(build_forest(topology, Request(1, (3,), 100)).trees[0].links)

    assert (route(4400), route(4401)) == (path(1, 3), path(1, 2, 3))


def test_two_trees_on_one_link_take_different_blocks():
    forest = build_forest(line(100, 100), Request(1, (2, 3), 100), "ksp-ff")
    assert [(tree.first_slot, tree.width) for tree in forest.trees] == [(0, 3), (3, 3)]


def test_fragmentation_steers_only_the_f_forms():
    topology = network((1, 2, 100), (2, 4, 100), (1, 3, 110), (3, 4, 110))
    occupancy, request = grid(topology, 30, {(1, 2): [10]}), Request(1, (4,), 100)
    assert routing(build_forest(topology, request, "n-dlfc", occupancy=occupancy))[0][0] == path(
        1, 2, 4
    )
    assert routing(build_forest(topology, request, "f-n-dlfc", occupancy=occupancy))[0][0] == path(
        1, 3, 4
    )


def test_the_minimum_solves_13_destinations_and_refuses_too_many():
    topology, request = load_topology("nsfnet"), Request(1, tuple(range(2, 15)), 100)
    forest = build_forest(topology, request, "minimum")
    Checker(topology).check_forest(request, forest, np.zeros((44, 358), bool))
    assert forest.cost <= build_forest(topology, request, "n-dlfc").cost
    with pytest.raises(InputError, match="at most 13 destinations on 28 nodes"):
        build_forest("usb28", Request(1, tuple(range(2, 22)), 100), "minimum")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Request(1, (), 100), "1 to 128 destinations"),
        (lambda: Request(1, 2, 100), "a list of nodes"),
        (lambda: Request(1, (1, 2), 100), "among its own destinations"),
        (lambda: Request(1, (2,), math.nan), "rate_gbps"),
        (lambda: build_forest("six-node", Request(0, (2,), 100)), "Unknown node 0"),
        (lambda: build_forest("six-node", Request(1, ("1",), 100)), "among its own destinations"),
        (lambda: build_forest("six-node", FIG_4, "ndlfc"), 'Did you mean "n-dlfc"'),
        (lambda: build_forest("six-node", FIG_4, occupancy=np.zeros((3, 9))), r"shape \(16, 9\)"),
    ],
)
def test_a_bad_request_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
