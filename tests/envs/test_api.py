"""What Gymnasium and Stable-Baselines3 ask of both environments."""

import copy
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from eon_gym import CAUSES, AssumptionWarning, InputError, build_forest
from helpers import CHECKERS, CROWDED, IDS, INSERTION, SELECTION, fitting_action, requests_of

pytestmark = pytest.mark.parametrize("env_id", IDS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("observation", ["flat", "dict"])
@pytest.mark.parametrize("check", CHECKERS)
def test_both_checkers_pass_without_a_warning(check, env_id, observation):
    env = gym.make(env_id, observation=observation, warm_up=300)
    check(env)
    assert env.reset(seed=0)[0] in env.observation_space


def test_the_seed_decides_the_traffic_and_a_reset_moves_on(env_id):
    env = gym.make(env_id, **CROWDED)
    first = requests_of(env, 5, seed=1)
    following = requests_of(env, 5, seed=None)
    assert first == requests_of(env, 5, seed=1) != requests_of(env, 5, seed=2)
    assert not set(first) & set(following)


def test_actions_and_ids_change_no_request_of_this_episode_or_the_next(env_id):
    env, rng, seen = gym.make(env_id, **CROWDED), np.random.default_rng(0), []
    env.reset(seed=4)
    while len(seen) < 1200:
        request = env.unwrapped.request
        seen += [request] * env.step(fitting_action(env, rng))[4]["request_done"]
    other = gym.make(SELECTION, **CROWDED)
    assert seen == requests_of(other, 1200, seed=4)
    requests_of(other, 3, seed=4)
    assert requests_of(env, 3, seed=None) == requests_of(other, 3, seed=None)


def test_an_episode_is_truncated_after_its_requests_and_starts_loaded(env_id):
    env = gym.make(env_id, episode_length=7)
    env.reset(seed=0)
    assert env.unwrapped.occupancy.mean() > 0.3
    done, truncated = 0, False
    while not truncated:
        _, _, terminated, truncated, info = env.step(0)
        done += info["request_done"]
        assert terminated is False
    assert done == 7


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically_and_independently(env_id, clone):
    env, rng = gym.make(env_id, **CROWDED), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(45):
        env.step(fitting_action(env, rng))
    twin, record = clone(env), []
    for _ in range(1100):
        action = fitting_action(env, rng)
        record.append((action, env.step(action)))
    after = env.reset()
    del env
    assert all(data_equivalence(twin.step(action), result, exact=True) for action, result in record)
    assert data_equivalence(twin.reset(), after, exact=True)


@pytest.mark.parametrize("action", [-1, 999, 1.0, "n-dlfc", None, [0, 1]])
def test_an_action_outside_the_space_changes_nothing(env_id, action):
    env = gym.make(env_id, **CROWDED).unwrapped
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match="outside the action space"):
        env.step(action)
    assert data_equivalence(env.step(0), twin.step(0), exact=True)


def test_stepping_before_a_reset_is_refused(env_id):
    with pytest.raises(gym.error.ResetNeeded):
        gym.make(env_id).unwrapped.step(0)


def test_no_observation_shows_a_holding_time(env_id, folder):
    def first_observation(holding):
        rows = f"arrival,holding,source,destinations,rate_gbps\n0,{holding},1,2|3,50\n"
        (folder / f"{holding}").write_text(rows + f"{holding},1,4,5,{holding}\n")
        return gym.make(env_id, trace=folder / f"{holding}", observation="dict").reset()

    assert data_equivalence(first_observation(1), first_observation(99), exact=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"slot": 9}, 'Unknown setting "slot". Did you mean "slots"'),
        ({"slots": 0}, "slots must be a whole number from 1 to 16,384"),
        ({"slots": 10**12}, "slots must be"),
        ({"slots": 2.5}, "slots must be"),
        ({"load": 0}, "load must be above 0"),
        ({"load": math.nan}, "load must be"),
        ({"load": "250"}, "load must be"),
        ({"alpha": 1}, "alpha must be below 1"),
        ({"guard_slots": -1}, "guard_slots"),
        ({"reach_km": (625, 5000)}, "from the longest reach down"),
        ({"reach_km": ()}, "reach_km"),
        ({"rate_gbps": (125, 12.5)}, "from low to high"),
        ({"mean_destinations": 14}, "no group can have more than 13"),
        ({"max_destinations": 1000}, "from 1 to 128"),
        ({"time_step": -1}, "time_step"),
        ({"episode_length": 0}, "episode_length"),
        ({"warm_up": -1}, "warm_up"),
        ({"warm_up_rule": "pricey"}, 'Did you mean "priced"'),
        ({"allow_reject": "no"}, "True or False"),
        ({"observation": "graph"}, "Choose from: flat, dict"),
        ({"info": "numbers"}, "Unknown info"),
        ({"continue_trace": True}, "needs a trace"),
        ({"cost_weight": -1}, "cost_weight"),
        ({"reward_function": 3}, "not a function"),
        ({"trace": "a.csv", "time_step": 0.1}, "time_step would have no effect"),
    ],
)
def test_a_bad_setting_is_named(env_id, settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **settings)


