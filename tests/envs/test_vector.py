import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.env_util import make_vec_env as make_sb3_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from eon_baselines import make_vec_env
from eon_gym import InputError, record_trace
from helpers import CROWDED, IDS, SELECTION

SHORT = CROWDED | {"episode_length": 40}
KEPT = {"info_keywords": ("episode_blocking",)}


def assert_same_steps(ours, theirs, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        actions = rng.integers(ours.single_action_space.n, size=ours.num_envs)
        (*results, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        assert data_equivalence(results, expected, exact=True)
        for key in (key for key in expected_infos if not key.startswith("_")):
            has = expected_infos[f"_{key}"]
            assert np.array_equal(infos[f"_{key}"], has)
            assert np.array_equal(infos[key][has], expected_infos[key][has])


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    ("threads", "settings", "count"),
    [
        (1, CROWDED, 1100),
        (2, SHORT, 300),
        (3, SHORT | {"observation": "dict", "reward_function": lambda info: info["cost"] - 1}, 150),
    ],
)
def test_the_native_vector_environment_equals_single_ones(env_id, threads, settings, count):
    ours = gym.make_vec(env_id, 5, threads=threads, **settings)
    theirs = gym.make_vec(env_id, 5, vectorization_mode="sync", **settings)
    assert not isinstance(ours, gym.vector.SyncVectorEnv)
    assert data_equivalence(ours.reset(seed=7), theirs.reset(seed=7), exact=True)
    assert_same_steps(ours, theirs, count)
    some = [env.reset(options={"reset_mask": np.arange(5) < 2})[0] for env in (ours, theirs)]
    assert data_equivalence(*some, exact=True)
    assert_same_steps(copy.deepcopy(ours), theirs, 50)
    ours.close()


def test_it_equals_single_ones_with_a_trace_and_a_python_builder(folder):
    record_trace("trace.csv", 25, topology="six-node")
    settings = {"topology": "six-node", "trace": "trace.csv", "candidates": ["priced", "minimum"]}
    ours = gym.make_vec(SELECTION, 3, threads=2, **settings)
    theirs = gym.make_vec(SELECTION, 3, vectorization_mode="sync", **settings)
    assert data_equivalence(ours.reset(seed=0), theirs.reset(seed=0), exact=True)
    assert_same_steps(ours, theirs, 60)


@pytest.mark.parametrize("actions", [[0], [0, 99], [0, -1], [0.0, 1.0]])
def test_bad_actions_change_no_copy(actions):
    env, twin = (gym.make_vec(SELECTION, 2, **CROWDED) for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(InputError):
        env.step(actions)
    assert_same_steps(env, twin, 3)


@pytest.mark.parametrize("env_id", IDS)
def test_our_vec_env_equals_dummy_vec_env_on_training_seeds(env_id):
    ours = make_vec_env(env_id, 3, **SHORT)
    theirs, rng = (
        DummyVecEnv([lambda: Monitor(gym.make(env_id, **SHORT), **KEPT)] * 3),
        np.random.default_rng(0),
    )
    ours.seed(1), theirs.seed(2**40 + 1)
    assert np.array_equal(ours.reset(), theirs.reset())
    for _ in range(250):
        assert np.array_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
        actions = rng.integers(ours.action_space.n, size=3)
        results = ours.step(actions), theirs.step(actions)
        for info in (info for result in results for info in result[3] if "episode" in info):
            del info["episode"]["t"]
        assert data_equivalence(*results, exact=True)


def test_subprocess_workers_find_the_environment_by_its_long_id():
    env = make_sb3_vec_env(
        f"eon_gym:{SELECTION}", 1, 3, env_kwargs=CROWDED, vec_env_cls=SubprocVecEnv
    )
    assert np.array_equal(env.reset()[0], gym.make(SELECTION, **CROWDED).reset(seed=3)[0])
    env.close()
