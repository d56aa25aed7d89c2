"""`train` on the user's own reward, values, features and wrappers."""

import json
import shutil
from unittest.mock import Mock

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import eon_baselines
from eon_baselines import compare, load_agent, make_vec_env, train
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.scorer import Inputs, named_weights
from eon_gym import AssumptionWarning, InputError, Request
from eon_gym.files.policies import load_policy
from eon_gym.interface import scenario_for, scenario_of
from helpers import CROWDED, DATA, IDS, ROUTE_SLOT, SELECTION, SESSION, line, needing

SMALL = {"requests": 400, "jobs": 1, "hyperparameters": {"members": 4, "trial_requests": 100}}
STUDY = {"seeds": 2, "requests": 300, "jobs": 1}
#: An Erlang loss system each way. Admitting all loses 25.71% of the value; the optimum is 12.20%.
ONE_LINK = {"topology": line(100), "slots": 20, "guard_slots": 0, "rate_gbps": [10], "load": 48}
ONE_LINK |= {"max_destinations": 1, "request_values": {1: 4, 10: 1}, "candidates": ["n-dlfc"]}


def tag(env, forest):
    """A number that no built-in feature explains."""
    return (37 * forest.trees[0].first_slot + 11 * forest.cost) % 101 / 100


def near_the_middle(info, env):
    return 1 - 2 * abs(tag(env, env.last_forest) - 0.5) if env.last_forest else 0.0


def busy(env):
    return [env.occupancy.mean(), env.occupancy[0].mean()]


OWN = {"action_features": {"tag": tag}, "state_features": {"busy": busy}}


class PaysForTrees(gym.Wrapper):
    def step(self, action):
        observation, _, terminated, truncated, info = self.env.step(action)
        return observation, float(info["trees"]), terminated, truncated, info


class NeverFirst(gym.Wrapper):
    def action_masks(self):
        masks = self.unwrapped.action_masks()
        masks[0] &= masks.sum() == 1
        return masks


class HidesFits(gym.ObservationWrapper):
    def observation(self, observation):
        observation = observation.copy()
        observation[self.unwrapped.observation_layout["fits"]] = 0
        return observation


def test_admission_on_one_link_comes_within_a_twentieth_of_the_optimum(folder):
    run = train("run", allow_reject=True, requests=500_000, jobs=1, **ONE_LINK)
    report = compare([run, "n-dlfc"], seeds=4, jobs=1, **ONE_LINK)  # it remembers allow_reject
    assert report.settings["environments"] == {"run": [{"env": SELECTION, "allow_reject": True}]}
    learned, admitting_all = (result.value_blocking for result in report.results)
    assert admitting_all == pytest.approx(0.2571, abs=0.005)
    assert learned == pytest.approx(0.1220, rel=0.05)
    rare = ONE_LINK | {"request_values": {1: 4, 10: 1, 200: 0}}  # which rescales the observation
    with pytest.warns(AssumptionWarning, match="this setting of request_values"):
        assert compare(run, seeds=4, jobs=1, **rare).results[0].value_blocking == learned
    with pytest.warns(AssumptionWarning, match="not trained for allow_reject=False"):
        load_agent(run, gym.make(SELECTION, **ONE_LINK))


def test_a_reward_that_only_an_own_feature_explains_is_learned(folder):
    problem = CROWDED | {"load": 8, "reward_function": near_the_middle}
    problem["action_features"] = {"tag": tag}
    hyperparameters = {"members": 4, "trial_requests": 500}
    run = train("run", requests=8_000, jobs=1, hyperparameters=hyperparameters, **problem)
    env = gym.make(SELECTION, **problem)
    agent, (observation, _), won, possible = load_agent(run, env), env.reset(seed=0), 0, 0
    for _ in range(500):
        tags = [tag(env, forest) for forest in env.unwrapped.candidates if forest]
        possible += max((1 - 2 * abs(one - 0.5) for one in tags), default=0)
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        won += reward
    assert won > 0.9 * possible
    baselines = json.loads((run / "progress.json").read_text())["baselines"]
    assert baselines["random"]["reward"] < 0.8 * possible / 500


@pytest.mark.extra("train")
@pytest.mark.parametrize("env_id", IDS)
def test_ppo_on_an_own_problem_saves_a_policy_that_acts_as_its_model_does(folder, env_id):
    from sb3_contrib import MaskablePPO

    problem = CROWDED | OWN | {"request_values": {1: 4, 10: 1}, "allow_reject": True}
    fast = {"learning_rate": 0.1, "n_steps": 4}
    run = train("run", env=env_id, requests=300, jobs=1, hyperparameters=fast, **problem)
    own = load_policy(run / "policy").details.get("env_settings", {})
    env, model = gym.make(env_id, **problem, **own), MaskablePPO.load(run / "model.zip")
    assert model.policy.networks.admission.any()
    agent, (observation, _), chosen = load_agent(run, env), env.reset(seed=0), set()
    for _ in range(100):
        action, _ = agent.predict(observation)
        logits = model.policy.networks.forward_actor(model.policy.obs_to_tensor(observation)[0])[0]
        best = logits[env.unwrapped.action_masks()].max().item()
        assert logits[action].item() == pytest.approx(best, abs=1e-4)
        observation, *_ = env.step(action)
        chosen.add(action)
    assert len(chosen) > 1


