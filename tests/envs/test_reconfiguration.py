"""EONMulticastReconfiguration-v0: its offers, its reward, and `retune`."""

import copy
import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from eon_baselines import capacity, compare, load_agent
from eon_gym import CAUSES
from helpers import CROWDED, RECONFIGURATION, SELECTION, fitting_action, line, numbers, requests_of

BUSY = {"load": 320, "warm_up": 2000}


def features(env, observation, name):
    return observation[env.unwrapped.observation_layout[name]]


def fragmented(folder, **settings):
    """One link of four slots, with a tree in slot 1, and a request for three."""
    rows = "0,1,1,2,50\n0,9,1,2,50\n2,1,1,2,150\n3,1,1,2,50"
    (folder / "trace.csv").write_text(f"arrival,holding,source,destinations,rate_gbps\n{rows}")
    link = {"topology": line(9), "slots": 4, "guard_slots": 0, "trace": "trace.csv"}
    env = gym.make(RECONFIGURATION, **link, **settings).unwrapped
    env.reset()
    env.step(0)
    return env, env.step(0)[0]


@pytest.mark.parametrize("candidates", [["n-dlfc"], ["n-dlfc", "minimum"]])
def test_one_move_saves_a_request_and_earns_more_than_blocking_it(folder, candidates):
    env, seen = fragmented(folder, candidates=candidates, moves_ahead=False, render_mode="ansi")
    first = len(candidates)
    assert np.flatnonzero(env.action_masks()).tolist() == [first, first + 8]
    assert features(env, seen, "planned")[first] == 1
    assert features(env, seen, "plan_moves")[first] == pytest.approx(1 / 3)
    _, blocking, _, _, refused = copy.deepcopy(env).step(first + 8)
    assert (refused["turned_away"], CAUSES[refused["cause"]]) == (False, "slots_not_aligned")
    seen, moving, _, _, info = env.step(first)
    assert (info["moves"], info["reward_move"], info["request_done"]) == (1, moving, False)
    assert features(env, seen, "moves_left") == pytest.approx([2 / 3])
    assert "a tree moves from slots 1–1 to 3–3" in env.render()
    _, serving, _, _, info = env.step(0)
    assert (info["moves"], info["blocked"]) == (0, False)
    assert blocking < 16 * moving + serving < serving


def test_a_frame_shows_where_a_moved_tree_was_and_is(folder):
    env, _ = fragmented(folder, render_mode="rgb_array")
    env.step(15)
    grid = np.split(env.render(), 2, axis=1)[1]
    was, now = (
        np.nonzero((grid == colour).all(axis=2))[1].mean()
        for colour in ((0xD5, 0x5E, 0), (0, 0x72, 0xB2))
    )
    assert was < now


def test_without_moves_it_serves_as_the_first_environment():
    ours, theirs = gym.make(RECONFIGURATION, moves=0, **BUSY), gym.make(SELECTION, **BUSY)
    ours.reset(seed=0), theirs.reset(seed=0)
    rng, blocked = np.random.default_rng(0), 0
    for _ in range(300):
        assert ours.unwrapped.candidates == theirs.unwrapped.candidates + (None,) * 8
        action = fitting_action(theirs, rng)
        (_, reward, _, _, info), expected = (
            ours.step(action + 8 * (action == 15)),
            theirs.step(action),
        )
        assert (reward, CAUSES[info["cause"]]) == (expected[1], expected[4]["cause"])
        blocked += info["blocked"]
    assert blocked


@pytest.mark.parametrize(
    "settings", [BUSY, BUSY | {"candidates": ["n-dlfc"]}, {"preset": "maskrsa-nsfnet", "load": 190}]
)
def test_retune_moves_only_on_demand_and_finishes_every_plan(settings):
    env = gym.make(RECONFIGURATION, **settings)
    agent, (seen, _), needed, lengths = load_agent("retune", env), env.reset(seed=0), 0, set()
    for _ in range(1500):
        action, fitted = agent.predict(seen)[0], any(env.unwrapped.candidates)
        planned = [*features(env, seen, "plan_moves"), 0][action] * 3
        seen, _, _, _, info = env.step(action)
        assert not (info["moves"] and (fitted or not planned))
        assert not info["turned_away"]
        assert not (needed and (info["blocked"] or planned > needed - 0.5))
        needed = round(planned)
        lengths.add(needed)
    assert lengths == {0, 1, 2, 3}


def test_moves_ahead_of_need_come_best_first_and_lower_blocking():
    def blocking(eager):
        env = gym.make(RECONFIGURATION, moves=1, load=330, warm_up=2000)
        seen, info = env.reset(seed=0)
        for _ in range(3000):
            gains = features(env, seen, "regain")[features(env, seen, "ahead") > 0]
            assert (np.diff(gains) <= 0).all()
            if eager and len(gains):
                seen, *_ = env.step(features(env, seen, "regain").argmax())
            seen, *_, info = env.step(11)
        return info["episode_blocking"]

    assert blocking(eager=True) < 0.85 * blocking(eager=False)


def test_no_offer_tells_when_a_tree_leaves(folder):
    def steps_with(holding_seed):
        requests, times = (
            requests_of(gym.make(SELECTION, **CROWDED), 70),
            np.random.default_rng(holding_seed),
        )
        rows = (
            f"{at},{100 + 100 * times.random()},{one.source},"
            f"{'|'.join(map(str, one.destinations))},{one.rate_gbps}"
            for at, one in enumerate(requests)
        )
        file = folder / f"{holding_seed}.csv"
        file.write_text("\n".join(["arrival,holding,source,destinations,rate_gbps", *rows]))
        env = gym.make(
            RECONFIGURATION, topology="six-node", slots=50, trace=file, observation="dict"
        )
        env.reset()
        rng = np.random.default_rng(0)
        return [env.step(fitting_action(env, rng)) for _ in range(70)]

    first = steps_with(1)
    assert sum(step[4]["moves"] for step in first) > 3
    assert data_equivalence(first, steps_with(2), exact=True)


def test_a_study_shows_the_moves_beside_the_blocking_and_keeps_them(folder):
    small = {"requests": 1500, "seeds": 2, "out": "study"} | BUSY
    report = compare(["least-loss", "retune"], **small)
    still, moving = report.results
    assert moving.blocking < 0.8 * still.blocking
    assert (still.moves_per_request, moving.turned_away) == (0, 0)
    assert moving.moves_per_request_ci95[0] < moving.moves_per_request < 0.4
    assert numbers(compare(["least-loss", "retune"], **small)) == numbers(report)
    assert (
        json.loads(report.to_json())["results"][1]["moves_per_request"] == moving.moves_per_request
    )
    assert "moves_per_request" in report.to_csv()
    assert "retune moved standing trees" in report.to_text("cause")
    carried = capacity("retune", target=0.1, ceiling=False, requests=600, seeds=2, **CROWDED)
    assert carried.results[0].moves_per_request > 0
    assert all("moves per request" in str(one) for one in (report, carried))
    assert compare("retune", moves=0, **small).results[0].moves_per_request == 0
