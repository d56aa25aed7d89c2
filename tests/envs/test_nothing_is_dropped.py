"""What a user gives an environment takes effect, or is refused or warned of."""

import copy
import dataclasses
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import eon_gym
from eon_baselines import compare
from eon_gym import AssumptionWarning, InputError, Request, TreeProposal
from helpers import (
    CROWDED,
    DATA,
    IDS,
    INSERTION,
    ROUTE_SLOT,
    SELECTION,
    line,
    network,
    requests_of,
    said,
)

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")


@pytest.mark.parametrize("env_id", IDS)
def test_no_setting_can_be_assigned_to(env_id):
    single, vector = gym.make(env_id, **CROWDED), gym.make_vec(env_id, 2, **CROWDED)
    synced = gym.make_vec(env_id, 1, "sync", **CROWDED)
    for name in single.unwrapped._settings_class.declared():
        for assign in (single.unwrapped.__setattr__, vector.__setattr__, synced.set_attr):
            with pytest.raises(InputError, match=f"Assigning to {name} cannot change"):
                assign(name, 1)
    synced.set_attr("agent_name", "mine")
    assert synced.get_attr("agent_name") == ("mine",)


def test_a_subclass_may_keep_an_attribute_of_a_settings_name():
    class Mine(eon_gym.MulticastEnv):
        pass

    env = Mine(**CROWDED)
    with pytest.warns(AssumptionWarning, match="Assigning to alpha"):
        env.alpha = 0.5
    assert env.alpha == 0.5


def test_occupancy_cannot_be_written_to():
    with pytest.raises(ValueError, match="read-only"):
        gym.make(SELECTION, **CROWDED).unwrapped.occupancy[0] = True


@dataclasses.dataclass(frozen=True)
class Ranked(Request):
    priority: int = 0


def ranked(topology, load, rng):
    return (Ranked("1", (3, 2), 100, n, 0.5, priority=n) for n in itertools.count())


@pytest.mark.parametrize("env_id", [SELECTION, INSERTION])
def test_a_subclass_of_request_is_kept_across_batches_copies_and_resets(env_id):
    env = gym.make(env_id, topology="six-node", traffic=ranked, warm_up=1020).unwrapped
    for _ in range(2):
        env.reset(seed=0)
        for _ in range(30):
            number = int(env.request.arrival)
            assert env.request == Ranked(1, (2, 3), 100, number, 0.5, priority=number)
            env = pickle.loads(pickle.dumps(copy.deepcopy(env)))
            env.step(0)
        assert number > 1024


def test_a_builder_gets_the_subclass_and_a_file_says_that_it_leaves_it_out(folder):
    def at_its_priority(request, state):
        return TreeProposal([(1, 2)], [2], request.priority)

    request = Ranked(1, (2,), 100, priority=7)
    assert eon_gym.build_forest("six-node", request, at_its_priority).trees[0].first_slot == 7
    plan = eon_gym.plan([request], at_its_priority, topology="six-node")
    assert (plan.requests, plan.forests[0].trees[0].first_slot) == ((request,), 7)
    with pytest.warns(AssumptionWarning, match="leaves out all that Ranked adds"):
        eon_gym.record_trace("trace.csv", 3, traffic=ranked)


