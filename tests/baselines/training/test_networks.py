"""The methods that train neural networks: `neural` and `graph`."""

import json
import warnings

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare, load_agent, make_vec_env, train
from eon_baselines.training.learner import TrainingRun
from eon_gym import errors
from eon_gym.files.policies import load_policy
from eon_gym.interface import scenario_for
from helpers import ROUTE_SLOT

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")
SMALL = {"slots": 30, "warm_up": 50}


@pytest.mark.extra("train")
def test_several_networks_step_as_one_and_show_the_means_of_their_states():
    from eon_baselines.training.multi_network import MultiNetworkVecEnv

    settings = [
        SMALL | {"topology": name, "load": 20, "shortlist": 4} for name in ("six-node", "dt14")
    ]
    joint = MultiNetworkVecEnv([scenario_for(ROUTE_SLOT, one) for one in settings], 2, 1)
    alone = make_vec_env(ROUTE_SLOT, 2, seed=2, cost_weight=0, **settings[1])
    joint.seed(0), joint.reset(), alone.reset()
    for _ in range(150):
        seen, rewards, *_ = joint.step(np.zeros(4, int))
        own, expected, *_ = alone.step(np.zeros(2, int))
        assert np.array_equal(rewards[2:], expected)
    ours, theirs = joint.observation_layout, alone.observation_layout
    assert np.array_equal(seen[2:, ours["harm"]], own[:, theirs["harm"]])
    assert np.allclose(seen[2:, ours["utilisation"]].ravel(), own[:, theirs["utilisation"]].mean(1))
    assert seen[:, ours["network"]].argmax(axis=1).tolist() == [0, 0, 1, 1]


@pytest.mark.extra("train")
def test_neural_searches_and_then_trains_a_hidden_layer_and_resumes(folder):
    from sb3_contrib import MaskablePPO

    options = {"method": "neural", "topology": ["six-node", "maskrsa-nsfnet"], "load": [20, 50]}
    tuning = {"members": 4, "trial_requests": 100, "ppo_share": 0.7}
    run = train("run", requests=2500, hyperparameters=tuning, jobs=1, **options, **SMALL)
    linear, network = (load_policy(run / name) for name in ("linear", "policy"))
    assert not linear.weights["bias"].size
    assert [one.get("preset") for one in network.trained_for] == [None, "maskrsa-nsfnet"]
    train(run, resume=True, requests=4000, jobs=1)
    assert json.loads((run / "progress.json").read_text())["evaluations"][-1]["requests"] >= 4000
    assert MaskablePPO.load(run / "checkpoint.zip").policy.scorer_weights(False)["output"].any()
    report = compare([run, run / "linear"], topology="dt14", load=40, requests=99, seeds=2, **SMALL)
    assert [result.turned_away for result in report.results] == [0, 0]


@pytest.mark.extra("train")
@pytest.mark.parametrize(
    ("requests", "members", "each"),
    [(128_000, 16, 2_000), (3_200_000, 100, 8_000), (10_240_000, 256, 10_000)],
)
def test_the_search_of_neural_has_four_generations_at_any_budget(folder, requests, members, each):
    from eon_baselines.training.neural import _WideSearch

    scenario = scenario_for(ROUTE_SLOT, SMALL | {"shortlist": 4})
    search = _WideSearch(TrainingRun(folder, (scenario,), requests, 0, None, {}))
    assert search.hyperparameters == {"members": members, "trial_requests": each}


@pytest.mark.extra("train")
def test_the_graph_network_learns_and_runs_on_a_network_that_it_never_saw(folder):
    from sb3_contrib import MaskablePPO

    problem = {"topology": "six-node", "load": 45, "max_destinations": 1, "routes": 3} | SMALL
    run = train("run", method="graph", requests=2500, jobs=1, **problem)
    sampling = {"env": ROUTE_SLOT, "reference": "random", "seeds": 3, "requests": 400, "jobs": 1}
    (result,) = compare(run, **problem, **sampling).results
    assert result.relative_difference_ci95[1] < 0
    env = gym.make(ROUTE_SLOT, observation="dict", route_order="spectrum", **problem)
    seen, masks = env.reset(seed=0)[0], env.unwrapped.action_masks()
    saved = MaskablePPO.load(run / "model.zip").predict(
        seen, deterministic=True, action_masks=masks
    )
    errors._said.clear()
    with warnings.catch_warnings(action="error"):  # it is at home here
        assert load_agent(run, env).predict(seen)[0] == saved[0]
    (elsewhere,) = compare(run, load=9, slots=50, **sampling | {"requests": 30, "seeds": 1}).results
    assert (elsewhere.turned_away, elsewhere.trees_per_request > 1) == (0, True)


@pytest.mark.extra("train")
def test_the_graph_policy_trains_in_a_stock_model():
    import torch
    from sb3_contrib import MaskablePPO

    from eon_baselines.training.graph_policy import GraphPolicy

    env = gym.make(ROUTE_SLOT, observation="dict", topology="six-node", load=9, **SMALL)
    policy = MaskablePPO(GraphPolicy, env, n_steps=8, batch_size=8, device="cpu").learn(8).policy
    seen = {key: part.float() for key, part in policy.obs_to_tensor(env.reset()[0])[0].items()}
    scores, value = policy.network(seen)
    assert (scores.shape, value.shape) == ((1, 151), (1, 1))
    assert torch.isfinite(scores).all()
