"""What has been released. A failure here means that users' programs or files would break.

Add to data/v0.json when the interface grows, and never change what it holds.
"""

import dataclasses
import inspect
import json
import os
import platform
import shutil

import gymnasium as gym
import numpy as np
import pytest
import typer

import eon_baselines
import eon_gym
from eon_baselines.cli.main import app
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.store import read_stored_run
from eon_gym.envs.insertion import InsertionSettings
from eon_gym.envs.reconfiguration.settings import ReconfigurationSettings
from eon_gym.envs.route_slot.settings import RouteSlotSettings
from eon_gym.envs.selection import SelectionSettings
from eon_gym.envs.sessions.settings import SessionSettings
from eon_gym.planning.ceiling import Ceiling
from helpers import CROWDED, DATA, IDS, ROOT, SELECTION, SESSION, requests_of

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")
NEWER_AGENTS = (
    *("ksp-ff:50:spectrum", "ff-ksp", "mscl:50:spectrum", "member-only", "least-harm", "retune"),
    *("neural", "neural-timed", "neural-retune", "repair", "learned-repair"),
)


def parameters(function):
    """As a call sees them: names, kinds and defaults."""
    found = inspect.signature(function).parameters.values()
    return [f"{p.kind.name.lower()} {p.replace(annotation=p.empty)}" for p in found]


def members(kind):
    """A class's own public names. What Gymnasium gives every environment is its to keep."""
    inherited = {*dir(gym.Env), *dir(gym.vector.VectorEnv)} - {"reset", "step"}
    own = {name: getattr(kind, name) for name in {*dir(kind)} - inherited if name[0] != "_"}
    return {name: parameters(one) if inspect.isfunction(one) else [] for name, one in own.items()}


def interface():
    """Each public name, method, setting and flag, with its parameters or default."""
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (eon_gym, eon_baselines)
        for name in package.__all__
    }
    public |= {f"make_vec {env_id}": type(gym.make_vec(env_id)) for env_id in (*IDS, SESSION)}
    found = {}
    for key, value in public.items():
        found[key] = parameters(value) if inspect.isfunction(value) else []
        if isinstance(value, tuple):
            found[key] = list(value)
        elif inspect.isclass(value) and not issubclass(value, Exception):
            found[key] = parameters(value.__init__) if value is not eon_baselines.Agent else []
            found |= {f"{key}.{name}": shown for name, shown in members(value).items()}
    later = SessionSettings, ReconfigurationSettings, RouteSlotSettings
    for kind in (*later, SelectionSettings, InsertionSettings):
        found |= {f"setting {one.name}": [repr(one.default)] for one in dataclasses.fields(kind)}
    for name, command in typer.main.get_command(app).commands.items():
        for flag in command.params:
            default = repr(flag.default).replace("WindowsPath", "PosixPath")
            found[f"eon-gym {name} {flag.opts[0]}"] = [default]
    return found


def behaviour(env_id):
    """The spaces, and 60 steps that go through the actions in turn."""
    env = gym.make(env_id)
    observation, _ = env.reset(seed=2017)
    weights, trajectory = np.cos(np.arange(len(observation))), []
    for step in range(60):
        allowed = np.flatnonzero(env.unwrapped.action_masks())
        observation, reward, _, _, info = env.step(allowed[step % len(allowed)])
        numbers = reward, info["cost"], info["action_mask"].sum(), observation @ weights
        trajectory += [round(float(number), 5) for number in numbers]
    return {
        "spaces": [
            str(env.observation_space),
            str(gym.make(env_id, observation="dict").observation_space),
        ],
        "actions": list(env.unwrapped.action_names[:30]),
        "layout": {
            name: [at.start, at.stop] for name, at in env.unwrapped.observation_layout.items()
        },
        "info": sorted(info),
        "trajectory": trajectory,
    }


@pytest.fixture(scope="module")
def released():
    return json.loads((DATA / "v0.json").read_text())


def test_public_names_signatures_settings_and_flags(released):
    assert interface() == released["interface"]


@pytest.mark.parametrize("env_id", [*IDS, SESSION])
def test_spaces_and_a_seeded_trajectory(released, env_id):
    now, then = behaviour(env_id), dict(released[env_id])
    assert now.pop("trajectory") == pytest.approx(then.pop("trajectory"), abs=1e-4)
    assert now == then


def rounded(text):
    return json.loads(text, parse_float=lambda number: round(float(number), 9))


@pytest.mark.parametrize(
    ("command", "sample"),
    [
        ("forest --topology six-node --source 1 --destinations 2,3,4,6", "forest-1.json"),
        ("topology six-node", "topology-1.json"),
        ("forest --source 1 --destinations 5,9 --impairments gn-full", "forest-2.json"),
    ],
)
def test_printed_json_keeps_its_format(cli, command, sample):
    assert rounded(cli(f"{command} --json").out) == rounded((DATA / sample).read_text())


