"""Random formats, bands, cores and crosstalk, held against the slow checker."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

import eon_gym
from eon_gym import Cores, Request
from fibre_checker import FibreChecker
from helpers import IDS, INSERTION, ROUTE_SLOT, SELECTION, fitting_action
from strategies import fibres, seeds, topologies

pytestmark = pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")

OWN_BUILDERS = [
    eon_gym.custom_builder(placement=rule)
    for rule in ("last-fit", "best-fit", "exact-fit", "random-fit", "least-loss")
]
OWN_BUILDERS.append(eon_gym.custom_builder(placement=lambda state, tree, starts: starts[-1]))


def check_mask(core, checker, standing):
    """For the next tree of the first open route, a block is offered just if it is allowed."""
    routes = {at: forest for at, forest in enumerate(core.routes) if forest}
    begun = {at: forest for at, forest in routes.items() if forest.trees[0].first_slot >= 0}
    for at, forest in [*(begun or routes).items()][:1]:
        placed = [tree for tree in forest.trees if tree.first_slot >= 0]
        tree, others = forest.trees[len(placed)], [*placed, *standing]
        offered = core.action_masks()[:-1].reshape(-1, checker.slots)[at]
        for slot in range(len(standing) % 5, checker.slots, 5):
            assert offered[slot] == bool(checker.best_at(core.request, tree, slot, others))


def check_first_fit(request, forest, checker, standing):
    for at, tree in enumerate(forest.trees):
        assert tree == checker.first_fit(request, tree, [*forest.trees[:at], *standing])


@pytest.mark.parametrize("env_id", IDS)
@settings(max_examples=20)
@given(topologies(most=5), fibres(), seeds)
def test_every_tree_keeps_to_its_segment_and_its_thresholds(env_id, topology, fibre, seed):
    own = {}
    if env_id == SELECTION:
        names = (one for one in eon_gym.BUILDERS if one != "minimum" or "impairments" not in fibre)
        own["candidates"] = [*names, *OWN_BUILDERS]
    elif env_id == ROUTE_SLOT and seed % 2:
        own = {"shortlist": 6, "show_holding": seed % 4 == 1}
    env = gym.make(env_id, topology=topology, load=25, warm_up=0, **fibre, **own)
    checker = FibreChecker(topology, keeps_formats=env_id == ROUTE_SLOT, **fibre)
    core, rng, (observation, _) = env.unwrapped, np.random.default_rng(seed), env.reset(seed=seed)
    for step in range(50 if env_id == INSERTION else 30):
        request, action = core.request, fitting_action(env, rng)
        forest, move = core._engine.candidate(0, action), core._engine.sub_envs[0].moved_by(action)
        standing = checker.standing_at(request.arrival)
        assert observation in env.observation_space
        assert np.array_equal(core.occupancy, checker.grid_of(standing))
        if step % 6 == 5 and not checker.is_actual:
            if env_id == ROUTE_SLOT and not own:
                check_mask(core, checker, standing)
            elif env_id == SELECTION and (by_n_dlfc := core._engine.candidate(0, 0)):
                check_first_fit(request, by_n_dlfc, checker, standing)
        observation, _, _, _, info = env.step(action)
        assert info["blocked"] == (action == env.action_space.n - 1)
        if move:
            checker.move(*move, request.arrival)
        elif info["request_done"] and forest:
            assert core.last_forest == forest
            checker.serve(request, core.last_forest)


@settings(max_examples=15)
@given(topologies(most=5), fibres(), seeds)
def test_the_placements_that_capacity_loss_counts_stay_within_segments(topology, fibre, seed):
    env = gym.make(SELECTION, topology=topology, load=12, warm_up=40, **fibre).unwrapped
    env.reset(seed=seed)
    env.step(env.action_space.n - 1)
    if not env.action_masks()[:-1].any():  # the counts are then not brought up to date
        return
    cache, places = env._simulation.state.availability, FibreChecker(topology, **fibre).places
    paths, free = cache.reference_paths, [None] * cache.reference_paths.size + [True]
    for route in range(paths.size):
        free[route] = ~env.occupancy[paths.link[route]] & free[paths.rest[route]]
        for width, left in zip(cache.widths, cache.left[route], strict=True):
            blocks = (slice(at, at + width) for at in range(len(places) - width + 1))
            assert left == sum(free[route][at].all() and len({*places[at]}) == 1 for at in blocks)


@pytest.mark.parametrize("env_id", IDS)
def test_a_fibre_that_has_emptied_has_no_crosstalk_left(env_id):
    def burst(topology, load, rng):
        for number in range(120):
            source, *group = (int(node) + 1 for node in rng.permutation(14)[:3])
            yield Request(source, group, 100, number / 1000, 1 + rng.random())
        yield Request(1, (5, 9), 100, 10, 1)

    cores = Cores(7, coupling_per_m=3.78e-9, crosstalk="actual")
    env = gym.make(env_id, traffic=burst, warm_up=0, cores=cores, slots=20)
    core, rng, vetoes, _ = env.unwrapped, np.random.default_rng(0), 0, env.reset(seed=0)
    crosstalk = core._simulation.state.crosstalk
    while core.request.arrival < 10:
        vetoes = max(vetoes, crosstalk.vetoes.sum())
        env.step(fitting_action(env, rng))
    assert vetoes > 100
    assert not (crosstalk.watched or crosstalk.busy.any() or crosstalk.vetoes.any())
    assert not (~crosstalk.quiet).any()
