"""`simulate`, the measures of spectrum, and the user's metrics."""

import dataclasses
import itertools
import math
import random

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eon_baselines import compare, load_agent, simulate
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.store import read_stored_run
from eon_baselines.study.summary import summarise
from eon_gym import AssumptionWarning, InputError, Request
from helpers import CROWDED, DATA, INSERTION, ROUTE_SLOT, SELECTION, line, numbers, stored_runs

pytestmark = pytest.mark.filterwarnings("ignore:.* (was not trained for|are not stored)")

SMALL = {"requests": 300, "jobs": 1} | CROWDED
SPECTRUM = ["utilisation", "fragmentation", "entropy"]


def measured_by_hand(occupancy):
    each = []
    for link in occupancy:
        runs, slots = [len([*run]) for used, run in itertools.groupby(link) if not used], len(link)
        entropy = sum(run / slots * math.log(slots / run) for run in runs)
        each.append((1 - sum(runs) / slots, 1 - max(runs) / sum(runs) if runs else 0, entropy))
    return np.mean(each, axis=0)


@pytest.mark.parametrize(
    ("env_id", "slots", "load"),
    [(SELECTION, 64, 45), (SELECTION, 200, 400), (INSERTION, 40, 25), (ROUTE_SLOT, 128, 80)],
)
def test_the_log_says_what_stepping_the_environment_shows(env_id, slots, load):
    settings = {"topology": "six-node", "slots": slots, "load": load, "warm_up": 0}
    env = gym.make(env_id, **settings).unwrapped
    agent, (observation, _) = load_agent("random", env, seed=2), env.reset(seed=2)
    log = simulate("random", env=env_id, seed=2, requests=300, **settings)
    for row in log.itertuples():
        request, found, info = env.request, measured_by_hand(env.occupancy), {}
        while not info.get("request_done"):
            action = agent.predict(observation)[0]
            observation, reward, _, _, info = env.step(action)
        logged = row.source, row.destinations, row.rate_gbps, row.arrival, row.holding, row.value
        assert Request(*logged) == request
        assert (row.utilisation, row.fragmentation, row.entropy) == pytest.approx(found)
        assert (row.blocked, row.cost, row.trees) == (info["blocked"], info["cost"], info["trees"])
        assert (row.action, row.reward) == (env.action_names[action], reward)
        assert pd.isna(row.cause) != row.blocked
        levels = sorted(tree.modulation for tree in env.last_forest.trees) if row.trees else []
        assert row.modulations == tuple(("BPSK", "QPSK", "8-QAM", "16-QAM")[m - 1] for m in levels)
    assert log.blocked.any()


def test_free_runs_of_3_2_and_3_in_16_slots():
    """Six blocks fill a link, and every other one leaves. The reverse link stays empty."""

    def traffic(*_):
        for at, slots in enumerate((3, 4, 2, 3, 3, 1)):
            yield Request(1, (2,), 50 * slots, at, 99 if at % 2 else 10)
        yield Request(1, (2,), 50, 20, 1)

    settings = {"topology": line(100), "slots": 16, "guard_slots": 0, "rate_gbps": (50, 200)}
    with pytest.warns(AssumptionWarning, match="ends early"):
        log = simulate("n-dlfc", traffic=traffic, warm_up=0, load=1, **settings)
    assert (2 * log[SPECTRUM].iloc[-1]).tolist() == pytest.approx([0.5, 0.625, 0.88767], abs=1e-5)


def test_large_groups_of_named_nodes_are_logged_whole():
    ring = nx.relabel_nodes(nx.cycle_graph(40), "n{}".format)
    nx.set_edge_attributes(ring, 10, "length_km")
    settings = {"topology": ring, "load": 5, "warm_up": 0}
    settings |= {"max_destinations": 30, "mean_destinations": 15}
    env = gym.make(SELECTION, candidates=["n-dlfc"], **settings).unwrapped
    env.reset(seed=0)
    for row in simulate("n-dlfc", requests=50, **settings).itertuples():
        assert (row.source, row.destinations) == (env.request.source, env.request.destinations)
        env.step(0)


def at_random(observation, action_masks):
    return random.choice(np.flatnonzero(action_masks))


