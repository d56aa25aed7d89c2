"""One study with agents of several environments, and published figures beside it."""

import json

import gymnasium as gym
import pytest

from eon_baselines import capacity, compare, load_agent, load_results, train
from eon_gym import AssumptionWarning, InputError
from helpers import ROUTE_SLOT, numbers

SMALL = {"preset": "deeprmsa-nsfnet", "requests": 400, "seeds": 2, "warm_up": 600, "jobs": 1}


@pytest.mark.extra("train")
def test_each_agent_acts_at_home_and_gets_the_numbers_that_it_gets_alone(folder):
    from sb3_contrib import MaskablePPO

    problem = {"preset": "deeprmsa-nsfnet", "warm_up": 600}
    own = {"routes": 7, "show_holding": True}
    run = train("run", method="scorer", env=ROUTE_SLOT, requests=100, jobs=1, **own, **problem)
    model = MaskablePPO("MlpPolicy", gym.make(ROUTE_SLOT, routes=2, **problem), seed=0)
    agents = {"rule": "ff-ksp", "run": run, "model": model, "random": "random"}
    report = compare(agents, **SMALL)
    homes = {"run": {"env": ROUTE_SLOT, **own}, "model": {"env": ROUTE_SLOT, "routes": 2}}
    for (name, agent), found in zip(agents.items(), numbers(report), strict=True):
        assert [found] == numbers(compare({name: agent}, **homes.get(name, {}), **SMALL))
    assert [one.sees_holding_times for one in report.results] == [False, True, False, False]
    for text in (str(report), report.to_text("cause")):
        assert "run †" in text
        assert "model acts in EONRouteSlot-v0 (routes=2" in text
    assert "dagger" in report.to_latex()
    assert "sees_holding_times" in report.to_csv()
    with pytest.warns(match="not trained for this setting of load"):  # the one that it carries
        assert "run †" in str(capacity(run, target=0.2, ceiling=False, **SMALL))
    with pytest.raises(InputError, match="show_holding=True"):
        load_agent(run, gym.make(ROUTE_SLOT, routes=7, **problem))
    env = gym.make(ROUTE_SLOT, **own, **problem)
    action, _ = load_agent(run, env).predict(env.reset(seed=0)[0])
    assert env.unwrapped.action_masks()[action]


def test_a_setting_that_no_agent_meets_is_not_dropped_in_silence():
    with pytest.raises(InputError, match="routes is a setting of EONRouteSlot-v0"):
        compare("ksp-ff", routes=50, **SMALL)
    with pytest.warns(AssumptionWarning, match="routes has no effect"):
        compare("ksp-ff:9", env=ROUTE_SLOT, routes=50, **SMALL)
    with pytest.warns(AssumptionWarning, match="Did you mean mscl:3:km"):
        assert "(routes=3" in str(compare(["mscl", "random"], env=ROUTE_SLOT, routes=3, **SMALL))
    few, many = (compare("least-harm", routes=count, load=400, **SMALL) for count in (1, 9))
    assert few.results[0].blocked > many.results[0].blocked


def test_published_figures_stand_beside_the_results_and_only_for_the_same_problem(folder, cli):
    flags = "--preset deeprmsa-nsfnet --requests 300 --seeds 2"
    printed = cli(f"compare mscl:5:spectrum ff-ksp {flags} --load 210,251 --json").out
    content = json.loads(printed)
    assert [one["agent"] for one in content["results"]] == ["mscl:5:spectrum", "ff-ksp"] * 2
    assert content["settings"]["reference"] == "ksp-ff"
    figures = {one["method"]: one for one in content["published"]}
    assert {one["load"] for one in figures.values()} == {210}
    assert figures["MSCL K=5 by spectrum"]["blocking"] == 0.00243
    assert figures["transformer"]["sees_holding_times"]
    (folder / "report.json").write_text(printed)
    assert load_results("report.json").to_dict() == content
    assert "arXiv:2605.02075" in str(load_results("report.json"))
    changed = cli(f"compare ksp-ff {flags} --slots 101").out
    assert "Published" not in changed
    assert changed.startswith("deeprmsa-nsfnet with other slots,")
