"""The settings `holding_distribution` and `load_profile`."""

import copy
import dataclasses
import itertools
import math

import gymnasium as gym
import numpy as np
import pytest

import eon_baselines
from eon_gym import InputError
from eon_gym.interface import scenario_for
from helpers import DATA, SELECTION, line, requests_of, said

LAWS = ["exponential", "fixed", ("lognormal", 1.0), ("pareto", 2.5)]


def column(name, count=100, **settings):
    batches = itertools.islice(scenario_for(SELECTION, settings).batches(0), count)
    return np.concatenate([getattr(batch, name) for batch in batches])


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_erlang_b_holds_for_every_distribution(law):
    """Each direction of one link has 5 slots and is offered 4 Erlang: B = 0.1991."""
    link = {"topology": line(100), "slots": 5, "guard_slots": 0, "rate_gbps": 50, "load": 8}
    sampling = {"seeds": 1, "requests": 100_000, "jobs": 1}
    report = eon_baselines.compare("n-dlfc", holding_distribution=law, **link, **sampling)
    assert report.results[0].blocking == pytest.approx(0.1991, abs=0.006)


def test_each_distribution_has_its_own_shape():
    fixed, lognormal, pareto = (column("holding", holding_distribution=law) for law in LAWS[1:])
    assert (fixed == 1).all()
    assert (np.log(lognormal).mean(), np.log(lognormal).std()) == pytest.approx((-0.5, 1), abs=0.01)
    assert (pareto.min(), np.mean(pareto > 1.2)) == pytest.approx((0.6, 0.5**2.5), abs=0.004)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_a_cut_redraws_long_times_and_the_mean_knows_it(law):
    settings = {"holding_distribution": law, "max_holding": 2}
    times = column("holding", **settings)
    assert times.max() < 2
    assert times.mean() == pytest.approx(
        scenario_for(SELECTION, settings).poisson.holding.mean, 0.01
    )


@pytest.mark.parametrize("law", LAWS, ids=str)
@pytest.mark.parametrize("cut", [math.inf, 3])
def test_the_time_left_is_that_of_requests_of_the_same_age(law, cut):
    settings = {"holding_distribution": law, "max_holding": cut}
    times, holding = (
        column("holding", **settings),
        scenario_for(SELECTION, settings).poisson.holding,
    )
    left = holding.times_left(np.full(20_000, 0.8), np.random.default_rng(0))
    shares = [0.1, 0.5, 0.8]
    assert np.quantile(left, shares) == pytest.approx(
        np.quantile(times[times > 0.8] - 0.8, shares), 0.08
    )


def test_a_seeds_requests_differ_only_in_their_holding_times():
    def requests(law):
        env = gym.make(
            SELECTION, holding_distribution=law, request_values={1: 1, 2: 1}, warm_up=1020
        )
        return [dataclasses.replace(one, holding=1) for one in requests_of(env, 9)]

    assert all(requests(law) == requests("exponential") for law in LAWS[1:])


def test_a_fixed_time_ends_exactly_with_a_time_slot():
    settings = {"holding_distribution": "fixed", "time_step": 0.1, "load": 50}
    begins, ends = column("begins", 3, **settings), column("ends", 3, **settings)
    slots = np.round(begins * 10)
    assert np.array_equal(ends[:, None] <= begins, slots[:, None] + 10 <= slots)


def test_a_fork_knows_when_requests_of_a_fixed_time_leave():
    env = gym.make(SELECTION, holding_distribution="fixed", load=30).unwrapped
    env.reset(seed=0)
    twin, table = env.fork(1), env._simulation.connections
    assert np.array_equal(twin._simulation.connections.departure, table.departure)


def test_arrivals_follow_the_profile_and_keep_their_mean_rate():
    arrivals = column("arrival", load=100, load_profile=[2, 0, 6, 4], load_period=8)
    assert len(arrivals) / arrivals[-1] == pytest.approx(100, 0.02)
    whole_periods = arrivals[arrivals < 1000]
    shares = np.bincount((whole_periods % 8 // 2).astype(int)) / len(whole_periods)
    assert shares == pytest.approx([2 / 12, 0, 6 / 12, 4 / 12], abs=0.005)
    assert shares[1] == 0


def test_the_observation_shows_the_factor_and_the_phase_and_a_fork_goes_on_in_phase():
    env = gym.make(SELECTION, load=5, load_profile=[1, 0, 4], load_period=3, warm_up=23).unwrapped
    env.reset(seed=0)
    for seed in range(40):
        before, env = env.request.arrival, (env.fork(seed) if seed % 2 else copy.deepcopy(env))
        observation, now = env.step(0)[0], env.request.arrival
        seen = [
            observation[env.observation_layout[f"load_{part}"]][0] for part in ("factor", "phase")
        ]
        assert 0 < now - before < 3
        assert seen == pytest.approx([{0: 0.25, 2: 1}[now % 3 // 1], now % 3 / 3])


def test_a_study_warns_if_a_run_is_shorter_than_the_period(cli):
    flags = "--load-profile 1,2 --holding-distribution pareto:2.5 --requests 100 --seeds 1 --jobs 1"
    with said("about 6,000 requests, so a run of 100 sees only a part"):
        eon_baselines.compare("n-dlfc", load_profile=[1, 2], requests=100, seeds=1, jobs=1)
    assert '["pareto", 2.5]' in cli(f"compare n-dlfc {flags} --load-period 0.1 --json").out


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"load_profile": [1, -1]}, "negative factor -1"),
        ({"load_profile": [0, 0]}, "all zero"),
        ({"load_profile": [1, math.nan]}, "finite number"),
        ({"load_period": 12}, "no effect without load_profile"),
        ({"load_profile": [1, 2], "trace": DATA / "trace-1.csv"}, "load_profile would have no"),
        ({"holding_distribution": "weibull"}, "Unknown holding_distribution"),
        ({"holding_distribution": "pareto"}, r'\("pareto", shape\)'),
        ({"holding_distribution": ("pareto", 1)}, "above 1 to have a mean"),
        ({"holding_distribution": ("lognormal", 0)}, "sigma must be above 0"),
        ({"holding_distribution": "fixed", "max_holding": 1}, "shorter than any time"),
    ],
)
def test_a_law_that_cannot_be_used_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, **settings)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"load_profile": [1, 2], "load_period": 2, "requests": 70}, "Give requests=50"),
        ({"load_profile": [1, 2], "load_period": 2, "requests": 100}, None),
        # At time t, Pareto times lack (1 - 1 / shape) ** shape / (shape - 1) / t ** (shape - 1).
        ({"holding_distribution": ("pareto", 2), "requests": 50, "warm_up": 100}, "lacks 5%"),
        ({"holding_distribution": ("pareto", 2), "requests": 50, "warm_up": 1000}, None),
    ],
)
def test_a_study_that_misses_the_long_run_is_warned(settings, warning):
    with said(warning):
        eon_baselines.compare("n-dlfc", load=25, seeds=1, jobs=1, **settings)


def test_episodes_and_training_cover_a_period(folder):
    daily = {"topology": "six-node", "load": 100, "load_profile": [1, 2], "candidates": ["n-dlfc"]}
    with said("Give episode_length=2400"):
        gym.make(SELECTION, episode_length=500, **daily)
    run = eon_baselines.train("run", method="scorer", requests=16, jobs=1, **daily)
    assert '"validation_requests": 2640' in (run / "progress.json").read_text()  # at 10% more load
