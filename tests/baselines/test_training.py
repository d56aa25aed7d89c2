import json
import signal
import subprocess
import sys
import time

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO

from eon_baselines import compare, load_agent, train
from eon_baselines.study.trial import EVALUATION_SEEDS
from eon_baselines.training import search
from eon_gym import AssumptionWarning, InputError, load_builder
from eon_gym.forests.policy_files import load_policy
from eon_gym.traffic.poisson import Poisson
from eon_gym.traffic.sources import first_episode_seed
from helpers import CROWDED, IDS, SELECTION


def evaluations(run):
    return json.loads((run / "progress.json").read_text())["evaluations"]


@pytest.mark.parametrize("env_id", IDS)
def test_ppo_saves_a_policy_that_acts_as_its_model_does(folder, env_id):
    run = train("run", env=env_id, requests=3000, jobs=1, **CROWDED)
    assert json.loads((run / "settings.json").read_text())["settings"] == CROWDED
    assert list(run.glob("tensorboard/events*"))
    env, model = gym.make(env_id, **CROWDED), MaskablePPO.load(run / "model.zip")
    agent, (observation, _), chosen = load_agent(run, env), env.reset(seed=0), set()
    for _ in range(150):
        action, _ = agent.predict(observation)
        logits = model.policy.networks.forward_actor(model.policy.obs_to_tensor(observation)[0])[0]
        best = logits[env.unwrapped.action_masks()].max().item()
        assert logits[action].item() == pytest.approx(best, abs=1e-5)
        observation, *_ = env.step(action)
        chosen.add(action)
    assert len(chosen) > 2
    with pytest.raises(InputError, match="trained on another topology"):
        load_agent(run, gym.make(env_id))
    with pytest.warns(AssumptionWarning, match="not trained for the network nsfnet"):
        load_agent(run / "policy", gym.make(env_id))


def test_a_little_ppo_beats_random(folder):
    run = train("run", requests=40_000, load=250, warm_up=1000, jobs=1)
    (result,) = compare(run, reference="random", seeds=4, requests=10_000).results
    assert result.difference_ci95[1] < 0


@pytest.mark.parametrize("method", ["scorer", "builder"])
def test_a_search_keeps_its_best_policy_and_resumes_exactly(folder, method, monkeypatch):
    settings = CROWDED | {"topology": ["six-node", "six-node"], "load": [20, 25], "method": method}
    whole = train("whole", requests=130_000, **settings)
    assert load_policy(whole).details["validation"]["blocking"] == min(
        evaluation["blocking"] for evaluation in evaluations(whole)
    )
    improve = search.Search.improve

    def interrupted(self):
        improve(self)
        signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search.Search, "improve", interrupted)
        train("parts", requests=130_000, **settings)
    assert len(evaluations(folder / "parts")) == 1
    assert compare("parts", seeds=1, requests=50, **CROWDED).results[0].requests == 50
    parts = train("parts", resume=True)
    assert evaluations(parts) == evaluations(whole)
    assert np.array_equal(*(np.load(run / "checkpoint.npz")["history"] for run in (parts, whole)))


def test_a_trained_builder_is_a_candidate(folder):
    run = train("run", method="builder", requests=1, **CROWDED)
    env = gym.make(SELECTION, candidates=["n-dlfc", load_builder(run)], **CROWDED)
    assert load_agent(run, env).predict(env.reset(seed=0)[0])[0] == 1


@pytest.mark.parametrize("method", ["ppo", "scorer", "builder"])
def test_training_draws_no_evaluation_seeds_traffic(folder, method, monkeypatch):
    drawn, batches = set(), Poisson.batches
    monkeypatch.setattr(
        Poisson, "batches", lambda self, seed: drawn.add(seed) or batches(self, seed)
    )
    train("run", method=method, requests=500, **CROWDED)
    evaluation = [*range(1000), EVALUATION_SEEDS - 1]
    assert len(drawn) > 2
    assert not drawn & set(map(first_episode_seed, evaluation))


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_opens_and_resumes(folder, cli, stop, code):
    command = "train --out run --requests 20000 --topology six-node --slots 40 --load 25 --jobs 1"
    process = subprocess.Popen([sys.executable, "-m", "eon_baselines", *command.split()])
    while not (folder / "run/progress.json").exists():
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(stop)
    assert process.wait() == code
    assert evaluations(folder / "run")[-1]["requests"] < 20_000
    assert MaskablePPO.load("run/model.zip").num_timesteps > 0
    assert load_policy(folder / "run").kind == "scorer"
    cli("train --resume --out run")
    assert evaluations(folder / "run")[-1]["requests"] >= 20_000


def test_a_run_is_never_overwritten_or_resumed_with_other_settings(folder, cli):
    command = "train --method scorer --requests 1 --topology six-node --slots 40 --load 25"
    assert "Use runs/scorer as" in cli(command).out
    assert "Use runs/scorer-2 as" in cli(command).out
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert "exists already" in cli(f"{command} --out runs/scorer", code=2).err
    assert "slots = 40, not 50" in cli("train --resume --out runs/scorer --slots 50", code=2).err
    assert "no run to resume" in cli("train --resume --out runs", code=2).err
    assert "slots must be" in cli("train --out new --slots 0", code=2).err
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}
