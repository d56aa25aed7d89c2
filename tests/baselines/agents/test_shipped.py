"""The shipped neural policies."""

import dataclasses

import gymnasium as gym
import pytest

from eon_baselines import compare, load_agent
from eon_gym import InputError
from eon_gym.files.policies import load_policy, save_policy
from helpers import RECONFIGURATION, ROOT, ROUTE_SLOT

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")
POLICIES = ROOT / "baselines/eon_baselines/agents/policies"
UNICAST = {"preset": "deeprmsa-nsfnet"}


def in_pytorch(weights, env):
    import torch

    from eon_baselines.training.policy import ScorerPolicy

    layout = {name: (at.start, at.stop) for name, at in env.observation_layout.items()}
    policy = ScorerPolicy(env.observation_space, env.action_space, lambda _: 0, layout=layout)
    net = policy.networks
    tensors = {"linear": net.linear, "hidden": net.hidden.weight, "bias": net.hidden.bias}
    for name, tensor in (tensors | {"output": net.output}).items():
        tensor.data[:] = torch.tensor(weights[name])
    return lambda seen: net.forward_actor(torch.tensor(seen[None]))[0].detach().numpy()


@pytest.mark.extra("train")
@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("neural", UNICAST),
        ("neural", {"topology": "dt14", "load": 500}),
        ("neural-timed", UNICAST),
        ("neural-retune", {"load": 330}),
    ],
)
def test_the_compiled_network_takes_the_action_that_pytorch_scores_highest(folder, name, problem):
    """Also with a louder hidden layer, since the shipped one seldom decides."""
    stored = load_policy(POLICIES / name)
    louder = {**stored.weights, "output": 1000 * stored.weights["output"]}
    save_policy(folder / "louder", dataclasses.replace(stored, weights=louder))
    env = gym.make(stored.details["env"], **stored.details["env_settings"], **problem).unwrapped
    agents = load_agent(name, env), load_agent("louder", env)
    networks = in_pytorch(stored.weights, env), in_pytorch(louder, env)
    seen, differences = env.reset(seed=0)[0], 0
    for _ in range(300):
        actions, masks = [int(agent.predict(seen)[0]) for agent in agents], env.action_masks()
        for action, network in zip(actions, networks, strict=True):
            assert masks[action]
            assert network(seen)[action] == pytest.approx(network(seen)[masks].max(), abs=1e-3)
        differences += actions[0] != actions[1]
        seen = env.step(actions[0])[0]
    assert differences


def test_neural_beats_mscl_and_times_help_and_are_marked():
    agents = ["mscl:50:spectrum", "neural", "neural-timed"]
    report = compare(agents, load=270, seeds=3, requests=8000, reference="neural", **UNICAST)
    rule, _, timed = report.results
    assert timed.difference < 0 < rule.difference
    assert [one.sees_holding_times for one in report.results] == [False, False, True]
    assert [one.turned_away for one in report.results] == [0, 0, 0]


def test_neural_retune_moves_trees_and_so_blocks_less():
    report = compare("neural-retune", load=300, seeds=2, requests=3000, reference="learned")
    (result,) = report.results
    assert result.relative_difference < -0.4
    assert (0 < result.moves_per_request < 0.5, result.turned_away) == (True, 0)


@pytest.mark.parametrize(
    ("name", "env_id", "message"),
    [("neural", RECONFIGURATION, ROUTE_SLOT), ("neural-timed", ROUTE_SLOT, "show_holding")],
)
def test_an_environment_that_does_not_suit_is_refused(name, env_id, message):
    with pytest.raises(InputError, match=message):
        load_agent(name, gym.make(env_id, warm_up=0))


def test_the_refusal_names_only_the_setting_at_fault():
    settings = {"routes": 20, "route_order": "spectrum", "shortlist": 32, "show_holding": True}
    with pytest.raises(InputError, match=r"It needs show_holding=False\.$"):
        load_agent("neural", gym.make(ROUTE_SLOT, warm_up=0, **settings))


def test_without_a_shortlist_it_still_obeys_the_mask():
    env = gym.make(ROUTE_SLOT, slots=60, load=45).unwrapped
    agent, seen = load_agent("neural", env), env.reset(seed=0)[0]
    for _ in range(600):
        action, _ = agent.predict(seen)
        assert env.action_masks()[action]
        seen = env.step(action)[0]


def test_on_any_network_it_says_which_routes_it_was_trained_with():
    with pytest.warns(match="routes=1, and may do better with routes=20"):
        load_agent(
            "neural", gym.make(ROUTE_SLOT, topology="dt14", routes=1, route_order="spectrum")
        )
