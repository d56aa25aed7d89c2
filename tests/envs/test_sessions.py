"""EONMulticastSession-v0, on cases that can be checked on paper."""

import copy
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from eon_gym import CAUSES, AssumptionWarning, Event, InputError, Request
from helpers import (
    CHECKERS,
    CROWDED,
    SELECTION,
    SESSION,
    fitting_action,
    line,
    network,
    path,
    routing,
)

STILL = {"join_rate": 0, "leave_rate": 0}
EVENTFUL = CROWDED | {"load": 8, "failure_rate": 0.1}
PROTECTED = {"join_rate": 0, "protection": "dedicated"}
SQUARE = network((1, 2, 100), (2, 3, 100), (3, 4, 150), (4, 1, 150))


def make(seed=0, **settings):
    env = gym.make(SESSION, **settings).unwrapped
    env.reset(seed=seed)
    return env


def scripted(topology, requests, **settings):
    """An environment in which only these requests and any scripted cuts happen."""
    common = {"topology": topology, "load": 1, "warm_up": 0, "candidates": ["n-dlfc"]}
    return make(traffic=lambda *_: requests, **common | STILL | settings)


def take(env, name):
    return env.step(env.action_names.index(name))


def events_of(env, choose, count):
    return [(env.event, env.failed_links, env.step(choose()))[:2] for _ in range(count)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("observation", ["flat", "dict"])
@pytest.mark.parametrize("check", CHECKERS)
def test_both_checkers_pass_without_a_warning(check, observation):
    env = gym.make(SESSION, observation=observation, **EVENTFUL)
    check(env)


@pytest.mark.parametrize("action", [0, 11])
def test_without_events_a_constant_candidate_does_as_in_the_first_id(action):
    ours, first = make(3, **CROWDED, **STILL), gym.make(SELECTION, **CROWDED).unwrapped
    first.reset(seed=3)
    blocked = 0
    for _ in range(1200):
        assert (ours.request, ours.event.kind) == (first.request, "arrival")
        blocked += ours.step(action)[4]["blocked"]
        first.step(action)
        assert ours.last_forest == first.last_forest
    assert blocked > 100


def test_no_action_changes_the_arrivals_the_joins_or_the_cuts():
    def history(choose):
        env, seen = make(**EVENTFUL), {}
        while env.event.time < 60:
            if env.event.kind != "restoration":
                seen[env.event] = env.failed_links
            env.step(choose(env))
        return seen

    rng = np.random.default_rng(0)
    one, other = history(lambda env: fitting_action(env, rng)), history(lambda env: 0)
    arrivals = [[event for event in seen if event.kind == "arrival"] for seen in (one, other)]
    joins = [{event for event in seen if event.kind == "join"} for seen in (one, other)]
    joined = {event.session for event in joins[0]} & {event.session for event in joins[1]}
    assert arrivals[0] == arrivals[1]
    assert len(joined) > 100
    assert {event.session for event in joins[0] ^ joins[1]}.isdisjoint(joined)
    assert all(one[event] == other[event] for event in one.keys() & other.keys())
    assert len(set(one.values())) > 5


def test_a_session_has_the_members_that_its_rates_give():
    env = make(slots=2000, load=30, join_rate=2, leave_rate=1.5, candidates=["priced"])
    sizes = []
    for arrival in range(8000):
        while env.event.kind != "arrival":
            assert not take(env, "graft-0")[4]["refused"]
        sizes += [len(one.members) for one in (env.sessions.values() if arrival % 40 == 0 else ())]
        take(env, "priced")
    assert np.mean(sizes) == pytest.approx((3 + 2) / (1 + 1.5), rel=0.04)


def test_joins_follow_the_traffic_matrix_and_the_largest_group():
    weights = np.zeros((4, 4))
    weights[0, 1:3] = 1
    settings = {"topology": SQUARE, "load": 3, "traffic_matrix": weights, "mean_destinations": 1}
    env, joined = make(max_destinations=1, **settings), set()
    for _ in range(200):
        if env.event.kind == "join":
            joined |= set(env.event.destinations)
            assert env.sessions[env.event.session].members == ()
        env.step(0)
    assert joined == {2, 3}


def test_a_node_that_a_tree_passes_joins_for_nothing():
    env = scripted(line(100, 100), [Request(1, (3,), 50, 0), Request(1, (2,), 50, 9)], join_rate=5)
    take(env, "n-dlfc")
    assert (env.event.kind, env.event.session, env.event.destinations) == ("join", 0, (2,))
    _, reward, _, _, info = take(env, "graft-0")
    assert (reward, info["cost"], info["request_done"]) == (0, 0, False)
    assert routing(env.sessions[0].forest) == [(path(1, 2, 3), {2, 3})]


def test_a_graft_keeps_the_format_so_a_far_member_needs_a_new_tree():
    requests = [Request(1, (2,), 100, 0), Request(1, (2,), 50, 9)]
    env = scripted(line(500, 500), requests, join_rate=5)
    take(env, "n-dlfc")  # 16-QAM reaches 550 km, in 2 + 1 slots; 8-QAM needs 3 + 1
    rebuilt, graft, second, *_ = env.candidates
    assert (rebuilt.cost, graft.cost, second) == (8, 3 + 8, None)
    observation, part = env._engine.rows[0].observation, env.observation_layout
    assert observation[part["interrupted"]].tolist() == [0.5, 0, 0, 0, 0]
    assert observation[part["graft"]].tolist() == [0, 1, 0, 0, 0]
    assert observation[part["saving"]][0] > observation[part["saving"]][1] == 0
    _, reward, _, _, info = take(env, "n-dlfc")
    assert (reward, info["interrupted"], info["cost"]) == (-0.005, 1, 5)


def test_a_rebuilt_session_counts_its_old_slots_as_free():
    requests = [Request(1, (2,), 100, 0), Request(1, (2,), 50, 9)]
    env = scripted(line(500, 500), requests, join_rate=5, slots=4)
    take(env, "n-dlfc")
    assert env.occupancy.sum() == 3
    assert env.action_masks().tolist() == [True] + [False] * 5


def test_leaves_release_links_and_an_empty_session_stays():
    requests = [Request(1, (2, 3), 50, 0), Request(2, (1,), 50, 100)]
    env = scripted(line(100, 100), requests, leave_rate=1)
    take(env, "n-dlfc")
    assert (env.sessions[0].members, env.sessions[0].request) == ((), requests[0])
    assert not env.occupancy.any()


def cut_square(**settings):
    requests = [Request(1, (2, 3), 50, 0), Request(2, (1,), 50, 0.5), Request(1, (2,), 50, 5)]
    env = scripted(SQUARE, requests, **{"failures": [(1, (2, 1), 2)]} | settings)
    take(env, "n-dlfc")
    take(env, "n-dlfc")
    return env


def test_after_a_cut_sessions_are_restored_in_order_and_members_nearest_first():
    env = cut_square()
    assert env.event == Event("restoration", 1, 0, (2, 3))
    assert set(env.failed_links) == {(1, 2), (2, 1)}
    assert env.standing == ()
    assert routing(env.candidates[0]) == [(path(1, 4, 3, 2), {2, 3})]
    take(env, "graft-0")
    assert (env.sessions[0].members, env.event.destinations) == ((3,), (2,))
    _, reward, _, _, info = take(env, "reject")
    assert (reward, info["refused"], info["blocked"]) == (-1, 1, False)
    assert env.event == Event("restoration", 1, 1, (1,))
    take(env, "n-dlfc")
    assert (env.event.kind, env.failed_links) == ("arrival", ())
    assert routing(env.sessions[1].forest) == [(path(2, 3, 4, 1), {1})]  # nothing moves back
    assert env.sessions[0].members == (3,)


def test_a_network_in_two_parts_blocks_what_it_cannot_reach():
    requests = [Request(1, (3,), 50, 0), Request(1, (3,), 50, 2), Request(1, (2,), 50, 3)]
    everyone = {"candidates": ["n-dlfc", "f-n-lt-dp-mst", "priced", "member-only", "minimum"]}
    env = scripted(line(100, 100), requests, failures=[(1, (2, 3), math.inf)], **everyone)
    causes = [CAUSES[env.step(env.action_masks().argmax())[4]["cause"]] for _ in range(4)]
    assert causes == [None, "out_of_reach", "out_of_reach", None]
    assert env.event is None


def test_a_backup_serves_until_it_is_cut_too():
    env = cut_square(failures=[(1, (1, 2), 9), (2, (3, 4), 1)], **PROTECTED)
    assert env.event == Event("restoration", 2, 0, (2, 3))
    env = cut_square(**PROTECTED)
    assert env.event.kind == "arrival"
    session = env.sessions[0]
    assert (session.members, session.forest.trees) == ((2, 3), ())
    assert routing(session.backup) == [(path(1, 4, 3, 2), {2, 3})]


def test_with_protection_no_single_cut_needs_a_decision():
    pairs = [link for link in make(topology="dt14", warm_up=0).topology.links if link[0] < link[1]]
    failures = [(10 + at, pair, 0.5) for at, pair in enumerate(pairs * 3)][::4]
    settings = {"topology": "dt14", "load": 20, "warm_up": 0, "leave_rate": 0, "max_holding": 3}
    env, down = make(failures=failures, candidates=["priced"], **settings, **PROTECTED), set()
    while env.event.time < failures[-1][0] + 1:
        assert env.event.kind == "arrival"
        if env.failed_links and env.failed_links not in down:
            down.add(env.failed_links)
            assert all(one.members == one.request.destinations for one in env.sessions.values())
        assert not env.step(0)[4]["interrupted"]
    assert len(down) == len(failures)


def test_pairs_without_a_second_path_get_a_warning_and_a_cause():
    with pytest.warns(AssumptionWarning, match="6 of 91 node pairs have no second path"):
        gym.make(SESSION, **PROTECTED)
    with pytest.warns(AssumptionWarning, match="1 of 1 node pairs"):
        env = scripted(line(100), [Request(1, (2,), 50)], **PROTECTED)
    assert CAUSES[take(env, "reject")[4]["cause"]] == "no_backup"


def test_a_trace_gives_the_arrivals_and_the_seed_the_rest(folder):
    rows = "".join(f"{1000 + 60 * at},120,1,2,50\n" for at in range(30))
    (folder / "trace.csv").write_text("arrival,holding,source,destinations,rate_gbps\n" + rows)
    settings = {"topology": SQUARE, "trace": "trace.csv", "failures": [(1090, (1, 2), 20)]}
    envs = [make(seed, leave_rate=0, **settings) for seed in (0, 0, 1)]
    seen = [[one for one, _ in events_of(env, lambda: 0, 40)] for env in envs]
    assert seen[0] == seen[1] != seen[2]
    assert {one.time for one in seen[0] if one.kind == "restoration"} == {1090}
    assert 15 < sum(one.kind == "join" for one in seen[0]) < 30  # two for each full session


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically_and_independently(clone):
    env, rng = make(**EVENTFUL), np.random.default_rng(0)
    while not (env.failed_links and env.event.kind == "join"):
        env.step(fitting_action(env, rng))
    other = clone(env)
    record = [(action := fitting_action(env, rng), env.step(action)) for _ in range(600)]
    assert all(data_equivalence(other.step(action), one, exact=True) for action, one in record)


@pytest.mark.parametrize("kind", ["arrival", "join", "restoration"])
def test_a_fork_keeps_the_present_and_draws_its_own_future(kind):
    env = make(**EVENTFUL)
    while not (env.failed_links and env.event.kind == kind):
        env.step(0)
    untouched, forks = copy.deepcopy(env), [env.fork(seed) for seed in (1, 1, 2)]
    for fork in forks:
        assert (fork.event, fork.standing, fork.candidates) == (
            env.event,
            env.standing,
            env.candidates,
        )
        assert fork.request.holding != env.request.holding
    futures = [events_of(one, lambda: 0, 300) for one in (*forks, env, untouched)]
    assert futures[0] == futures[1] != futures[2] != futures[3] == futures[4]
    times = [event.time for event, _ in futures[0]]
    assert times == sorted(times)


@pytest.mark.parametrize("failure_rate", [0, 0.1])
def test_each_sub_environment_equals_a_single_one(failure_rate):
    settings = EVENTFUL | {"failure_rate": failure_rate}
    envs, rng = gym.make_vec(SESSION, 5, threads=2, **settings), np.random.default_rng(0)
    envs.reset(seed=7)
    singles = [make(7 + at, **settings) for at in range(5)]
    for _ in range(250):
        actions = [fitting_action(one, rng) for one in singles]
        observations, rewards, *_ = envs.step(actions)
        for at, one in enumerate(singles):
            observation, reward, *_ = one.step(actions[at])
            assert (observation.tolist(), reward) == (observations[at].tolist(), rewards[at])


def test_an_episode_counts_arrivals_alone_and_a_reset_repairs_the_network():
    env = make(episode_length=20, failures=[(10.2, (1, 2), 99)], **CROWDED | {"warm_up": 250})
    first, results = (env.event, env.failed_links, env.candidates), [env.step(0)]
    while not results[-1][3]:
        results.append(env.step(0))
    assert sum(one[4]["request_done"] for one in results) == 20 < len(results)
    assert env.failed_links
    env.reset(seed=0)
    assert (env.event, env.failed_links, env.candidates) == first


def test_own_features_and_reward_see_every_event():
    env = make(
        state_features={"waits": lambda env: len(env.event.destinations) / 5},
        action_features={"size": lambda env, forest: len(forest.trees) / 5},
        reward_function=lambda info: -info["interrupted"],
        **EVENTFUL,
    )
    for _ in range(60):
        observation, reward, _, _, info = env.step(0)
        sizes = [len(one.trees) / 5 if one else 0 for one in env.candidates[:-1]]
        assert observation[env.observation_layout["size"]] == pytest.approx(sizes)
        assert reward == -info["interrupted"]


def test_a_frame_shows_failed_links_and_backups():
    requests = [Request(1, (2,), 50, at) for at in range(3)]
    settings = {"failures": [(0, (2, 4), 9)], **PROTECTED}
    ring = network((1, 2, 100), (2, 3, 100), (3, 1, 100), (2, 4, 100), (3, 4, 100))
    text, picture = (
        scripted(ring, requests, render_mode=mode, **settings) for mode in ("ansi", "rgb_array")
    )
    for env in (text, picture):
        env.step(0)
    assert "backup 2: 1>3 3>2" in text.render()
    assert "2>4 |xxx" in text.render()
    assert (picture.render() == (0xC1, 0x12, 0x1F)).all(axis=2).any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"join_rate": -1}, "join_rate must be"),
        ({"leave_rate": math.nan}, "leave_rate must be"),
        ({"repair_time": 0}, "repair_time must be"),
        ({"join_rate": 2000}, "2,000 joins and cuts for each arrival, and the limit is 1,000"),
        ({"failure_rate": 100, "load": 1}, "the limit is 1,000"),
        ({"failures": [(1, (1, 14), 1)]}, "no link between 1 and 14"),
        ({"failures": [(1, (1, 99), 1)]}, "no link between 1 and 99"),
        ({"failures": [(1, 1, 2, 1)]}, r"a list of \(time, \(u, v\), duration\)"),
        ({"failures": [(-1, (1, 2), 1)]}, "A time in failures"),
        ({"failures": [(1, (1, 2), 0)]}, "A duration in failures"),
        ({"protection": "shared"}, "Choose from: dedicated"),
        ({"protection": "dedicated"}, "Give join_rate=0"),
        ({"grafts": 0}, "grafts must be"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(SESSION, **settings)


def test_traffic_on_another_time_scale_is_stopped():
    requests = [Request(1, (2,), 50, 0), Request(1, (2,), 50, 1e12)]
    env = scripted(line(100), requests, join_rate=100)
    with pytest.raises(InputError, match="between two arrivals"):
        env.step(0)
