import json
import shutil

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare, load_agent
from eon_gym import BUILDERS, AssumptionWarning, InputError
from helpers import CROWDED, DATA, IDS, INSERTION, SELECTION, sb3_algorithm


def observations(env, count):
    agent, seen = load_agent("random", env), [env.reset(seed=0)[0]]
    while len(seen) < count:
        seen.append(env.step(agent.predict(seen[-1])[0])[0])
    return np.array(seen)


def test_each_candidate_is_a_constant_action():
    env = gym.make(SELECTION, candidates=BUILDERS[::-1], warm_up=0)
    observation, _ = env.reset(seed=0)
    for name in BUILDERS:
        action, state = load_agent(name, env).predict(observation)
        assert (env.unwrapped.action_names[action], state) == (name, None)


@pytest.mark.parametrize("observation", ["flat", "dict"])
def test_min_cost_takes_the_cheapest_candidate_that_fits(observation):
    env = gym.make(SELECTION, observation=observation, **CROWDED)
    agent, (seen, _) = load_agent("min-cost", env), env.reset(seed=0)
    for _ in range(100):
        costs = [forest.cost for forest in env.unwrapped.candidates if forest]
        seen, _, _, _, info = env.step(agent.predict(seen)[0])
        assert info["cost"] == min(costs, default=0)


def test_random_is_uniform_over_what_fits_and_what_the_mask_allows():
    env = gym.make(SELECTION, warm_up=0)
    batch, masks = np.tile(env.reset(seed=0)[0], (3000, 1)), np.zeros((3000, 16), bool)
    masks[:, [0, 7, 14]] = True
    actions, _ = load_agent("random", env).predict(batch, action_masks=masks)
    assert np.bincount(actions)[[0, 7, 14]] == pytest.approx([1000] * 3, abs=90)
    assert set(actions) == {0, 7, 14}


def test_a_batch_gets_the_actions_of_its_rows():
    env = gym.make(SELECTION)
    agent, batch = load_agent("pretrained", env), observations(env, 50)
    assert agent.predict(batch)[0].tolist() == [agent.predict(row)[0] for row in batch]
    with pytest.raises(InputError, match="has size"):
        agent.predict(batch[:, 1:])


@pytest.mark.extra("train")
def test_evaluate_policy_takes_a_rule():
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor

    env = Monitor(gym.make(SELECTION, episode_length=400))
    rewards = []
    for name in ("n-dlfc", "least-loss"):
        env.reset(seed=0)
        rewards.append(evaluate_policy(load_agent(name, env), env, 2)[0])
    assert rewards[0] < rewards[1] < 0


@pytest.mark.extra("train")
@pytest.mark.parametrize(
    ("algorithm", "options", "env_id", "observation"),
    [
        ("MaskablePPO", {"n_steps": 64}, SELECTION, "flat"),
        ("PPO", {"n_steps": 64}, SELECTION, "dict"),
        ("MaskablePPO", {"n_steps": 64}, INSERTION, "dict"),
        ("DQN", {"learning_starts": 16, "buffer_size": 200}, SELECTION, "flat"),
        ("A2C", {}, INSERTION, "flat"),
    ],
)
def test_stock_algorithms_train_and_their_saved_models_are_agents(
    folder, algorithm, options, env_id, observation
):
    env = gym.make(env_id, observation=observation, **CROWDED)
    policy = "MlpPolicy" if observation == "flat" else "MultiInputPolicy"
    model = sb3_algorithm(algorithm)(policy, env, seed=0, **options).learn(64)
    model.save("model")
    assert type(load_agent("model.zip", env).model) is sb3_algorithm(algorithm)
    agents = {"saved": "model.zip", "live": model}
    saved, live = compare(agents, env=env_id, seeds=1, requests=40, jobs=1, **CROWDED).results
    assert (saved.blocked, saved.mean_cost) == (live.blocked, live.mean_cost)
    assert algorithm != "MaskablePPO" or saved.turned_away == 0
    with pytest.raises(InputError, match="takes observations of shape"):
        load_agent("model.zip", gym.make(env_id, observation=observation))
    with pytest.raises(InputError, match="actions"):
        load_agent("model.zip", gym.make(IDS[env_id == SELECTION], **CROWDED))


@pytest.mark.parametrize(
    ("agent", "env_id", "message"),
    [
        ("ndlfc", SELECTION, 'Unknown agent "ndlfc". Did you mean "n-dlfc"'),
        ("runs/none", SELECTION, "no such file or folder"),
        ("ksp-ff", SELECTION, r"candidates=\[\*eon_gym.DEFAULT_CANDIDATES"),
        ("least-loss", INSERTION, "builds whole forests"),
        ("pretrained", INSERTION, "was trained on EONMulticast-v0"),
        (DATA / "trace-1.csv", SELECTION, "not a saved Stable-Baselines3 model"),
        (3, SELECTION, "An agent is"),
        ("random", "CartPole-v1", "not an environment of eon-gym"),
    ],
)
def test_an_agent_that_does_not_suit_is_refused_with_the_reason(agent, env_id, message):
    with pytest.raises(InputError, match=message):
        load_agent(agent, gym.make(env_id))


def test_the_shipped_policies_beat_least_loss_fairly():
    agents = ["least-loss", "pretrained", "learned"]
    rule, *policies = compare(agents, reference="least-loss", seeds=4, requests=50_000).results
    for policy in policies:
        assert policy.relative_difference_ci95[1] < -0.1
        assert policy.bandwidth_blocking < rule.bandwidth_blocking
        assert policy.turned_away == 0


def test_learned_fits_whenever_any_default_candidate_does():
    env = gym.make(SELECTION, candidates=BUILDERS[:17], load=370, warm_up_rule="learned")
    env.reset(seed=0)
    masks = np.array([env.step(16)[4]["action_mask"] for _ in range(3000)])
    assert not (masks[:, :15].any(axis=1) & (masks[:, 16] == 0)).any()
    assert not masks[:, 16].all()


@pytest.mark.parametrize("name", ["pretrained", "learned"])
@pytest.mark.parametrize(
    ("settings", "what"),
    [({"topology": "cost239"}, "the network cost239"), ({"slots": 99}, "this setting of slots")],
)
def test_elsewhere_a_shipped_policy_runs_and_says_so_once(name, settings, what):
    with pytest.warns(AssumptionWarning, match=f"{name} was not trained for {what}") as warnings:
        compare(name, seeds=2, requests=100, **settings)
    assert len(warnings) == 1


def test_a_policy_with_a_pickle_or_of_a_later_format_is_refused(folder):
    shutil.copytree(DATA / "scorer-1", "policy")
    env, header = gym.make(SELECTION), json.loads((folder / "policy/policy.json").read_text())
    np.savez(folder / "policy" / header["weights"], linear=np.array([{}], object))
    with pytest.raises(InputError, match="weights cannot be read"):
        load_agent("policy", env)
    (folder / "policy/policy.json").write_text(json.dumps(header | {"format": 3}))
    with pytest.raises(InputError, match="Upgrade eon-gym"):
        load_agent("policy", env)