@pytest.mark.extra("train")
@pytest.mark.parametrize("observation", ["flat", "dict"])
def test_the_scorer_policy_needs_no_glue(folder, observation):
    from sb3_contrib import MaskablePPO

    env = gym.make(SELECTION, observation=observation, allow_reject=True, **CROWDED, **OWN)
    model = MaskablePPO(eon_baselines.ScorerPolicy, env, n_steps=16, batch_size=16, n_epochs=1)
    model.learn(16).save("model")
    with pytest.warns(AssumptionWarning, match="trained with allow_reject=True"):
        (result,) = compare("model.zip", **STUDY | {"requests": 20}, **CROWDED, **OWN).results
    with pytest.raises(InputError, match=r"own features \[busy, tag\], and is given \[busy, other"):
        compare(model, **CROWDED, **OWN | {"action_features": {"other": tag}})
    assert result.requests == 40
    assert "ScorerPolicy" not in eon_baselines.__all__


@pytest.mark.extra("train")
def test_the_scorer_policy_refuses_spaces_that_it_cannot_read():
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO

    with pytest.raises(InputError, match="Use sb3_contrib's MaskablePPO"):
        PPO(eon_baselines.ScorerPolicy, gym.make(SELECTION, **CROWDED))
    with pytest.raises(InputError, match="give a shortlist"):
        MaskablePPO(eon_baselines.ScorerPolicy, gym.make(ROUTE_SLOT, **CROWDED))
    with pytest.raises(InputError, match="a wrapper has changed"):
        MaskablePPO(eon_baselines.ScorerPolicy, gym.wrappers.TimeAwareObservation(
            gym.make(SELECTION, max_episode_steps=9, **CROWDED)))  # fmt: skip


def test_a_resume_or_a_study_without_the_functions_is_refused_by_name(folder, monkeypatch):
    monkeypatch.setattr("eon_baselines.training.loop.whole_periods", lambda *_: 100)  # to validate
    problem = CROWDED | OWN | {"reward_function": near_the_middle}
    whole = train("whole", **SMALL | {"requests": 800}, **problem)
    run = train("run", **SMALL, **problem)
    with pytest.raises(InputError, match=r"\{busy: busy\} and reward_function = near_the_middle"):
        train(run, resume=True, action_features={"tag": tag})
    with pytest.raises(InputError, match="reward_function = near_the_middle, not <lambda>"):
        train(run, resume=True, **problem | {"reward_function": lambda info: 0})
    train(run, resume=True, requests=800, jobs=1, **problem)
    assert np.array_equal(*(np.load(one / "checkpoint.npz")["history"] for one in (run, whole)))
    with pytest.raises(InputError, match=r'feature "tag".*action_features='):
        compare(run, **CROWDED, state_features={"busy": busy})
    with pytest.raises(InputError, match=r'feature "busy".*state_features='):
        compare(run, **CROWDED, action_features={"tag": tag})
    with pytest.raises(InputError, match='another size of the feature "busy"'):
        compare(run, **CROWDED, **OWN | {"state_features": {"busy": lambda env: 0.5}})
    more = OWN | {"action_features": {"other": lambda env, forest: 0.5, "tag": tag}}
    blocking = [compare(run, **STUDY, **CROWDED, **one).results[0].blocking for one in (OWN, more)]
    assert blocking[0] == blocking[1]


def test_a_graph_is_copied_and_traffic_and_candidates_may_be_functions(folder):
    def traffic(topology, load, rng):
        for at in range(10**6):
            yield Request(topology.nodes[at % 3], topology.nodes[3:], 50, at / load, 1.0)

    graph = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(graph, 300, "length_km")
    run = train("run", method="scorer", topology=graph, load=60, **SMALL)
    train(run, resume=True, requests=800, jobs=1)
    assert load_policy(run).details["validation"]["requests"] in (400, 800)
    own = {"traffic": traffic, "candidates": ["n-dlfc", lambda state, request: None]}
    run = train("own", method="scorer", topology=graph, load=60, **SMALL, **own)
    with pytest.raises(InputError, match=r"traffic = traffic and candidates = \[n-dlfc, <lambda>"):
        train(run, resume=True)


