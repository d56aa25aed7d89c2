"""Random networks, settings and actions, held against the independent checker."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eon_gym
from checker import Checker
from helpers import INSERTION, RECONFIGURATION, ROUTE_SLOT, SELECTION, fitting_action
from strategies import optics, seeds, topologies

pytestmark = pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")

traffic = st.fixed_dictionaries(
    {
        "load": st.sampled_from([2, 30, 300]),
        "rate_gbps": st.sampled_from([(12.5, 125), (12.5, 12.5), (100, 1700)]),
        "time_step": st.sampled_from([None, 0.25]),
        "observation": st.sampled_from(["flat", "dict"]),
        "allow_reject": st.booleans(),
    }
)


def any_action(env, rng):
    return int(rng.integers(env.action_space.n)) if rng.random() < 0.1 else fitting_action(env, rng)


def check_state(env, checker, observation):
    core = env.unwrapped
    assert observation in env.observation_space
    assert np.array_equal(core.occupancy, checker.occupancy_at(core.request.arrival))
    serving = checker.standing_at(core.request.arrival)
    assert len(core.standing) == len(serving)
    assert set(core.standing) == set(serving)
    moves = getattr(core, "offered_moves", [None] * env.action_space.n)
    fits = [bool(forest or move) for forest, move in zip(core.candidates, moves, strict=True)]
    mask = core.action_masks()
    assert fits[:-1] == mask[:-1].tolist()
    assert mask.any()


@given(topologies(connected=False), optics, traffic, seeds)
def test_every_candidate_is_valid_and_the_spectrum_follows(topology, optics, traffic, seed):
    env = gym.make(
        SELECTION, topology=topology, candidates=eon_gym.BUILDERS, warm_up=0, **optics, **traffic
    )
    core, checker, rng = env.unwrapped, Checker(topology, **optics), np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    for _ in range(30):
        check_state(env, checker, observation)
        request, candidates, occupancy = core.request, core.candidates, core.occupancy
        for forest in set(candidates) - {None}:
            checker.check_forest(request, forest, occupancy)
        action = any_action(env, rng)
        observation, _, _, _, info = env.step(action)
        assert info["blocked"] == (candidates[action] is None)
        assert info["cost"] == (candidates[action].cost if candidates[action] else 0)
        if candidates[action]:
            checker.serve(request, candidates[action])


@given(topologies(connected=False), optics, traffic, st.sampled_from([1, 3, 8, 12]), seeds)
def test_insertion_takes_slots_only_for_a_valid_finished_forest(
    topology, optics, traffic, offers, seed
):
    env = gym.make(INSERTION, topology=topology, offers=offers, warm_up=0, **optics, **traffic)
    core, checker, rng = env.unwrapped, Checker(topology, **optics), np.random.default_rng(seed)
    observation, inserted = env.reset(seed=seed)[0], 0
    for _ in range(100):
        check_state(env, checker, observation)
        request, action = core.request, any_action(env, rng)
        forest, placing = core.candidates[action], inserted == len(request.destinations)
        for tree in forest.trees if forest else ():
            checker.check_tree(request, tree)
            assert tree.first_slot in checker.starts(core.occupancy, tree.links, tree.width)
        observation, _, _, _, info = env.step(action)
        assert info["request_done"] == (placing or forest is None)
        assert info["blocked"] == (forest is None)
        inserted = 0 if info["request_done"] else inserted + 1
        if placing and forest:
            checker.serve(request, forest)


route_settings = st.fixed_dictionaries(
    {
        "routes": st.sampled_from([1, 4, 64]),
        "route_order": st.sampled_from(["km", "hops", "spectrum"]),
        "shortlist": st.sampled_from([None, None, 1, 12]),
        "show_holding": st.booleans(),
    }
)


def free_blocks(checker, occupancy, routes):
    """Each (route, slot) for the next tree, beside the trees that are already placed."""
    routes = {at: forest for at, forest in enumerate(routes) if forest}
    occupancy = occupancy.copy()
    begun = {at: forest for at, forest in routes.items() if forest.trees[0].first_slot >= 0}
    for at, forest in (begun or routes).items():
        for tree in forest.trees:
            if tree.first_slot < 0:
                yield from (
                    (at, slot) for slot in checker.starts(occupancy, tree.links, tree.width)
                )
                break
            occupancy[checker.cells(tree)] = True


@given(topologies(connected=False), optics, traffic, route_settings, seeds)
def test_the_mask_is_every_free_block_and_the_spectrum_follows(
    topology, optics, traffic, own, seed
):
    env = gym.make(ROUTE_SLOT, topology=topology, warm_up=0, **optics, **traffic, **own)
    core, checker, rng = env.unwrapped, Checker(topology, **optics), np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    for _ in range(25):
        request, routes, mask = core.request, core.routes, core.action_masks()
        assert observation in env.observation_space
        assert np.array_equal(core.occupancy, checker.occupancy_at(request.arrival))
        shown = [forest for forest in routes if forest]
        assert len({frozenset(frozenset(t.links) for t in one.trees) for one in shown}) == len(
            shown
        )
        blocks = list(free_blocks(checker, core.occupancy, routes))
        allowed = np.flatnonzero(mask[:-1]).tolist()
        if own["shortlist"] is None:
            assert [divmod(action, optics["slots"]) for action in allowed] == blocks
        elif len(request.destinations) == 1:
            assert bool(allowed) == bool(blocks)
        assert mask[-1] == (traffic["allow_reject"] or not allowed)
        action = any_action(env, rng)
        forest = core._engine.candidate(0, action)
        observation, _, _, _, info = env.step(action)
        assert info["blocked"] == (action not in allowed) == (forest is None)
        assert info["turned_away"] == (info["blocked"] and bool(allowed))
        assert info["request_done"] == (forest is None or forest.trees[-1].first_slot >= 0)
        if forest and info["request_done"]:
            assert info["cost"] == forest.cost
            checker.serve(request, forest)


@given(
    topologies(connected=False),
    optics,
    traffic,
    st.sampled_from([1, 3, 6]),
    st.sampled_from([1, 8]),
    seeds,
)
def test_a_move_changes_one_trees_slots_and_every_tree_leaves_in_its_time(
    topology, optics, traffic, most, offers, seed
):
    own = {"moves": most, "move_offers": offers, "warm_up": 0}
    env = gym.make(RECONFIGURATION, topology=topology, **own, **optics, **traffic)
    core, checker, rng = env.unwrapped, Checker(topology, **optics), np.random.default_rng(seed)
    observation, made = env.reset(seed=seed)[0], 0
    for _ in range(70):
        check_state(env, checker, observation)
        request, fits, action = core.request, any(core.candidates), any_action(env, rng)
        forest, move = core.candidates[action], core.offered_moves[action]
        assert core.action_masks()[-1] == (traffic["allow_reject"] or not fits)
        assert made < most or not any(core.offered_moves)
        observation, _, _, _, info = env.step(action)
        assert (info["moves"], info["request_done"]) == (bool(move), not move)
        assert info["turned_away"] == (fits and not forest and not move)
        made = made + 1 if move else 0
        if move:
            assert core.request == request
            checker.move(*move, request.arrival)
        elif forest:
            checker.serve(request, forest)
