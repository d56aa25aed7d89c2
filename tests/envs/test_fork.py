import gc
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from scipy import stats

from eon_gym import InputError, Request
from helpers import CROWDED, DATA, IDS, SELECTION, fitting_action, steps


def underway(env_id, **settings):
    env, rng = gym.make(env_id, **CROWDED | settings).unwrapped, np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(22):
        env.step(fitting_action(env, rng))
    return env


def future(env, count=60):
    return list(steps(env, lambda: 0, count))


@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_has_the_same_present_and_leaves_its_original_alone(env_id):
    env = underway(env_id)
    twin = env.fork(seed=1)
    assert (twin.standing, twin.candidates) == (env.standing, env.candidates)
    assert np.array_equal(twin.occupancy, env.occupancy)
    assert vars(twin.request) | {"holding": 0} == vars(env.request) | {"holding": 0}
    theirs, ours = future(twin), future(env)
    assert not {request for request, _ in theirs} & {request for request, _ in ours}
    untouched = underway(env_id)
    assert data_equivalence(ours, future(untouched), exact=True)
    assert data_equivalence(env.reset(), untouched.reset(), exact=True)


@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_depends_on_its_seed_and_not_on_the_future_that_it_replaces(env_id):
    env = underway(env_id)
    assert data_equivalence(future(env.fork(1)), future(env.fork(7).fork(1)), exact=True)
    assert len({env.fork(seed).request for seed in (1, 2, None, None)}) == 4


@pytest.mark.parametrize("time_step", [None, 0.2])
def test_the_future_of_a_fork_follows_the_traffic(time_step):
    """After one mean holding time, `load` requests have come, and 1 / e of the trees are left."""
    env, arrived, left = underway(SELECTION, time_step=time_step, load=20), [], []
    for seed in range(150):
        twin, end = env.fork(seed), env.request.arrival + 1 - 1e-9
        count = 0
        while twin.request.arrival < end:
            count += twin.request.arrival >= env.request.arrival + 0.2 - 1e-9
            twin.step(15)
        arrived.append(count)
        survival = np.exp(env.request.arrival - twin.request.arrival)
        left.append(len(twin.standing) / len(env.standing) - survival)
    assert stats.ttest_1samp(arrived, 0.8 * 20).pvalue > 0.01
    assert stats.ttest_1samp(left, 0).pvalue > 0.01


def test_the_trees_of_one_request_still_leave_together_and_free_all_their_slots():
    env = gym.make(SELECTION, candidates=["ksp-ff"], warm_up=0, load=100).unwrapped
    env.reset(seed=0)
    forests = []
    for _ in range(12):
        forests.append(set(env.candidates[0].trees))
        env.step(0)
    assert max(map(len, forests)) > 2
    twin = env.fork(0)
    while standing := set(twin.standing):
        assert all(forest <= standing or not forest & standing for forest in forests)
        twin.step(1)
    assert not twin.occupancy.any()


def test_a_vector_environment_forks_each_copy():
    envs, single = gym.make_vec(SELECTION, 2, **CROWDED), gym.make(SELECTION, **CROWDED).unwrapped
    envs.reset(seed=0), single.reset(seed=1)
    twins, twin = envs.fork(seed=10), single.fork(seed=11)
    for _ in range(40):
        assert np.array_equal(twins.step([0, 0])[0][1], twin.step(0)[0])
    assert twins.standing[1] == twin.standing != envs.standing[1]


def fixed_holding(topology, load, rng):
    return (Request(1, (2,), 50, at / load, 1.0) for at in itertools.count())


@pytest.mark.parametrize("settings", [{"trace": DATA / "trace-1.csv"}, {"traffic": fixed_holding}])
def test_a_future_that_cannot_be_drawn_anew_is_refused(settings):
    env = gym.make(SELECTION, topology="six-node", warm_up=0, **settings).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="cannot draw the future"):
        env.fork(1)


def test_there_is_nothing_to_fork_before_a_reset():
    with pytest.raises(gym.error.ResetNeeded):
        gym.make(SELECTION).unwrapped.fork(1)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("impairments", ["reach", "gn-actual"])
def test_a_fork_outlives_its_original_and_is_what_a_copy_would_give(env_id, impairments):
    env = underway(env_id, impairments=impairments)
    env.fork(0)  # so that the blueprint is of an earlier episode
    env.reset(seed=3)
    expected = future(pickle.loads(pickle.dumps(env)).fork(1))
    twin, pickled = env.fork(1), pickle.dumps(env.fork(1))
    del env
    gc.collect()
    assert data_equivalence(future(twin), expected, exact=True)
    assert data_equivalence(future(pickle.loads(pickled)), expected, exact=True)


def test_a_fork_still_knows_a_warm_up_rule_that_runs_in_python():
    env = underway(SELECTION, warm_up_rule="minimum")
    assert data_equivalence(env.fork(1).reset(seed=5), env.reset(seed=5), exact=True)