@pytest.mark.parametrize("agent", ["n-dlfc", "min-cost", at_random])
def test_a_log_is_the_run_that_compare_counts(agent):
    log = simulate(agent, seed=4, requests=1500, **CROWDED)
    (result,) = compare(agent, seed=4, seeds=1, requests=1500, jobs=1, **CROWDED).results
    assert (len(log), log.blocked.sum()) == (1500, result.blocked)
    assert log[SPECTRUM].mean().tolist() == pytest.approx([vars(result)[one] for one in SPECTRUM])
    used = {name: share for name, share in result.modulation_shares.items() if share}
    assert log.modulations.explode().value_counts(normalize=True).to_dict() == pytest.approx(used)
    served = 1 - log.groupby("source").blocked.mean()
    assert result.fairness == pytest.approx(served.mean() ** 2 / (served**2).mean())
    assert result.fairness_ci95[0] < result.fairness < result.fairness_ci95[1] <= 1


def test_a_long_run_samples_the_spectrum_closely_and_the_same_with_metrics():
    long = SMALL | {"requests": 20_000, "seeds": 1}
    exact = {name: lambda log, name=name: log[name].mean() for name in SPECTRUM}
    (plain,), (result,) = (compare("n-dlfc", metrics=m, **long).results for m in (None, exact))
    for name in SPECTRUM:
        assert vars(plain)[name] == vars(result)[name] != result.metrics[name]
        assert vars(plain)[name] == pytest.approx(result.metrics[name], rel=0.01)
    assert result.metrics_ci95 == dict.fromkeys(SPECTRUM)


def test_metrics_get_paired_intervals_on_any_workers_and_are_not_stored(folder):
    def spoiling(log):
        log["blocked"] = True
        return 0

    metrics = {"spoiling": spoiling, "blocking": lambda log: log.blocked.mean()}
    report = compare("priced", metrics=metrics, seeds=3, out="study", **SMALL)
    (result,) = report.results
    interval = stats.ttest_1samp(result.per_seed, 0).confidence_interval()
    assert result.metrics_ci95["blocking"] == pytest.approx(interval)
    assert result.metrics_difference_ci95["blocking"] == pytest.approx(result.difference_ci95)
    assert report.to_frame().metric_blocking[0] == pytest.approx(result.blocking)
    assert "0.00 ± 0.00" in report.to_text(columns=["spoiling"])
    assert not stored_runs(folder)
    elsewhere = compare("priced", metrics=metrics, seeds=3, **SMALL | {"jobs": 2})
    assert numbers(elsewhere) == numbers(report)


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (lambda log: log.revenue, "raised AttributeError"),
        (lambda log: math.nan, "must return a finite number, not nan"),
        (lambda log: log.cost, "must return a finite number, not a Series"),
        (3, "must be a function"),
    ],
)
def test_a_faulty_metric_is_named(metric, message):
    with pytest.raises(InputError, match=rf'metrics\["mine"\] {message}'):
        compare("n-dlfc", metrics={"mine": metric}, **SMALL)


def test_an_old_stored_run_has_none_for_what_it_lacks():
    old = [[read_stored_run(DATA / "run-1.json", RunStatistics)[1]]]
    result = summarise(old, old, has_reward=True, has_choices=True, agent="old", load=1)
    lacking = *SPECTRUM, "fairness", "mean_reward", "modulation_shares", "action_shares"
    assert {dataclasses.asdict(result)[name] for name in lacking} == {None}
    assert result.value_blocking == result.blocking


def test_simulate_refuses_several_agents_and_a_log_that_cannot_fit():
    with pytest.raises(InputError, match="takes one agent"):
        simulate(["n-dlfc", "priced"])
    with pytest.raises(InputError, match="would not fit in memory"):
        simulate("n-dlfc", requests=10**12)


def test_the_command_writes_the_log_and_keeps_names_as_text(folder, cli):
    (folder / "links.csv").write_text("source,target,km\n=A,B,100\nB,C,100\n")
    command = "simulate --topology links.csv --load 300 --requests 200 --out log.csv"
    cli(command)
    written, log = (
        pd.read_csv("log.csv"),
        simulate("n-dlfc", topology="links.csv", load=300, requests=200),
    )
    assert written.columns.tolist() == log.columns.tolist()
    assert written.entropy.tolist() == pytest.approx(log.entropy.tolist())
    assert written.cause.isna().tolist() == (~log.blocked).tolist()
    assert set(written.source) == {"'=A", "B", "C"}
    assert "B|C" in set(written.destinations)
    assert "exists already" in cli(command, code=2).err
