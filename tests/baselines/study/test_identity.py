"""A stored run is reused for the same agent, and for no other."""

import json
import os
import shutil
import threading
from pathlib import Path

import gymnasium as gym
import pytest
import torch
from sb3_contrib import MaskablePPO

from eon_baselines import compare
from eon_baselines.study.store import digest
from eon_gym import AssumptionWarning
from helpers import CROWDED, DATA, SELECTION, numbers, stored_runs

SMALL = {"seeds": 1, "requests": 30, "jobs": 1, "reference": "mine"} | CROWDED | {"warm_up": 0}

#: Has no file, as a notebook has none. Each agent takes action ACTION, by another road.
NOTEBOOK = """
import dataclasses, enum, functools, os, numpy as np, torch, eon_baselines, helper
chosen = ACTION
class Edited:
    def predict(self, observation):
        return ACTION
class Child(Edited):
    pass
@dataclasses.dataclass
class Held:
    parts: dict
    def act(self, observation):
        return self.parts["action"]
class Tensors(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("scores", torch.eye(16)[ACTION])
    @torch.no_grad()
    def predict(self, observation):
        return int(self.scores.argmax())
class Loading:
    def __init__(self, env):
        self.action = np.load("action.npy")
    def predict(self, observation):
        return self.action
def given(observation, action):
    return action
def late(observation):
    import late_helper
    return late_helper.ACTION_
agents = {
    "class": Edited(), "base": Child(), "tensors": Tensors(), "file": Loading, "import": late,
    "method": Held({"action": ACTION, "set": {"a", "b", "c"}}).act,
    "partial": functools.partial(given, action=ACTION),
    "global": lambda observation: chosen,
    "module": lambda observation: helper.action(),
    "variable": lambda observation: int(os.environ["MY_ACTION"]),
}
report = eon_baselines.compare(
    agents, out="study", seeds=1, requests=9, warm_up=0, jobs=1, reference="class"
)
print({result.agent: result.blocked for result in report.results})
"""


def test_across_processes_every_kind_of_agent_is_found_again_until_it_is_edited(folder, python):
    def run(action, hash_seed):
        (folder / "helper.py").write_text(f"def action():\n    return {action}")
        (folder / "late_helper.py").write_text(f"ACTION_ = {action}")
        python("-c", f"import numpy; numpy.save('action.npy', {action})")
        script = NOTEBOOK.replace("ACTION_", "KEPT").replace("ACTION", str(action))
        script = script.replace("KEPT", "ACTION_").replace(f"MY_{action}", "MY_ACTION")
        done = python("-B", "-c", script, MY_ACTION=str(action), PYTHONHASHSEED=hash_seed)
        assert "identified" not in done.stderr
        return eval(done.stdout)

    first = run(11, "1")
    kept = stored_runs(folder)
    assert (set(first.values()), len(kept)) == ({0}, len(first))
    assert (run(11, "2"), stored_runs(folder)) == (first, kept)
    assert run(15, "1") == dict.fromkeys(first, 9)


def test_a_model_is_known_by_how_it_acts_and_not_by_its_name_or_file(folder):
    def is_new(agent):
        before = stored_runs(folder)
        report = compare({"mine": agent}, out="study", **SMALL)
        assert numbers(report) == numbers(compare({"mine": agent}, **SMALL))
        return stored_runs(folder) != before

    def model(**options):
        return MaskablePPO("MlpPolicy", gym.make(SELECTION, **CROWDED), seed=0, **options)

    live = model()
    assert is_new(live)
    live.predict(live.env.reset())
    live.save("model")
    assert [is_new(agent) for agent in (live, model(), "model.zip")] == [False] * 3
    assert is_new(model(policy_kwargs={"activation_fn": torch.nn.ReLU}))
    with torch.no_grad():
        live.policy.action_net.bias[3] += 9
    assert is_new(live)
    before = stored_runs(folder)
    compare({"renamed": live}, out="study", **SMALL | {"reference": "renamed"})
    assert stored_runs(folder) == before


def test_an_agent_that_cannot_be_identified_says_so_and_runs_again(folder):
    class Locked:
        lock, action = threading.Lock(), 11

        def predict(self, observation):
            return self.action

    with pytest.warns(AssumptionWarning, match="mine cannot be identified"):
        assert compare({"mine": Locked()}, out="study", **SMALL).results[0].turned_away == 0
    Locked.action = 15
    assert compare({"mine": Locked()}, out="study", **SMALL).results[0].blocking == 1
    assert not stored_runs(folder)


def test_a_run_that_the_first_release_stored_is_still_found(folder):
    stored = json.loads((DATA / "run-1.json").read_text())
    made_by = {
        key: stored[key] for key in ("agent", "identity", "settings", "seed", "requests", "release")
    }
    (folder / "study/runs").mkdir(parents=True)
    shutil.copy(DATA / "run-1.json", folder / f"study/runs/{digest(made_by)}.json")
    sampling = {"seed": stored["seed"], "seeds": 1, "requests": stored["requests"]}
    report = compare(stored["agent"], reference=stored["agent"], out="study", **sampling, **CROWDED)
    assert report.results[0].requests_per_second == stored["requests_per_second"]


@pytest.mark.parametrize(
    "look",
    [lambda: os.path.exists("weights"), lambda: list(Path().glob("weights"))],  # noqa: PTH110
)
def test_an_agent_that_looks_for_files_is_never_stale(folder, look):
    agents = {"mine": lambda observation: 15 if look() else 11}
    with pytest.warns(AssumptionWarning, match="looks for files"):
        assert compare(agents, out="study", **SMALL).results[0].turned_away == 0
    (folder / "weights").touch()
    assert compare(agents, out="study", **SMALL).results[0].blocking == 1
