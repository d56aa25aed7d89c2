import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare, load_agent, train
from eon_baselines.study.trial import EVALUATION_SEEDS
from eon_baselines.training import search
from eon_baselines.training.learner import VALIDATION_SEEDS
from eon_gym import AssumptionWarning, InputError, load_builder, record_trace
from eon_gym.files.policies import load_policy
from eon_gym.traffic.poisson import Poisson
from eon_gym.traffic.sources import first_episode_seed
from helpers import CROWDED, DATA, IDS, SELECTION, needing


def evaluations(run):
    return json.loads((run / "progress.json").read_text())["evaluations"]


@pytest.mark.extra("train")
@pytest.mark.parametrize("env_id", IDS)
def test_ppo_saves_a_policy_that_acts_as_its_model_does(folder, env_id):
    from sb3_contrib import MaskablePPO

    run = train("run", env=env_id, requests=3000, jobs=1, **CROWDED)
    assert json.loads((run / "settings.json").read_text())["settings"] == CROWDED
    assert list(run.glob("tensorboard/events*"))
    own = load_policy(run / "policy").details.get("env_settings", {})
    env, model = gym.make(env_id, **CROWDED, **own), MaskablePPO.load(run / "model.zip")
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
        load_agent(run, gym.make(env_id, **own))
    with pytest.warns(AssumptionWarning, match="not trained for the network nsfnet"):
        load_agent(run / "policy", gym.make(env_id, **own))


@pytest.mark.extra("train")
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


@pytest.mark.parametrize("method", [needing("train", "ppo"), "scorer", "builder"])
def test_training_draws_no_evaluation_seeds_traffic(folder, method, monkeypatch):
    drawn, batches = set(), Poisson.batches
    monkeypatch.setattr(
        Poisson, "batches", lambda self, seed: drawn.add(seed) or batches(self, seed)
    )
    train("run", method=method, requests=500, **CROWDED)
    evaluation = [*range(1000), EVALUATION_SEEDS - 1]
    assert len(drawn) > 2
    assert not drawn & set(map(first_episode_seed, evaluation))


@pytest.mark.extra("train")
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a process these signals")
@pytest.mark.parametrize(("stop", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_opens_and_resumes(folder, cli, stop, code):
    from sb3_contrib import MaskablePPO

    command = "train --out run --requests 20000 --topology six-node --slots 40 --load 25 --jobs 1"
    process = subprocess.Popen([sys.executable, "-m", "eon_baselines", *command.split()])
    while not (folder / "run/progress.json").exists():
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(signal.Signals[stop])
    assert process.wait() == code
    assert evaluations(folder / "run")[-1]["requests"] < 20_000
    assert MaskablePPO.load("run/model.zip").num_timesteps > 0
    assert load_policy(folder / "run").kind == "scorer"
    cli("train --resume --out run")
    assert evaluations(folder / "run")[-1]["requests"] >= 20_000


def test_a_run_is_never_overwritten_or_resumed_with_other_settings(folder, cli):
    command = "train --method scorer --requests 1 --topology six-node --slots 40 --load 25"
    assert f"Use {Path('runs/scorer')} as" in cli(command).out
    assert f"Use {Path('runs/scorer-2')} as" in cli(command).out
    quoted = '"my run"' if sys.platform == "win32" else "'my run'"
    assert f"Use {quoted} as" in cli(command, "--out", "my run").out
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert "exists already" in cli(f"{command} --out runs/scorer", code=2).err
    assert "slots = 40, not 50" in cli("train --resume --out runs/scorer --slots 50", code=2).err
    assert "no run to resume" in cli("train --resume --out runs", code=2).err
    assert "slots must be" in cli("train --method scorer --out new --slots 0", code=2).err
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize(
    ("method", "env_id", "requests"),
    [
        *(needing("train", "ppo", env_id, requests) for env_id in IDS for requests in (700, 2200)),
        ("scorer", SELECTION, 17_000),
        ("scorer", SELECTION, 500),
        ("builder", SELECTION, 30_000),
    ],
)
def test_training_meets_the_requests_within_a_tenth(folder, method, env_id, requests):
    run = train("run", method=method, env=env_id, requests=requests, jobs=1, **CROWDED)
    assert requests <= evaluations(run)[-1]["requests"] <= 1.1 * requests


def test_a_run_resumes_from_any_folder_and_with_its_files_moved(folder, monkeypatch):
    shutil.copy(DATA / "topologies/csv-edge-list", "net.csv")
    record_trace("trace.csv", 200, topology="net.csv", load=50)
    train("run", method="builder", topology="net.csv", trace=Path("trace.csv"), requests=24)
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    train("../run", resume=True, requests=48)
    (folder / "net.csv").rename("moved.csv")
    with pytest.raises(InputError, match="no such file"):
        train("../run", resume=True, requests=72)
    train("../run", resume=True, requests=72, topology="moved.csv")
    assert [one["requests"] for one in evaluations(folder / "run")] == [24, 48, 72]
    record_trace("other.csv", 200, seed=1, topology="moved.csv", load=50)
    with pytest.raises(InputError, match="has changed"):
        train("../run", resume=True, trace="other.csv")


@pytest.mark.extra("train")
def test_hyperparameters_reach_the_model_and_stay_with_the_run(folder, cli):
    from sb3_contrib import MaskablePPO

    command = "train --out run --requests 1500 --topology six-node --slots 40 --load 25 --jobs 1"
    cli(f"{command} --learning-rate 0.5 --n-steps 3 --gamma 0.9 --ent-coef 0.01")
    cli("train --resume --out run --requests 2000")
    model = MaskablePPO.load("run/checkpoint.zip")
    assert (model.n_steps, model.batch_size, model.gamma, model.ent_coef) == (3, 24, 0.9, 0.01)
    assert 0.05 < model.learning_rate < 0.1
    for flags, message in [
        ("--resume --out run --gamma 0.8", "gamma = 0.9, not 0.8"),
        ("--gamma 2", "gamma must be"),
        ("--members 9", 'hyperparameter of ppo "members"'),
    ]:
        assert message in cli(f"train {flags}", code=2).err


def test_the_learning_curve_stands_beside_baselines_on_the_same_requests(folder):
    small = {"members": 4, "trial_requests": 100}
    run = train("run", method="scorer", requests=1200, hyperparameters=small, **CROWDED)
    state = json.loads((run / "progress.json").read_text())
    assert [one["requests"] for one in state["evaluations"]] == [400, 800, 1200]
    assert list(state["baselines"]) == ["n-dlfc", "random", "least-loss"]
    env, blocked = gym.make(SELECTION, **CROWDED | {"load": 25 * 1.1, "warm_up_rule": "n-dlfc"}), 0
    for seed in (VALIDATION_SEEDS, VALIDATION_SEEDS + 1):
        env.reset(seed=seed)
        blocked += sum(env.step(0)[4]["blocked"] for _ in range(1000))
    low, high = state["baselines"]["n-dlfc"]["blocking_ci95"]
    assert low < state["baselines"]["n-dlfc"]["blocking"] == pytest.approx(blocked / 2000)
    assert blocked / 2000 < high
    assert (run / "learning-curve.png").read_bytes().startswith(b"\x89PNG")
