"""The presets, and each of their parts as a setting."""

import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from eon_baselines import capacity, compare
from eon_gym import InputError, record_trace
from helpers import IDS, ROUTE_SLOT, SELECTION, line, requests_of


@pytest.mark.parametrize("env_id", IDS)
def test_a_preset_is_its_parts(env_id):
    parts = {"slots": 100, "alpha": 0, "reach_km": (math.inf, 2500, 1250, 625), "warm_up": 3000}
    parts |= {"max_destinations": 1, "rate_gbps": (25, 100), "whole_rates": True, "max_holding": 2}
    preset = gym.make(env_id, preset="deeprmsa-cost239", load=500)
    spelt_out = gym.make(env_id, topology="cost239", load=500, **parts)
    assert np.array_equal(preset.reset(seed=0)[0], spelt_out.reset(seed=0)[0])


def test_rates_are_whole_with_both_ends_and_holding_times_are_drawn_again():
    requests = requests_of(gym.make(ROUTE_SLOT, preset="deeprmsa-nsfnet", warm_up=0), 8000)
    rates, counts = np.unique([request.rate_gbps for request in requests], return_counts=True)
    assert rates.tolist() == list(range(25, 101))
    assert stats.chisquare(counts).pvalue > 0.01
    assert stats.kstest([one.holding for one in requests], stats.truncexpon(2).cdf).pvalue > 0.01
    assert requests[-1].arrival == pytest.approx(8000 / 250, rel=0.05)


def test_a_fork_minds_how_long_traffic_has_stood():
    """With the cut at 0.5, nothing may outlive its arrival by more, however it is forked."""
    settings = {"topology": line(9), "slots": 400, "load": 200, "max_holding": 0.5, "warm_up": 0}
    env, began, spent = gym.make(ROUTE_SLOT, rate_gbps=12.5, **settings).unwrapped, {}, []
    env.reset(seed=0)
    for _ in range(200):
        action = env.action_masks().argmax()
        began[env.candidates[action].trees[0]] = env.request.arrival
        env.step(action)
    for seed in range(10):
        twin, now = env.fork(seed), env.request.arrival
        standing = set(twin.standing)
        while standing:
            twin.step(twin.action_space.n - 1)
            assert all(twin.request.arrival < began[tree] + 0.5 for tree in twin.standing)
            for tree in standing - set(twin.standing):
                spent.append((twin.request.arrival - now) / (began[tree] + 0.5 - now))
            standing = set(twin.standing)
    assert 0.4 < np.median(spent) < 0.6  # nearly uniform over what was left


def test_the_ceiling_minds_a_shared_spectrum_and_shorter_holding_times():
    def ceiling(**settings):
        link = {"topology": line(100), "slots": 20, "rate_gbps": 50, "load": 10}
        return capacity(
            "ksp-ff", target=0.2, requests=500, seeds=2, **link, **settings
        ).ceiling.load

    assert ceiling(shared_spectrum=True) == pytest.approx(ceiling() / 2, rel=0.02)
    assert ceiling(max_holding=2) == pytest.approx(ceiling() / 0.687, rel=0.001)


def test_settings_displace_the_parts_that_they_contradict(folder):
    env = gym.make(SELECTION, preset="maskrsa-nsfnet", mean_destinations=3)
    assert max(len(request.destinations) for request in requests_of(env, 20)) > 1
    record_trace("trace.csv", 4000, preset="deeprmsa-nsfnet")
    replayed = compare("mscl", preset="deeprmsa-nsfnet", trace="trace.csv")
    live = compare("mscl", preset="deeprmsa-nsfnet", seeds=1, requests=1000)
    assert replayed.results[0].blocked == live.results[0].blocked > 0


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("forest mscl:50:spectrum --source 1 --destinations 24", "BPSK"),
        ("plan ff-ksp --requests 9", "usnet24-long"),
        ("topology", "320 Erlang"),
        ("render ksp-ff:3:hops --env EONRouteSlot-v0 --frames 1", "Wrote 1"),
        ("capacity ksp-ff --requests 3000 --seeds 2 --no-ceiling", "ptrnet-usnet"),
        ("compare ksp-ff --requests 99 --no-shared-spectrum", "no published figure"),
    ],
)
def test_every_command_takes_one(cli, command, shown):
    assert shown in cli(f"{command} --preset ptrnet-usnet").out


def test_a_preset_given_as_a_topology_is_named_as_such():
    with pytest.raises(InputError, match="deeprmsa-nsfnet is no topology but a preset"):
        compare("mscl", topology="deeprmsa-nsfnet")
