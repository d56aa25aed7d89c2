"""Requests of different value, and the user's own reward and features."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import eon_gym
from eon_gym import InputError
from helpers import CROWDED, IDS, SELECTION, fitting_action, requests_of

VALUES = {"request_values": {1: 4, 10: 1}}


def test_values_follow_their_weights_and_change_no_request():
    plain, valued = (
        requests_of(gym.make(SELECTION, **CROWDED, **more), 2000) for more in ({}, VALUES)
    )
    assert [dataclasses.replace(one, value=1) for one in valued] == plain
    assert np.mean([one.value == 10 for one in valued]) == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("env_id", IDS)
def test_a_value_is_observed_over_the_highest_and_multiplies_the_penalty(env_id):
    env = gym.make(env_id, blocking_weight=2, **CROWDED, **VALUES).unwrapped
    observation, _ = env.reset(seed=0)
    for _ in range(30):
        value = env.request.value
        assert observation[env.observation_layout["value"]] == pytest.approx([value / 10])
        observation, reward, _, _, info = env.step(env.action_space.n - 1)
        assert (reward, info["value"]) == (-2 * value, value)


def test_a_traces_values_are_read_only_on_request(folder):
    eon_gym.record_trace("trace.csv", 50, topology="six-node", **VALUES)
    for setting, expected in ((None, {1}), ("trace", {1, 10})):
        env = gym.make(SELECTION, topology="six-node", trace="trace.csv", request_values=setting)
        assert {one.value for one in requests_of(env, 49)} == expected


@pytest.mark.parametrize("env_id", IDS)
def test_features_and_the_reward_see_the_environment(env_id):
    def reward(info, env):
        return env.last_forest.cost if env.last_forest else 0

    own = {"state_features": {"busy": lambda env: env.occupancy.mean(axis=1)}}
    own["action_features"] = {"few": lambda env, forest: 1 / (1 + forest.cost)}
    own |= {"shortlist": 8} if "RouteSlot" in env_id else {}
    env = gym.make(env_id, reward_function=reward, **CROWDED, **own).unwrapped
    (observation, _), rng, layout = (
        env.reset(seed=0),
        np.random.default_rng(0),
        env.observation_layout,
    )
    for _ in range(100):
        assert observation[layout["busy"]] == pytest.approx(observation[layout["utilisation"]])
        fitting = zip(env.candidates[:-1], env.action_masks(), strict=False)
        few = [1 / (1 + forest.cost) if forest and fits else 0 for forest, fits in fitting]
        assert observation[layout["few"]] == pytest.approx(few)
        observation, earned, _, _, info = env.step(fitting_action(env, rng))
        assert earned == info["cost"]


def test_a_vector_environment_calls_the_functions_for_each_sub_environment():
    own = CROWDED | {"reward_function": lambda info, env: env.occupancy.sum()}
    own["action_features"] = {"few": lambda env, forest: 1 / forest.cost}
    vector, single = gym.make_vec(SELECTION, 2, **own), gym.make(SELECTION, **own)
    assert np.array_equal(vector.reset(seed=4)[0][1], single.reset(seed=5)[0])
    for _ in range(20):
        (observations, rewards, *_), (observation, reward, *_) = vector.step([0, 1]), single.step(1)
        assert np.array_equal(observations[1], observation)
        assert rewards[1] == reward


@pytest.mark.parametrize("setting", ["state_features", "action_features", "reward_function"])
@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: np.nan, lambda: [0.1, 0.2], lambda: "a"])
def test_a_function_that_fails_is_named_and_the_environment_goes_on(setting, fault):
    answers = [lambda: 0.5]

    def mine(*arguments):
        return answers[-1]()

    given = mine if setting == "reward_function" else {"mine": mine}
    env = gym.make(SELECTION, **CROWDED | {"load": 1, setting: given}).unwrapped
    env.reset(seed=0)
    answers.append(fault)
    with pytest.raises(InputError, match=setting):
        env.step(0)
    answers.pop()
    observation, reward, *_ = env.step(0)
    assert (reward if given is mine else observation[env.observation_layout["mine"]].max()) == 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"state_features": {"mine": lambda env: 1.5}},
            r'"mine"\] must return numbers from 0 to 1',
        ),
        ({"state_features": {"rate": lambda env: 0}}, 'has a part "rate" already'),
        ({"action_features": {"mine": lambda env: 0}}, r"a function of \(env, forest\)"),
        ({"reward_function": lambda env, info: 0}, r"of \(info\) or of \(info, env\)"),
        ({"request_values": {0: 1}}, "A value of request_values must be"),
        ({"request_values": "trace"}, "needs a trace"),
    ],
)
def test_a_bad_setting_is_refused_at_once(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, **CROWDED, **settings)
