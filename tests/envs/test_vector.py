import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from eon_baselines import make_vec_env
from eon_gym import AssumptionWarning, InputError, build_forest, record_trace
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
            if key.startswith("final"):
                assert data_equivalence(infos[key], expected_infos[key], exact=True)
            else:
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


@pytest.mark.extra("train")
@pytest.mark.parametrize("env_id", IDS)
def test_our_vec_env_equals_dummy_vec_env_on_training_seeds(env_id):
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv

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


@pytest.mark.extra("train")
def test_subprocess_workers_find_the_environment_by_its_long_id():
    from stable_baselines3.common.env_util import make_vec_env as make_sb3_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv

    env = make_sb3_vec_env(
        f"eon_gym:{SELECTION}", 1, 3, env_kwargs=CROWDED, vec_env_cls=SubprocVecEnv
    )
    assert np.array_equal(env.reset()[0], gym.make(SELECTION, **CROWDED).reset(seed=3)[0])
    env.close()


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("info", ["named", "numeric"])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_step_limits_and_both_autoresets_equal_gymnasiums(env_id, info, mode):
    settings = CROWDED | {"episode_length": 6, "max_episode_steps": 7, "info": info}
    ours = gym.make_vec(env_id, 4, autoreset_mode=mode, **settings)
    theirs = gym.make_vec(env_id, 4, "sync", {"autoreset_mode": mode}, **settings)
    assert ours.metadata["autoreset_mode"] is mode
    assert data_equivalence(ours.reset(seed=1), theirs.reset(seed=1), exact=True)
    assert_same_steps(ours, theirs, 60)


def test_without_autoreset_a_copy_that_has_ended_must_be_reset():
    envs = gym.make_vec(SELECTION, 2, autoreset_mode="Disabled", max_episode_steps=1, **CROWDED)
    envs.reset(seed=0)
    assert envs.step([0, 0])[3].all()
    envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])


@pytest.mark.parametrize("env_id", IDS)
def test_call_and_get_attr_reach_each_copy(env_id):
    ours, theirs = (gym.make_vec(env_id, 3, mode, **CROWDED) for mode in (None, "sync"))
    ours.reset(seed=2), theirs.reset(seed=2)
    assert_same_steps(ours, theirs, 9)
    for name in ("request", "candidates", "standing", "load", "np_random_seed"):
        assert ours.get_attr(name) == theirs.get_attr(name)
    for name in ("action_masks", "occupancy"):
        assert np.array_equal(ours.call(name), theirs.call(name))
    twins = ours.call("fork", seed=5)[2], theirs.call("fork", seed=5)[2]
    assert data_equivalence(*([twin.step(0) for _ in range(30)] for twin in twins), exact=True)
    with pytest.raises(InputError, match="as a whole"):
        ours.call("reset")


@pytest.mark.parametrize("seed", [5, np.int64(5), None, [9, 3], np.array([9, 3])])
def test_np_random_seed_starts_the_same_episodes_again(seed):
    envs, again = (gym.make_vec(SELECTION, 2, **CROWDED) for _ in range(2))
    first, _ = envs.reset(seed=seed)
    assert seed is None or np.array_equal(envs.np_random_seed, seed)
    assert np.array_equal(again.reset(seed=envs.np_random_seed)[0], first)


def test_each_copy_takes_its_own_load():
    envs = gym.make_vec(SELECTION, 3, threads=2, topology="six-node")
    observations, _ = envs.reset(seed=0, options={"load": [10, 20, 30]})
    for copy_, load in enumerate((10, 20, 30)):
        single = gym.make(SELECTION, topology="six-node", load=load)
        assert np.array_equal(observations[copy_], single.reset(seed=copy_)[0])
    envs.reset(options={"load": 40, "reset_mask": np.array([False, True, False])})
    with pytest.raises(InputError, match="load must be above 0"):
        envs.reset(options={"load": [1, 2, -3]})
    with pytest.raises(InputError, match="one for each of 3"):
        envs.reset(options={"load": [1, 2]})
    assert envs.load == envs.get_attr("load") == (10, 40, 30)
    with pytest.warns(AssumptionWarning, match='unknown option "lod"'):
        envs.reset(options={"load": 7, "lod": 8})
    assert envs.load == 7


@pytest.mark.extra("train")
def test_numeric_infos_go_to_pytorch():
    import torch

    envs = gym.make_vec(SELECTION, 2, info="numeric", **CROWDED)
    envs = gym.wrappers.vector.NumpyToTorch(envs)
    envs.reset(seed=0)
    assert envs.step(torch.tensor([15, 15]))[4]["cause"].min() > 0


def test_a_builder_with_state_is_called_in_one_order_with_any_threads():
    def forests(threads):
        calls = itertools.count()

        def in_turn(request, state):
            method = ("n-dlfc", "priced", "lean")[next(calls) % 3]
            return build_forest(state.topology, request, method, occupancy=state.occupancy)

        envs = gym.make_vec(SELECTION, 8, threads=threads, candidates=[in_turn], **CROWDED)
        envs.reset(seed=0)
        return [envs.step([0] * 8)[4]["cost"].tolist() for _ in range(10)]

    assert forests(1) == forests(4)


@pytest.mark.extra("train")
def test_our_vec_env_is_seeded_takes_a_load_and_logs_its_episodes(folder):
    for _ in range(2):
        env = make_vec_env(n_envs=2, seed=3, monitor_dir="logs", **SHORT)
        env.set_options({"load": 12})
        single = gym.make(SELECTION, **SHORT | {"load": 12})
        assert np.array_equal(env.reset()[1], single.reset(seed=2**40 + 4)[0])
        for step in range(40):
            infos = env.step(np.array([15, 15 if step < 10 else 11]))[3]
        env.close()
    assert infos[0]["episode"] | {"t": 0} == {"r": -40, "l": 40, "t": 0, "episode_blocking": 1}
    logs = [path.read_text().splitlines() for path in sorted(folder.glob("logs/*.monitor.csv"))]
    assert [(log[1], len(log)) for log in logs] == [("r,l,t,episode_blocking", 4)] * 2
