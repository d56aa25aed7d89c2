"""Studies with the user's own values, reward and features, and what they say of an agent."""

import shutil

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import capacity, compare, load_agent
from eon_gym import AssumptionWarning, InputError, record_trace
from helpers import CROWDED, DATA, INSERTION, ROUTE_SLOT, SELECTION, numbers, stored_runs

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")

SMALL = {"seeds": 2, "requests": 400, "jobs": 1} | CROWDED
VALUES = {"request_values": {1: 4, 10: 1}}
FEATURES = {
    "state_features": {"busy": lambda env: env.occupancy.mean()},
    "action_features": {"split": lambda env, forest: len(forest.trees) > 1},
}
FEW = {"candidates": ["n-lt-dp-mst", "priced", "n-dlfc"]}


def revenue(info):
    return 0.0 if info["blocked"] else info["value"] * info["rate_gbps"]


def test_values_rewards_and_actions_are_those_of_stepping_the_environment():
    settings = CROWDED | VALUES | {"reward_function": revenue, "warm_up": 0}
    env = gym.make(SELECTION, **settings)
    agent, (observation, _), steps = load_agent("min-cost", env), env.reset(seed=0), []
    for _ in range(600):
        action = agent.predict(observation)[0]
        observation, reward, _, _, info = env.step(action)
        steps.append((action, reward, info["value"], info["blocked"]))
    action, reward, value, blocked = np.array(steps).T
    report = compare(["min-cost", "n-dlfc"], seeds=1, requests=600, jobs=1, **settings)
    ours, theirs = report.results
    assert ours.value_blocking == pytest.approx(np.average(blocked, weights=value))
    assert ours.value_difference == pytest.approx(ours.value_blocking - theirs.value_blocking)
    assert ours.mean_reward == pytest.approx(reward.mean())
    assert ours.reward_difference == pytest.approx(ours.mean_reward - theirs.mean_reward)
    assert [(one["value"], one["blocked"]) for one in ours.by_value] == [
        (one, blocked[value == one].sum()) for one in (1, 10)
    ]
    served = action[blocked == 0].astype(int)
    names = env.unwrapped.action_names
    assert ours.action_shares == pytest.approx({names[at]: np.mean(served == at) for at in served})
    assert theirs.action_shares is None
    assert "value blocked %" in str(report)
    assert report.to_csv(by="value").splitlines()[2].startswith("min-cost,25.0,10.0,")


def test_the_reward_is_reported_only_if_it_is_set_and_each_weight_has_its_own_runs(folder):
    assert compare("n-dlfc", out="study", **SMALL).results[0].mean_reward is None
    (result,) = compare("n-dlfc", cost_weight=0, blocking_weight=2, out="study", **SMALL).results
    assert result.mean_reward == pytest.approx(-2 * result.blocking)
    assert len(stored_runs(folder)) == 4
    with pytest.raises(InputError, match="cost_weight has no effect"):
        capacity("n-dlfc", cost_weight=0)


def test_an_agent_that_is_constant_but_not_by_design_is_pointed_out():
    def stuck(observation):
        return 10

    report = compare([stuck, "random", "priced"], **SMALL)
    assert [one.constant_action for one in report.results] == ["priced", None, None]
    assert str(report).count("all but constant") == 1
    assert "stuck served 100.0% of its served requests with one action, priced" in str(report)
    assert "constant" not in str(compare("random", candidates=["priced"], **SMALL))


def test_own_features_reach_a_policy_on_workers():
    env = gym.make(SELECTION, **CROWDED, **FEATURES)
    split = env.unwrapped.observation_layout["split"]

    def fewest_trees(observation, action_masks):
        return int(np.argmax(action_masks * np.append(2 - observation[split], 1)))

    small = SMALL | FEATURES | {"requests": 60}
    here = compare(fewest_trees, **small)
    assert numbers(compare(fewest_trees, **small | {"jobs": 2})) == numbers(here)
    assert here.results[0].blocking < 0.5


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        (SELECTION, "pretrained"),
        (SELECTION, "min-cost"),
        (INSERTION, "priced"),
        (ROUTE_SLOT, "neural"),
    ],
)
def test_built_in_agents_ignore_own_features_and_values(env_id, name):
    def actions(**own):
        env = gym.make(env_id, **CROWDED, **own)
        agent, (observation, _) = load_agent(name, env), env.reset(seed=1)
        for _ in range(30):
            yield (action := agent.predict(observation)[0])
            observation = env.step(action)[0]

    assert [*actions(**FEATURES, **VALUES)] == [*actions()]
    plain, own = (compare(name, env=env_id, **SMALL | one) for one in ({}, FEATURES | VALUES))
    assert own.results[0].per_seed == plain.results[0].per_seed


def test_best_candidate_is_the_one_that_blocks_least_and_the_report_names_it():
    report = compare(["best-candidate", "priced"], reference="best-candidate", **SMALL, **FEW)
    best, priced = report.results
    assert (best.candidate, best.per_seed, priced.difference) == ("priced", priced.per_seed, 0)
    assert "best-candidate is priced, chosen on other seeds." in str(report)
    assert "constant" not in str(report)
    env = gym.make(SELECTION, **CROWDED, **FEW)
    assert load_agent("best-candidate", env).predict(env.reset(seed=0)[0])[0] == 1
    carried = capacity("best-candidate", target=0.1, ceiling=False, **SMALL, **FEW)
    assert "best-candidate is priced" in str(carried)


def test_best_candidate_goes_by_a_reward_that_the_user_sets():
    """With no penalty for blocking, it pays to block more."""
    report = compare("best-candidate", blocking_weight=0, **SMALL, **FEW)
    assert report.results[0].candidate in ("n-lt-dp-mst", "n-dlfc")


def test_best_candidate_gives_way_to_a_path_and_says_where_it_cannot_be_fair(folder):
    with pytest.raises(InputError, match="has none"):
        compare("best-candidate", env=INSERTION, **SMALL)
    record_trace("trace.csv", 50)
    with pytest.warns(AssumptionWarning, match="also judge it"):
        compare("best-candidate", trace="trace.csv", **FEW)
    shutil.copytree(DATA / "scorer-1", "best-candidate")
    assert compare("best-candidate", **SMALL).results[0].candidate is None


def test_a_reward_is_alike_for_agents_of_every_kind():
    def reward(info):
        return info["request_done"] * (info["cause"] is None)

    agents = ["least-loss", "retune", "least-harm"]
    for result in compare(agents, reward_function=reward, **SMALL).results:
        assert result.mean_reward == pytest.approx(1 - result.blocking)
        assert result.constant_action is None
    with pytest.warns(AssumptionWarning, match="random may take several steps"):
        compare("random", env=INSERTION, reward_function=lambda info: 1 - info["blocked"], **SMALL)


def test_a_builders_reward_is_that_of_its_constant_action():
    agents = {"builder": "priced", "action": lambda observation: 1}
    own = FEW | {"reward_function": lambda info: info["action_mask"].sum() - info["turned_away"]}
    builder, action = compare(agents, **SMALL, **own).results
    assert builder.mean_reward == action.mean_reward


def test_no_blocking_is_not_certainly_all_of_the_reference_s():
    quiet = SMALL | {"load": 1, "candidates": ["priced"], "allow_reject": True}
    agents = {"priced": "priced", "refusing": lambda observation: 1}
    result = compare(agents, reference="refusing", **quiet).results[0]
    assert result.relative_difference_ci95 == pytest.approx((-1, result.blocking_ci95[1] - 1))
