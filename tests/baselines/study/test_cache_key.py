"""A stored run is reused only where all that made it can be compared whole."""

import json
import os
import platform
import shutil

import gymnasium as gym
import pytest

from eon_baselines import compare, load_agent
from eon_baselines.agents.digests import digest
from eon_baselines.study import cache_key, store
from eon_gym import errors, record_trace
from eon_gym.builders.catalogue import CATALOGUE
from eon_gym.compiled.fingerprint import source_digest
from helpers import CROWDED, DATA, ROOT, SELECTION, numbers, said, stored_runs

SMALL = {"seeds": 1, "requests": 30, "jobs": 1, "reference": "mine"} | CROWDED
AGAIN = "not stored, and are run again each time"


def study(agent, **changes):
    return compare({"mine": agent}, out="study", **SMALL | changes)


def model(env=None, **options):
    from sb3_contrib import MaskablePPO

    return MaskablePPO("MlpPolicy", env or gym.make(SELECTION, **CROWDED), seed=0, **options)


def test_a_python_agent_is_run_again_and_says_so_once(folder, monkeypatch):
    blocking = []
    with said(f"the agent mine are {AGAIN}"):
        for action in ("11", "15"):
            monkeypatch.setenv("MY_ACTION", action)
            blocking += [
                study(lambda observation: int(os.environ["MY_ACTION"])).results[0].blocking
            ]
    assert blocking[0] < blocking[1] == 1
    with said(None):
        study(lambda observation: 0)
    assert not stored_runs(folder)


@pytest.mark.extra("train")
def test_so_is_any_other_run_with_the_users_python(folder):
    import torch
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    class Activation(torch.nn.Tanh):
        pass

    env = gym.make(SELECTION, **CROWDED)
    env.reset(seed=0)
    request = env.unwrapped.request
    model().save("stock")
    model(policy_kwargs={"activation_fn": Activation}).save("own")
    live = VecNormalize(DummyVecEnv([lambda: env]))
    live.reset()
    for agent, changes in [
        (lambda request, network: None, {}),
        ("random", {"candidates": ["n-dlfc", lambda request, network: None]}),
        ("n-dlfc", {"traffic": lambda *_: [request], "warm_up": 0, "requests": 1}),
        (model(), {}),
        (load_agent("stock.zip", env), {}),
        ("own.zip", {}),
        ("stock.zip", {"wrappers": gym.Wrapper}),
        ("stock.zip", {"wrappers": live}),
    ]:
        errors._said.clear()
        with said(AGAIN):
            study(agent, **changes)
        assert not stored_runs(folder)


@pytest.mark.parametrize(("name", "agent"), [("new", "new"), ("lean", "lean"), ("lean", "random")])
def test_so_is_a_name_that_was_added_or_replaced(folder, monkeypatch, name, agent):
    monkeypatch.setitem(CATALOGUE, name, CATALOGUE["n-dlfc"])
    with said(f"CATALOGUE are {AGAIN}"):
        study(agent)
    assert not stored_runs(folder)


@pytest.mark.extra("train")
@pytest.mark.filterwarnings("ignore:.* was not trained for")
def test_a_saved_policy_is_known_by_its_files_and_not_by_their_names(folder):
    import torch
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    def is_new(agent, **changes):
        before = stored_runs(folder)
        assert numbers(study(agent, **changes)) == numbers(
            compare({"mine": agent}, **SMALL | changes)
        )
        assert before.items() <= stored_runs(folder).items()
        return stored_runs(folder) != before

    model().save("model")
    assert is_new("model.zip")
    assert not is_new(shutil.copy("model.zip", "copy.zip"))
    model(policy_kwargs={"activation_fn": torch.nn.ReLU}).save("model")
    assert is_new("model.zip")
    statistics = VecNormalize(DummyVecEnv([lambda: gym.make(SELECTION, **CROWDED)]))
    for _ in range(2):
        statistics.reset()
        statistics.save("statistics.pkl")
        assert [is_new("model.zip", wrappers="statistics.pkl") for _ in range(2)] == [True, False]
    assert [is_new(ROOT / "benchmarks/policies/graph") for _ in range(2)] == [True, False]


def test_an_edit_of_eon_gym_runs_again_and_keeps_what_was_stored(folder, monkeypatch):
    (file := folder / "package/builders/mine.py").parent.mkdir(parents=True)
    file.write_text("first = 1\n")
    source = [source_digest(folder / "package")]
    monkeypatch.setattr(cache_key, "_FOLDERS", [folder / "package"])
    for module in (cache_key, store):
        monkeypatch.setattr(module, "SOURCE", source)
    study("n-dlfc")
    before = stored_runs(folder)
    file.write_text("first = 2\n")
    with said("changed since it was imported"):
        study("n-dlfc")
    assert stored_runs(folder) == before
    source[0] = source_digest(folder / "package")  # as a new process finds it
    study("n-dlfc")
    assert before.items() < stored_runs(folder).items()


def as_released(folder, stored):
    """File a run as the releases that recorded no source did."""
    names = ["identity", "settings", "seed", "requests", "release"]
    key = {name: stored[name] for name in names + ["agent"] * (stored["release"] == "0.1.0")}
    (folder / "study/runs").mkdir(parents=True, exist_ok=True)
    (folder / f"study/runs/{digest(key)}.json").write_text(json.dumps(stored))


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        ("run-1.json", {"load": 25, "warm_up": 50}),
        (
            "run-2.json",
            {"load": 40, "transmitters": 8, "mean_destinations": 1.5, "max_destinations": 2},
        ),
    ],
)
def test_a_run_that_a_release_stored_is_still_found(folder, file, settings):
    as_released(folder, stored := json.loads((DATA / file).read_text()))
    given = {"seed": stored["seed"], "seeds": 1, "requests": stored["requests"]} | settings
    agent = stored["agent"]
    report = compare(agent, reference=agent, out="study", topology="six-node", slots=40, **given)
    assert report.results[0].requests_per_second == stored["requests_per_second"]
    assert report.versions["platform"] == "not recorded"


@pytest.mark.parametrize("changes", [{"impairments": "gn-full"}, {"trace": "t.csv", "load": None}])
def test_but_not_under_a_noise_model_or_on_a_trace(folder, changes):
    record_trace("t.csv", 80, **CROWDED)
    study("n-dlfc", **changes)
    (path,) = stored_runs(folder)
    stored = json.loads(path.read_text())
    path.unlink()
    as_released(folder, stored | {"release": "0.2.0", "requests_per_second": 1})
    assert study("n-dlfc", **changes).results[0].requests_per_second > 1


def test_a_report_and_its_runs_record_the_platform(folder):
    recorded = study("n-dlfc").versions["platform"]
    assert recorded.startswith(f"{platform.system()} {platform.machine()}")
    assert json.loads(min(stored_runs(folder)).read_text())["versions"]["platform"] == recorded
