"""Runs share nothing: a seed's numbers are those that it gives alone, whatever ran before."""

import functools
import importlib
import itertools
import random
import threading

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare
from eon_gym import AssumptionWarning, InputError, Request, build_forest
from helpers import CROWDED, SELECTION, numbers

SMALL = {"requests": 70, "jobs": 1} | CROWDED
CALLS = [0]


def tiring(calls):
    """An action that turns to `reject` for good, during the second run that shares the count."""
    return 11 if calls < 150 else 15


def with_a_global(observation):
    CALLS[0] += 1
    return tiring(CALLS[0])


def with_a_default(observation, calls=[]):  # noqa: B006
    calls.append(None)
    return tiring(len(calls))


def with_a_closure():
    calls = []

    def builder(request, state):
        calls.append(None)
        if len(calls) < 150:
            return build_forest(state.topology, request, "least-loss", occupancy=state.occupancy)
        return None

    return builder


class WithAClassAttribute:
    calls = 0

    def __init__(self, env=None):
        self.lock = env and threading.Lock()

    def predict(self, observation):
        WithAClassAttribute.calls += 1
        return tiring(self.calls)


class WithALock:
    def __init__(self):
        self.lock, self.calls = threading.Lock(), 0

    def predict(self, observation):
        with self.lock:
            self.calls += 1
        return tiring(self.calls)


@functools.cache
def cached_count():
    return []


def with_a_cache(observation):
    cached_count().append(None)
    return tiring(len(cached_count()))


STATEFUL = {
    "global": with_a_global,
    "default": with_a_default,
    "closure": with_a_closure(),
    "class": WithAClassAttribute,
    "instance": WithAClassAttribute(),
    "lock": WithALock(),
    "method": WithALock().predict,
    "cache": with_a_cache,
}


@pytest.mark.parametrize("jobs", [1, 2])
def test_whatever_an_agent_keeps_starts_afresh_in_every_run(jobs):
    predict = WithAClassAttribute.predict
    rule, *others = compare(
        {"rule": "least-loss"} | STATEFUL, seeds=3, **SMALL | {"jobs": jobs}
    ).results
    assert {one.agent: one.per_seed for one in others} == dict.fromkeys(STATEFUL, rule.per_seed)
    assert (CALLS, WithAClassAttribute.calls, WithAClassAttribute.predict) == ([0], 0, predict)


def test_so_does_a_module_whose_functions_still_see_its_attributes(folder, monkeypatch):
    (folder / "counting.py").write_text(
        "calls = 0\ndef action(): return 11 if 0 < calls < 150 else 15"
    )
    monkeypatch.syspath_prepend(folder)
    counting = importlib.import_module("counting")

    def mine(observation):
        counting.calls += 1
        return counting.action()

    rule, policy = compare(["least-loss", mine], seeds=3, **SMALL).results
    assert (policy.per_seed, counting.calls) == (rule.per_seed, 0)


class Clocked:
    """Traffic whose groups grow with every request that it has ever made."""

    made = 0

    def __call__(self, topology, load, rng):
        for at in itertools.count():
            self.made += 1
            group = topology.nodes[1 : 2 + min(self.made // 1000, 4)]
            yield Request(1, group, 100, at / load, rng.exponential())


def drawing(observation, action_masks):
    import torch

    draws = random.random() + np.random.rand() + torch.rand(1).item()  # noqa: NPY002
    return np.flatnonzero(action_masks)[int(draws * 1000) % action_masks.sum()]


class Sampling:
    def __init__(self, env):
        self.space = env.action_space

    def predict(self, observation, action_masks):
        return self.space.sample(mask=action_masks.astype(np.int8))


@pytest.mark.extra("train")
def test_traffic_global_generators_and_live_models_give_each_seed_its_own_numbers():
    from sb3_contrib import MaskablePPO

    model = MaskablePPO("MlpPolicy", gym.make(SELECTION, **CROWDED), n_steps=64, seed=0).learn(64)
    agents, settings = [model, drawing, Sampling, "priced"], SMALL | {"traffic": Clocked()}
    before = random.getstate()
    together = compare(agents, seeds=2, **settings)
    assert random.getstate() == before
    assert numbers(compare(agents, seeds=2, **settings | {"jobs": 2})) == numbers(together)
    alone = compare(agents, seed=1, seeds=1, **settings)
    assert [one.per_seed[1] for one in together.results] == [one.blocking for one in alone.results]
    assert together.results[0].turned_away == 0


def test_a_generator_that_runs_would_share_is_refused():
    actions = (at % 15 for at in itertools.count())
    with pytest.raises(InputError, match="cannot each have a copy of its generator"):
        compare(lambda observation: next(actions), **SMALL)


def test_any_other_part_that_cannot_be_copied_is_named():
    class Session:
        def __reduce__(self):
            raise TypeError("it lives on a device")

    session = Session()
    with pytest.warns(AssumptionWarning, match="share its Session"):
        compare(lambda observation: 0 if session else 1, seeds=2, **SMALL)


def test_an_agent_may_hold_another_environment_but_not_mistake_it_for_its_own():
    env = gym.make(SELECTION, **CROWDED)
    env.reset(seed=0)
    report = compare(lambda observation: env.unwrapped.action_names.index("n-dlfc"), **SMALL)
    assert report.results[0].difference == 0
    with pytest.raises(InputError, match="reads action_masks of an environment of its own"):
        compare(lambda observation: env.unwrapped.action_masks().argmax(), **SMALL)


@pytest.mark.parametrize("meddle", [lambda env: env.step(0), lambda env: env.reset()])
def test_an_agent_may_drive_its_environment_while_it_is_made_but_not_during_the_run(meddle):
    class Early:
        def __init__(self, env):
            self.env = env
            meddle(env)

        def predict(self, observation):
            return 0

    class Late(Early):
        def predict(self, observation):
            meddle(self.env)
            return 0

    assert compare(Early, seeds=2, **SMALL).results[0].difference_ci95 == (0, 0)
    with pytest.raises(InputError, match="by itself"):
        compare(Late, **SMALL)


def test_traffic_that_ends_early_is_not_reported_as_the_whole():
    def short(topology, load, rng):
        return [Request(1, (2,), 50, at, 1) for at in range(100)]

    with pytest.warns(AssumptionWarning, match="fewer than 70 requests"):
        assert compare("n-dlfc", traffic=short, seeds=2, **SMALL).results[0].requests == 100


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_module_that_is_imported_during_the_run_starts_as_the_caller_left_it(
    folder, monkeypatch, jobs
):
    (folder / f"late{jobs}").mkdir()
    (folder / f"late{jobs}/counter.py").write_text("calls, limit = [], 0")
    monkeypatch.syspath_prepend(folder)
    counter, scope = importlib.import_module(f"late{jobs}.counter"), {"__name__": "notebook"}
    counter.limit = 150
    exec(
        f"def mine(observation):\n from late{jobs}.counter import calls, limit\n"
        " calls.append(None)\n return 11 if len(calls) < limit else 15",
        scope,
    )
    rule, mine = compare(["least-loss", scope["mine"]], seeds=3, **SMALL | {"jobs": jobs}).results
    assert (mine.per_seed, counter.calls) == (rule.per_seed, [])
    assert importlib.import_module(f"late{jobs}.counter") is counter