@pytest.mark.parametrize(
    "settings",
    [
        {"impairments": eon_gym.Fibre(span_km=80, loading="actual")},
        {"rate_gbps": {12.5: 5, 400: 1}},
        {"topology": eon_gym.load_topology("dt14"), "load": None},
        {"topology": line(100, 200), "reach_km": (np.inf, 150), "splitters": [2]},
        {"node_weights": {1: 5, 2: 1, 3: 1, 4: 1, 5: 1, 6: 2}},
        {"traffic_matrix": (np.arange(36).reshape(6, 6) * (1 - np.eye(6))).tolist()},
        {"candidates": ["priced", eon_gym.load_builder(DATA / "builder-1")]},
        {"warm_up_rule": eon_gym.load_builder(DATA / "builder-1")},
        {"topology": network(((0, 0), (0, 1), 90), ((0, 1), (1, 1), 90)), "splitters": [(0, 1)]},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_a_spec_makes_the_same_environment_after_json(settings):
    first = gym.make(SELECTION, **CROWDED | settings)
    second = gym.make(EnvSpec.from_json(first.spec.to_json()))
    assert np.array_equal(first.reset(seed=0)[0], second.reset(seed=0)[0])
    assert requests_of(first, 20) == requests_of(second, 20)
    assert vars(first.unwrapped.topology)["positions"] == second.unwrapped.topology.positions


def test_a_default_that_is_spelt_out_or_pickled_is_still_the_default(folder):
    eon_gym.record_trace("trace.csv", 1500, load=200, rate_gbps=(25, 400), max_destinations=1)
    settings = {"env": ROUTE_SLOT, "trace": "trace.csv", "slots": 200, "shortlist": 8, "jobs": 1}
    settings |= {"routes": 5, "route_order": "km"}

    def cost(agent, **more):
        return compare({"it": agent}, reference="it", **settings, **more).results[0].mean_cost

    expected = cost("least-harm")
    assert cost("least-harm", rate_gbps=[12.5, 125]) == expected
    assert cost(lambda observation, action_masks: action_masks.argmax()) == expected
    assert cost("least-harm", rate_gbps=(12.5, 100)) != expected


def test_a_default_load_that_moves_with_the_settings_is_announced():
    with said(None):
        usual = gym.make(SELECTION, topology=line(100, 100), warm_up=9, slots=358).unwrapped.load
    with said(r"runs at \d+ Erlang, .* this setting of slots\. "):
        assert gym.make(SELECTION, topology=line(100, 100), slots=40).unwrapped.load < usual / 5


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        (ROUTE_SLOT, {"slots": 8000, "show_holding": True}),
        (ROUTE_SLOT, {"routes": 64}),
        (SELECTION, {"candidates": ["ksp-ff:64"]}),
    ],
)
def test_a_limit_is_met_before_the_search_for_a_load(monkeypatch, env_id, settings):
    monkeypatch.delattr("eon_gym.simulation.scenario.Scenario.load_at_blocking")
    with pytest.raises(InputError, match="limit"):
        gym.make(env_id, topology=line(*[10] * 200), **settings)


def test_a_holding_time_of_zero_is_observed_within_the_space(folder):
    rows = [f"{0.1 * k:.1f},{0.7 * (k % 2)},1,2,50" for k in range(40)]
    (folder / "t.csv").write_text(
        "\n".join(["arrival,holding,source,destinations,rate_gbps", *rows])
    )
    for more in ({}, {"shortlist": 4}, {"observation": "dict"}):
        env = gym.make(ROUTE_SLOT, trace="t.csv", show_holding=True, **more)
        env.reset(seed=0)
        for _ in range(39):
            assert env.step(env.unwrapped.action_masks().argmax())[0] in env.observation_space


def test_a_generator_given_to_a_vector_environment_seeds_its_next_reset():
    def first_observations(seed):
        envs = gym.make_vec(SELECTION, 2, **CROWDED)
        envs.reset(seed=9)
        envs.np_random = np.random.default_rng(seed)
        return envs.reset()[0].tolist()

    assert first_observations(1) == first_observations(1) != first_observations(2)


@pytest.mark.parametrize("env_id", [SELECTION, ROUTE_SLOT])
def test_a_partial_reset_reports_only_the_copies_that_it_resets(env_id):
    def infos(mode):
        envs = gym.make_vec(env_id, 2, mode, max_destinations=1, **CROWDED)
        envs.step(envs.reset(seed=0)[1]["action_mask"].argmax(axis=1))
        found = envs.reset(options={"reset_mask": np.array([True, False])})[1]
        return {
            key: (part[0] if key == "action_mask" else part).tolist() for key, part in found.items()
        }

    assert infos("vector_entry_point") == infos("sync")