def test_each_id_refuses_the_others_setting(env_id):
    with pytest.raises(InputError, match="Unknown setting"):
        gym.make(env_id, **{"candidates": ["n-dlfc"]} if env_id == INSERTION else {"offers": 3})


def test_an_unknown_keyword_is_also_the_type_error_that_torchrl_looks_for(env_id):
    for keyword in ("frameskip", "from_pixels"):
        with pytest.raises(TypeError, match=f"unexpected keyword argument '{keyword}'") as raised:
            gym.make(env_id, **{keyword: 1})
        assert isinstance(raised.value, InputError)


def test_a_load_given_to_reset_holds_from_then_on(env_id):
    env, made = (gym.make(env_id, topology="six-node", load=load) for load in (200, 30))
    assert data_equivalence(env.reset(seed=1, options={"load": 30}), made.reset(seed=1), exact=True)
    with pytest.raises(InputError, match="load must be above 0"):
        env.reset(seed=2, options={"load": 0})
    with pytest.warns(AssumptionWarning, match='unknown option "slots"'):
        assert data_equivalence(env.reset(options={"slots": 9}), made.reset(), exact=True)
    assert env.unwrapped.load == 30


def test_numeric_info_says_the_same_in_numbers_and_always_has_the_same_keys(env_id):
    named, numeric = (gym.make(env_id, info=info, **CROWDED) for info in ("named", "numeric"))
    check_env(numeric.unwrapped, skip_render_check=True)
    named.reset(seed=0)
    first, causes = numeric.reset(seed=0)[1], set()
    for step in range(200):
        action = step % named.action_space.n
        words, info = named.step(action)[4], numeric.step(action)[4]
        assert [(k, type(v)) for k, v in info.items()] == [(k, type(v)) for k, v in first.items()]
        assert data_equivalence(info | {"cause": CAUSES[info["cause"]]}, words, exact=True)
        causes.add(info["cause"])
    assert {0, CAUSES.index("rejected")} <= causes
    assert not any(value for key, value in numeric.reset()[1].items() if key != "action_mask")


def test_episode_blocking_is_the_share_of_this_episodes_requests(env_id):
    env, rng = gym.make(env_id, **CROWDED), np.random.default_rng(0)
    for seed in range(2):
        env.reset(seed=seed)
        blocked = []
        for _ in range(300):
            info = env.step(fitting_action(env, rng))[4]
            blocked += [info["blocked"]] * info["request_done"]
            assert info["episode_blocking"] == sum(blocked) / max(len(blocked), 1)
        assert any(blocked)


def test_after_a_reset_that_failed_no_step_is_taken(env_id):
    def breaks_down(request, state):
        if state.occupancy.any():
            raise KeyboardInterrupt
        return build_forest(state.topology, request, slots=state.slots)

    env = gym.make(env_id, warm_up_rule=breaks_down, **CROWDED).unwrapped
    with pytest.raises(KeyboardInterrupt):
        env.reset(seed=0)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_a_pickle_with_other_fields_never_reaches_a_kernel(env_id):
    env = gym.make(env_id, **CROWDED).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="pickled by another version"):
        pickle.loads(pickle.dumps(env).replace(b"next_link", b"last_link"))