def test_trace_format_1_opens():
    env = gym.make(SELECTION, topology="six-node", trace=DATA / "trace-1.csv")
    assert requests_of(env, 6) == requests_of(
        gym.make(SELECTION, topology="six-node", warm_up=0), 6
    )


def pinned(value):
    """A pinned count or mean: exact with the maths library that made it, and else near.

    Another library rounds exp and log otherwise. One other choice then changes the rest of a run.
    """
    here = platform.machine(), platform.libc_ver()[0], os.environ.get("GLIBC_TUNABLES")
    if here == ("x86_64", "glibc", None):
        return value
    return pytest.approx(value, abs=10) if type(value) is int else pytest.approx(value, rel=0.03)


def outcome_of(name):
    (result,) = eon_baselines.compare(name, seeds=1, requests=500, **CROWDED).results
    return [result.blocked, round(result.mean_cost, 6)]


def blocked_by(name):
    return eon_baselines.compare(DATA / name, seeds=1, requests=500, **CROWDED).results[0].blocked


@pytest.mark.parametrize("name", ["scorer-1", "builder-1", "training-1"])
def test_policy_format_1_opens_and_acts_as_it_did(released, name):
    assert blocked_by(name) == pinned(released["blocked"][name])


def test_training_format_1_resumes(folder):
    run = eon_baselines.train(
        shutil.copytree(DATA / "training-1", "run"), resume=True, requests=20_000
    )
    evaluations = json.loads((folder / run / "progress.json").read_text())["evaluations"]
    assert [evaluation["requests"] for evaluation in evaluations] == [16_000, 20_000]


@pytest.mark.extra("train")
def test_ppo_format_1_opens_and_resumes(folder):
    run = shutil.copytree(DATA / "ppo-1", folder / "run")
    shutil.copy(run / "model.zip", run / "checkpoint.zip")
    env = gym.make(SELECTION, **CROWDED)
    observation, _ = env.reset(seed=0)
    forests = [
        env.unwrapped.candidates[eon_baselines.load_agent(path, env).predict(observation)[0]]
        for path in (run, run / "model.zip")
    ]
    assert forests[0] == forests[1] is not None
    eon_baselines.train(run, resume=True, requests=1000)
    assert len(json.loads((run / "progress.json").read_text())["evaluations"]) == 2


@pytest.mark.parametrize("name", ["compare-1.json", "capacity-1.json"])
def test_result_format_1_opens_whole(name):
    report = eon_baselines.load_results(DATA / name)
    assert report.to_dict() == json.loads((DATA / name).read_text())
    assert "n-dlfc" in str(report)


@pytest.mark.parametrize(
    ("name", "kind"),
    [*((f"run-{at}.json", RunStatistics) for at in (1, 2, 3, 4)), ("run-ceiling-1.json", Ceiling)],
)
def test_run_format_1_opens_whole(name, kind):
    stored, outcome = read_stored_run(DATA / name, kind)
    assert outcome.to_json().items() <= stored.items()


@pytest.mark.parametrize("name", ["plan-1.json", "plan-2.json"])
def test_a_plan_opens_whole(name):
    assert eon_gym.load_plan(DATA / name).to_dict() == json.loads((DATA / name).read_text())


@pytest.mark.parametrize("name", ["compare-2.json", "capacity-2.json"])
def test_result_format_2_opens_whole(name):
    report = eon_baselines.load_results(DATA / name)
    assert report.to_dict() == json.loads((DATA / name).read_text())
    assert report.results[0].moves_per_request > 0


@pytest.mark.parametrize("name", ["compare-3.json", "capacity-3.json"])
def test_result_format_3_opens_whole(name):
    report = eon_baselines.load_results(DATA / name)
    assert report.to_dict() == json.loads((DATA / name).read_text())
    assert f"is {report.results[0].candidate}, chosen" in str(report)


def test_result_format_4_opens_whole():
    report = eon_baselines.load_results(DATA / "compare-4.json")
    assert report.to_dict() == json.loads((DATA / "compare-4.json").read_text())
    assert 0 < report.results[0].restored_share < 1


@pytest.mark.parametrize("name", ["compare-1.json", "compare-2.json"])
def test_an_old_result_has_none_for_a_newer_measure(name):
    report = eon_baselines.load_results(DATA / name)
    assert (report.results[0].utilisation, report.results[0].modulation_shares) == (None, None)
    assert report.to_frame().blocking.tolist() == [one.blocking for one in report.results]


@pytest.mark.extra("train")
def test_a_graph_policy_opens_and_acts_as_it_did(released):
    report = eon_baselines.compare(
        ROOT / "benchmarks/policies/graph", seeds=1, requests=100, jobs=1, **CROWDED
    )
    assert report.results[0].blocked == pinned(released["blocked"]["graph"])


@pytest.mark.parametrize("name", NEWER_AGENTS)
def test_an_agent_acts_as_it_did(released, name):
    assert outcome_of(name) == [*map(pinned, released["agents"][name])]
