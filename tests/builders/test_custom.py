import dataclasses
import math

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare
from eon_gym import InputError, Request, TreeProposal, build_forest, load_topology
from helpers import CROWDED, SELECTION, grid, network

REQUEST = Request(1, (2, 3), 100)
CHAIN = [(2, 3), (1, 2)]


def like_n_dlfc(request, state):
    assert request.holding == math.inf
    return build_forest(state.topology, request, "n-dlfc", occupancy=state.occupancy)


def test_a_users_builder_is_a_candidate_like_any_other():
    env = gym.make(SELECTION, candidates=["n-dlfc", like_n_dlfc], **CROWDED)
    core, (observation, _) = env.unwrapped, env.reset(seed=0)
    assert core.action_names == ("n-dlfc", "like_n_dlfc", "reject")
    for _ in range(60):
        assert core.candidates[0] == core.candidates[1]
        features = observation[core.observation_layout["fits"].start :].reshape(-1, 2)
        assert np.array_equal(features[:, 0], features[:, 1])
        observation, *_ = env.step(1)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("priced", {"transmitters": 8, "load": 100}),
        ("f-n-dlfc", {"fragmentation_weight": "km", **CROWDED}),
        ("mscl:5:spectrum", {"preset": "deeprmsa-nsfnet", "load": 400}),
    ],
)
def test_given_all_of_its_state_build_forest_does_as_the_builder_would(method, settings):
    def passed_on(request, state):
        return build_forest(request=request, method=method, **vars(state))

    sampling = {"seeds": 1, "requests": 800, "warm_up": 0, "jobs": 1, "reference": method}
    named, own = compare([method, passed_on], **settings | sampling).results
    assert (own.blocked, own.mean_cost) == (named.blocked, named.mean_cost)
    assert named.blocked


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"free_transmitters": {1: 1}}, "needs transmitters"),
        ({"free_transmitters": {1: 3}, "transmitters": 2}, "from 0 to 2, not 3"),
        ({"free_transmitters": {2: 1}, "transmitters": 2}, "free_transmitters of 1"),
    ],
)
def test_free_transmitters_must_be_some_of_the_sources(given, message):
    with pytest.raises(InputError, match=message):
        build_forest("six-node", REQUEST, **given)


def test_a_users_builder_is_an_agent_in_compare():
    (result,) = compare(like_n_dlfc, seeds=1, requests=200, jobs=1, **CROWDED).results
    assert result.blocked > 0
    assert result.difference == 0


def build(*trees, used=()):
    occupancy = grid(load_topology("six-node"), 20, {(2, 3): used})
    return build_forest("six-node", REQUEST, lambda *_: trees, occupancy=occupancy)


def test_a_proposal_is_placed_first_fit_or_where_it_says():
    assert build(TreeProposal(CHAIN, (2, 3)), used=[1]).trees[0].first_slot == 2
    assert build(TreeProposal(CHAIN, (2, 3), 16)).trees[0].first_slot == 16
    assert build(TreeProposal(CHAIN, (2, 3)), used=range(0, 20, 3)) is None


def test_links_may_point_either_way_and_one_tree_needs_no_list():
    proposal = TreeProposal([(3, 2), (2, 1)], (2, 3))
    forest = build_forest("six-node", REQUEST, lambda *_: proposal)
    assert forest.trees[0].links == ((1, 2), (2, 3))


def test_a_detour_past_the_longest_reach_is_out_of_reach():
    def detour(request, state):
        return TreeProposal([(1, 3), (3, 2)], [2])

    triangle = network((1, 2, 100), (1, 3, 3000), (2, 3, 3000))
    settings = {"topology": triangle, "load": 1, "traffic": lambda *_: [Request(1, (2,), 100)]}
    env = gym.make(SELECTION, candidates=[detour], warm_up=0, **settings)
    env.reset(seed=0)
    assert env.step(0)[4]["cause"] == "out_of_reach"


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        ([TreeProposal(CHAIN, (3,))], "each destination be served once"),
        ([TreeProposal(CHAIN, (2, 3)), TreeProposal([(1, 2)], (2,))], "served once"),
        ([TreeProposal([(1, 3), (1, 2)], (2, 3))], r"\(1, 3\) is not a link"),
        ([TreeProposal([(1, 2)], (2, 3))], "does not reach 3"),
        ([TreeProposal([*CHAIN, (4, 5)], (2, 3))], "source does not lead to"),
        ([TreeProposal([*CHAIN, (3, 2)], (2, 3))], "closes a loop"),
        ([TreeProposal([*CHAIN, (3, 4)], (2, 3))], "ends at 4"),
        ([TreeProposal(CHAIN, (2, 3), 4)], "slots 4 to 7 are not free"),
        ([TreeProposal(CHAIN, (2, 3), 17)], "slots 17 to 20 are not free"),
        ([TreeProposal(CHAIN, (2, 3), -1)], "first_slot"),
        ([TreeProposal(CHAIN, (3,), 9), TreeProposal([(1, 2)], (2,), 10)], "not free"),
        ([CHAIN], "must return TreeProposals"),
    ],
)
def test_a_bad_proposal_is_refused_with_its_fault(trees, message):
    with pytest.raises(InputError, match=message):
        build(*trees, used=[5])


def test_a_tree_cannot_claim_a_narrower_width():
    tree = build_forest("six-node", REQUEST).trees[0]
    with pytest.raises(InputError, match="needs modulation 3 and width 4"):
        build(dataclasses.replace(tree, width=2))


def test_after_a_builder_fails_its_action_is_masked_and_no_slot_is_taken():
    env = gym.make(SELECTION, candidates=["n-dlfc", lambda *_: []], warm_up=0).unwrapped
    with pytest.raises(InputError, match='Builder "<lambda>"'):
        env.reset(seed=0)
    assert env.action_masks().tolist() == [True, False, False]
    assert not env.occupancy.any()
