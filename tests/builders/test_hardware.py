"""Splitters and transmitters, and what refuses them."""

import gymnasium as gym
import pytest

import eon_baselines
import eon_gym
from eon_baselines import compare
from eon_gym import InputError, Request, TreeProposal, build_forest
from helpers import CROWDED, SELECTION, network, path, routing, said
from noise_checker import PhysicalChecker

STAR = network((1, 2, 100), (2, 3, 100), (2, 4, 110))
LEAVES = Request(1, (3, 4), 100)


@pytest.mark.parametrize("builder", [*eon_gym.DEFAULT_CANDIDATES, "member-only"])
def test_a_tree_forks_only_at_a_splitter(builder):
    assert len(build_forest(STAR, LEAVES, builder, splitters=[2]).trees) == 1
    assert len(build_forest(STAR, LEAVES, builder, splitters=[1, 3]).trees) == 2
    assert build_forest(STAR, LEAVES, builder, splitters=[], transmitters=1) is None


def test_any_node_drops_and_passes_on_and_the_source_feeds_any_links():
    assert len(build_forest(STAR, Request(1, (2, 3), 100), splitters=[]).trees) == 1
    assert len(build_forest(STAR, Request(2, (1, 3, 4), 100), splitters=[]).trees) == 1


def test_a_users_tree_that_forks_elsewhere_is_blocked():
    def forked(request, state):
        assert (state.splitters, state.free_transmitters[1]) == ((3,), 5)
        return [TreeProposal([(1, 2), (2, 3), (2, 4)], [3, 4])]

    assert build_forest(STAR, LEAVES, forked, splitters=["3"], transmitters=5) is None


def test_priced_builders_seek_a_forest_that_needs_no_more_transmitters():
    near_and_far = network((1, 2, 100), (1, 3, 3000))
    request = Request(1, (2, 3), 100)
    assert len(build_forest(near_and_far, request, "priced").trees) == 2
    assert build_forest(near_and_far, request, "n-dlfc", transmitters=1) is None
    assert len(build_forest(near_and_far, request, "priced", transmitters=1).trees) == 1


def test_priced_builders_save_transmitters_before_they_run_out():
    def trees(**limit):
        found = eon_baselines.compare("priced", load=150, requests=2000, seeds=2, jobs=1, **limit)
        return found.results[0].trees_per_request

    assert trees(transmitters=25) < 0.9 * trees()


def test_member_only_goes_on_from_a_leaf_and_seeks_no_detour():
    ring = network((1, 2, 100), (2, 3, 100), (2, 4, 110), (3, 4, 150), (2, 5, 120))
    forest = build_forest(ring, Request(1, (3, 4, 5), 100), "member-only", splitters=[])
    assert routing(forest) == [(path(1, 2, 3, 4), {3, 4}), (path(1, 2, 5), {5})]


@pytest.mark.parametrize(
    ("builder", "limit", "cause"),
    [
        ("priced", 1, "no_transmitter"),
        ("spt-ff", 9, "out_of_reach"),
        ("layered-spt", 9, "out_of_reach"),
    ],
)
@pytest.mark.parametrize("action", [0, 1])
def test_an_empty_network_never_blames_its_spectrum(builder, limit, cause, action):
    settings = {"splitters": [], "transmitters": limit, "candidates": [builder], "warm_up": 0}
    env = gym.make(SELECTION, topology=STAR, traffic=lambda *_: [LEAVES] * 2, load=1, **settings)
    env.reset(seed=0)
    assert env.step(action)[4]["cause"] == cause


def test_a_plan_under_actual_load_takes_more_headroom_rather_than_fail():
    with said("dB more headroom"):
        found = eon_gym.plan(60, "n-dlfc", impairments="gn-actual")
    checker = PhysicalChecker(eon_gym.load_topology("nsfnet"), impairments=eon_gym.Fibre())
    trees = [tree for forest in found.forests for tree in forest.trees]
    assert min(checker.margin_db(tree, trees) for tree in trees) >= 0
    assert found.total_fs < eon_gym.plan(60, "n-dlfc", impairments="gn-full").total_fs


def test_the_observation_shows_free_transmitters_and_none_is_a_cause():
    env = gym.make(SELECTION, **CROWDED, transmitters=2)
    core, causes, (observation, _) = env.unwrapped, set(), env.reset(seed=0)
    for _ in range(100):
        sources = [tree.links[0][0] for tree in core.standing]
        free = [1 - sources.count(node) / 2 for node in core.topology.nodes]
        assert observation[core.observation_layout["free_transmitters"]].tolist() == free
        observation, _, _, _, info = env.step(0)
        causes.add(info["cause"])
    assert {None, "no_transmitter"} <= causes


@pytest.mark.parametrize(
    "setting", [{"impairments": "gn-full"}, {"splitters": [1]}, {"transmitters": 9}]
)
@pytest.mark.parametrize("method", ["minimum", "exact"])
def test_no_optimum_is_claimed_under_a_setting_that_it_ignores(method, setting):
    with pytest.raises(InputError, match=f"with {next(iter(setting))} it could prove no"):
        eon_gym.plan(3, method, topology="six-node", **setting)


@pytest.mark.parametrize(
    ("method", "loading"), [("least-loss", "actual"), ("n-dlfc", "full"), ("optimised", "full")]
)
@pytest.mark.filterwarnings("ignore:To serve every request")
def test_a_plan_takes_the_usual_band_however_many_slots_it_uses(folder, method, loading):
    settings = {"impairments": eon_gym.Fibre(loading=loading), "splitters": [2], "slots": 16}
    found = eon_gym.plan(25, method, topology="six-node", time_limit=1, **settings)
    checker = PhysicalChecker(eon_gym.load_topology("six-node"), band=358, **settings)
    checker.slots = found.msi
    for request, forest in zip(found.requests, found.forests, strict=True):
        checker.serve(request, forest)
    found.save(folder / "plan.json")
    opened = eon_gym.load_plan(folder / "plan.json")
    assert found.msi > 16
    assert opened.forests[3].trees[0].snr_db == found.forests[3].trees[0].snr_db


@pytest.mark.parametrize(
    ("method", "setting", "message"),
    [
        ("optimised", {"impairments": "gn-actual"}, "cannot honour"),
        ("optimised", {"transmitters": 99}, "cannot honour"),
        ("priced", {"transmitters": 1}, "too few free transmitters"),
    ],
)
def test_a_plan_that_cannot_honour_a_setting_says_why(method, setting, message):
    with pytest.raises(InputError, match=message):
        eon_gym.plan(20, method, topology="six-node", **setting)


def test_a_users_placed_forest_with_no_transmitter_is_blocked_and_no_error():
    def mine(request, state):
        return build_forest(state.topology, request, "priced", occupancy=state.occupancy)

    (result,) = compare(mine, transmitters=4, requests=300, warm_up=600, seeds=1, jobs=1).results
    assert max(result.by_cause, key=lambda part: part["blocked"])["cause"] == "no_transmitter"
