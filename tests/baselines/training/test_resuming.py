"""A run is saved, opened again and trained further, by one process at a time."""

import functools
import json
import math
import zipfile

import numpy as np
import pytest

import eon_gym
from eon_baselines import compare, make_vec_env, train
from eon_baselines.training import loop, start
from eon_gym import InputError
from eon_gym.files.policies import load_policy
from helpers import CROWDED, needing, said

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")
TINY = {"method": "scorer", "requests": 1, "jobs": 1} | CROWDED


@pytest.mark.parametrize("method", [needing("train", "ppo"), "scorer", "builder"])
def test_a_trained_policy_loads_and_acts(folder, method):
    run = train("run", **TINY | {"method": method})
    assert compare(run, seeds=1, requests=50, **CROWDED).results[0].blocking < 1


def test_a_policy_opens_with_the_stray_array_that_numpy_2_1_gave_it(folder):
    weights = load_policy(run := train("run", **TINY)).weights
    (file,) = run.glob("policy/*.npz")
    np.savez(file, **weights)
    with zipfile.ZipFile(file, "a") as archive, archive.open("allow_pickle.npy", "w") as part:
        np.save(part, False)
    assert load_policy(run).weights.keys() == weights.keys()


@pytest.mark.extra("train")
def test_with_more_requests_the_learning_rate_of_neural_still_falls_to_a_tenth(folder):
    from sb3_contrib import MaskablePPO

    tuning = {"members": 4, "trial_requests": 100, "learning_rate": 0.01}
    train("run", **TINY | {"method": "neural", "requests": 1000}, hyperparameters=tuning)
    train("run", resume=True, requests=6000, jobs=1)
    assert 0.001 <= MaskablePPO.load("run/checkpoint.zip").learning_rate < 0.003


@pytest.mark.parametrize("resume", [False, True])
def test_a_folder_takes_no_second_run_while_one_trains(folder, monkeypatch, resume):
    def second_run(*_):
        with pytest.raises(InputError, match="Another run is training in run"):
            train("run", resume=True, requests=9)

    if resume:
        train("run", **TINY)
    monkeypatch.setattr(loop.TrainingLoop, "run", second_run)
    train("run", resume=resume, **TINY)
    assert json.loads((folder / "run/settings.json").read_text())["training"]["requests"] == 1


def test_of_two_new_runs_that_start_together_the_later_is_refused(folder, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.setattr(start, "_make_loop", make_loop)
        made = make_loop(*arguments)
        train("run", seed=7, **TINY)
        return made

    make_loop = start._make_loop
    monkeypatch.setattr(start, "_make_loop", overtaken)
    with pytest.raises(InputError, match="exists already"):
        train("run", **TINY)
    assert load_policy(folder / "run").details["training"]["seed"] == 7


@pytest.mark.extra("train")
def test_a_load_holds_from_each_copys_next_episode_and_no_value_is_dropped():
    env = make_vec_env(n_envs=2, episode_length=3, **CROWDED)
    env.reset()
    env.set_options([{"load": 30}, {}])
    loads = [env.step(np.zeros(2, int)) and env.get_attr("load") for _ in range(7)]
    assert loads == [[25, 25]] * 2 + [[30, 25]] * 5
    for change in (env.set_attr, env.env_method, env.__setattr__):
        with pytest.raises((AttributeError, InputError), match="load"):
            change("load", 40)


def test_a_run_keeps_its_formats_bands_and_cores(folder):
    formats = [eon_gym.Modulation("a", math.inf, 25, None, -14)]
    fibre = {"modulations": formats, "bands": {"C": eon_gym.Band(20, [9000])}}
    fibre["cores"] = eon_gym.Cores(3, [[1], [0], []])
    small = {"method": "scorer", "topology": "six-node", "load": 30, "warm_up": 20, "jobs": 1}
    run = train("run", requests=16, **small, **fibre)
    train(run, resume=True, requests=32, jobs=1)
    assert json.loads((run / "progress.json").read_text())["evaluations"][-1]["requests"] == 32


def paid(info, price):
    return 0 if info["blocked"] else price


def test_another_function_of_the_same_name_is_refused_or_starts_the_curve_anew(folder, monkeypatch):
    def record():
        return json.loads((folder / "run/progress.json").read_text())

    def one_request(training, *_):
        reward = training.scenarios[0].settings.reward_function({"blocked": False})
        return {"blocking": 0.0, "reward": reward}

    monkeypatch.setattr(loop, "validate", one_request)
    monkeypatch.setattr(loop, "validate_baselines", lambda run, _: {"random": one_request(run)})
    monkeypatch.setattr(loop.TrainingLoop, "_draw", lambda _: None)
    cheap = functools.partial(paid, price=1)
    train("run", reward_function=cheap, hyperparameters={"members": 4}, **TINY)
    before, dearer = record(), {"reward_function": functools.partial(paid, price=100), "jobs": 1}
    with pytest.raises(InputError, match="reward_function is not what it was started with"):
        train("run", resume=True, **dearer)
    assert record() == before
    monkeypatch.setattr(start, "versions", dict)
    with said("learning curve starts anew"):
        train("run", resume=True, **dearer)
    assert len(record()["evaluations"]) == 1
    assert [one["baselines"]["random"]["reward"] for one in (before, record())] == [1, 100]