@pytest.mark.parametrize("method", ["scorer", needing("train", "ppo")])
def test_a_wrappers_reward_is_the_one_that_is_judged(folder, method):
    run = train("run", method=method, wrappers=PaysForTrees, requests=64, jobs=1, **CROWDED)
    assert load_policy(run).details["validation"]["reward"] > 0.8
    plain, wrapped = (
        compare(run, wrappers=one, **STUDY, **CROWDED).results[0] for one in (None, PaysForTrees)
    )
    assert plain.blocking == wrapped.blocking


def test_a_policy_needs_wrappers_that_change_more_than_the_reward(folder):
    run = train("run", wrappers=[NeverFirst], **SMALL, **CROWDED)
    with pytest.raises(InputError, match="trained behind NeverFirst"):
        compare(run, **STUDY, **CROWDED)
    report = compare([run, "n-dlfc"], wrappers=NeverFirst, **STUDY, **CROWDED)
    assert report.results[0].action_shares.get("n-dlfc", 0) < 0.02
    env = NeverFirst(gym.make(SELECTION, **CROWDED))
    assert load_agent(run, env).predict(env.reset(seed=0)[0])[0] > 0


def test_a_scorer_obeys_the_mask_whatever_it_sees_or_prefers():
    env = HidesFits(gym.make(SELECTION, allow_reject=True, **CROWDED))
    weights = named_weights(scenario_of(env), {"cost": -1}) | {"reject": np.array(1e9)}
    agent, (hidden, _) = RuleSpec("rejecting", weights=weights).for_env(env, 0), env.reset(seed=0)
    only_third = np.arange(env.action_space.n) == 2
    for seen in (hidden, env.env.reset(seed=0)[0]):
        assert agent.predict(seen, action_masks=only_third)[0] == 2
    with pytest.warns(AssumptionWarning, match='hide the part "fits"'):
        agent.predict(hidden)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"wrappers": lambda env: gym.wrappers.FrameStackObservation(env, 2)}, "must keep the"),
        ({"wrappers": HidesFits}, 'must keep the part "fits"'),
        ({"method": "builder", "action_features": {"tag": tag}}, "cannot learn from action_feat"),
        needing(
            "train",
            {"method": "neural", "request_values": {1: 1}},
            "cannot learn from request_values",
        ),
        ({"reward_function": lambda info: np.nan}, "reward_function must return a finite"),
    ],
)
def test_a_problem_that_cannot_be_learned_is_refused_and_leaves_no_folder(
    folder, arguments, message
):
    with pytest.raises(InputError, match=message):
        train("run", requests=100, **CROWDED, **arguments)
    assert not list(folder.iterdir())


@pytest.mark.extra("train")
def test_wrapped_sub_environments_meet_the_requests_of_native_ones():
    settings = CROWDED | {"n_envs": 2, "seed": 3, "episode_length": 5}
    native, wrapped = make_vec_env(**settings), make_vec_env(wrappers=PaysForTrees, **settings)
    assert np.array_equal(native.reset(), wrapped.reset())
    trees = 0
    for _ in range(5):
        actions = wrapped.action_masks().argmax(axis=1)
        (seen, *_), (through, rewards, _, infos) = native.step(actions), wrapped.step(actions)
        assert np.array_equal(seen, through)
        trees += rewards[0]
    assert infos[0]["episode"]["r"] == trees > 0


def test_version_2_of_a_run_and_its_policy_opens_and_resumes(folder):
    run = shutil.copytree(DATA / "training-2", folder / "run")
    problem = ONE_LINK | {"reward_function": near_the_middle, "action_features": {"tag": tag}}
    (result,) = compare(run, **STUDY, **problem).results
    assert result.mean_reward == pytest.approx(0.346666, abs=1e-5)
    train(
        run,
        resume=True,
        requests=800,
        jobs=1,
        reward_function=near_the_middle,
        action_features={"tag": tag},
    )
    assert load_policy(run).details["validation"]["requests"] == 800


@pytest.mark.parametrize(("name", "value"), [("cores", 2), ("load_profile", [1, 2])])
def test_a_scorer_that_misses_a_feature_names_the_setting_that_adds_it(name, value):
    trained = scenario_for(SELECTION, CROWDED | {name: value})
    spec = RuleSpec("run", inputs=Inputs.for_scenario(trained), trained_for=(trained.profile(),))
    with pytest.raises(InputError, match=f"It needs the {name} of its training"):
        spec.check(scenario_for(SELECTION, CROWDED))


def test_a_setting_of_sessions_selects_their_environment(folder, monkeypatch):
    monkeypatch.setattr("eon_baselines.training.start._make_loop", Mock())
    run = json.loads((train("run", failure_rate=0.05, jobs=1) / "settings.json").read_text())
    assert (run["env"], run["method"]) == (SESSION, "scorer")
