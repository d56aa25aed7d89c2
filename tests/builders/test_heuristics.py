"""Cases that can be checked on paper."""

import numpy as np
import pytest

from checker import Checker
from eon_gym import InputError, Request, TreeProposal, build_forest, load_topology
from helpers import grid, network, path, routing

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


def test_fewest_hops_wins_unless_it_is_out_of_reach():
    def route(direct_km):
        topology = network((1, 2, 100), (2, 3, 100), (1, 3, direct_km))
        return set(build_forest(topology, Request(1, (3,), 100)).trees[0].links)

    assert (route(4400), route(4401)) == (path(1, 3), path(1, 2, 3))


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
