import importlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import joblib
import psutil
import pytest

from eon_baselines import capacity, compare
from eon_baselines.agents.sb3 import SavedModel
from eon_gym import InputError, record_trace
from helpers import CROWDED, DATA, numbers, stored_runs

pytestmark = pytest.mark.filterwarnings("ignore:.* (was not trained for|are not stored)")

SMALL = {"seeds": 2, "requests": 300, "jobs": 1} | CROWDED


def test_after_a_kill_only_the_missing_runs_are_done(folder, cli):
    command = "compare least-loss --seeds 6 --requests 30000 --jobs 1 --json --out study"
    process = subprocess.Popen([sys.executable, "-m", "eon_baselines", *command.split()])
    while not stored_runs(folder):
        assert process.poll() is None
        time.sleep(0.01)
    process.kill()
    process.wait()
    before = stored_runs(folder)
    resumed = cli(command).out
    assert len(before) < len(stored_runs(folder)) == 12
    assert before.items() <= stored_runs(folder).items()
    assert cli(command).out == resumed
    stored = compare("least-loss", seeds=6, requests=30_000, out="study")
    assert numbers(stored) == numbers(compare("least-loss", seeds=6, requests=30_000))
    assert {path.suffix for path in folder.glob("study/compare-*")} == {".json", ".csv", ".tex"}


class Constant:
    def __init__(self, action):
        self.action = action

    def predict(self, observation):
        return self.action


def test_other_settings_and_other_models_never_mix_in(folder):
    def check(agent, **changes):
        fresh = compare({"mine": agent}, **SMALL | changes)
        assert numbers(compare({"mine": agent}, out="study", **SMALL | changes)) == numbers(fresh)
        return fresh.results[0].mean_cost

    shutil.copytree(DATA / "scorer-1", "model")
    costs = [check("priced"), check("priced", alpha=0.2), check("lean"), check("model")]
    costs += [check(Constant(1)), check(Constant(2))]
    shutil.rmtree("model")
    shutil.copytree(DATA / "builder-1", "model")
    costs.append(check("model"))
    for seed in (0, 1):
        (folder / "trace.csv").unlink(missing_ok=True)
        record_trace("trace.csv", 400, seed=seed + 5, **CROWDED)
        costs.append(check("priced", trace="trace.csv", load=None, seeds=1))
    assert len(set(costs)) == len(costs)


def test_a_damaged_run_is_named_and_left_alone(folder):
    compare("n-dlfc", out="study", **SMALL)
    damaged = min(stored_runs(folder))
    damaged.write_text('{"format": 1')
    with pytest.raises(InputError, match=f"{damaged.name}.*Remove the file"):
        compare("n-dlfc", out="study", **SMALL)
    assert damaged.read_text() == '{"format": 1'


def test_capacity_resumes_too_with_its_ceiling(folder, monkeypatch):
    first = capacity("n-dlfc", target=0.1, out="study", **SMALL)
    assert capacity("n-dlfc", target=0.2, out="study", **SMALL).ceiling.load > first.ceiling.load
    stored = stored_runs(folder)
    monkeypatch.delattr("eon_baselines.study.workers.estimate_ceiling")
    assert capacity("n-dlfc", target=0.1, out="study", **SMALL) == first
    assert stored_runs(folder) == stored


def test_ctrl_c_says_how_to_go_on(folder, capsys):
    def impatient(request, network):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        compare(["n-dlfc", impatient], out="study", progress=True, **SMALL)
    assert "the same command goes on" in capsys.readouterr().err
    assert len(stored_runs(folder)) == 2


@pytest.fixture
def cluster(folder, monkeypatch):
    """Its workers start in another folder, so they see none of the user's relative paths."""
    from distributed import LocalCluster

    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    closed = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(2, host="127.0.0.1", threads_per_worker=1, **closed) as cluster:
        monkeypatch.chdir(folder)
        yield cluster.scheduler_address


@pytest.mark.extra("cluster")
def test_a_cluster_gives_the_same_numbers_though_a_worker_dies_and_the_files_are_gone(
    folder, cluster
):
    caller = os.getpid()

    class Fatal:
        """Kills the first worker that uses it, after taking the user's files out of reach."""

        def predict(self, observation):
            if os.getpid() != caller and (folder / "mine").exists():
                (folder / "mine").rename(folder / "gone")
                psutil.Process().kill()
            return 10

    shutil.copytree(DATA / "scorer-1", "mine/model")
    shutil.copy(DATA / "topologies/csv-edge-list", "mine/net")
    record_trace("mine/trace.csv", 600, topology="mine/net", load=200)
    agents = {"fatal": Fatal(), "model": "mine/model", "random": "random", "learned": "learned"}
    settings = {"topology": "mine/net", "trace": "mine/trace.csv", "slots": 100}
    local = compare(agents, jobs=1, **settings)
    assert numbers(compare(agents, scheduler=cluster, **settings)) == numbers(local)
    assert (folder / "gone").exists()


@pytest.mark.extra("cluster", "train")
def test_a_sweep_on_a_cluster_takes_the_users_modules_and_models_along(
    folder, cluster, monkeypatch
):
    (folder / "my_actions.py").write_text("def best(): return 11")
    (folder / "my_agent.py").write_text(
        "import my_actions\nclass Mine:\n  def predict(self, observation): return my_actions.best()"
    )
    monkeypatch.syspath_prepend(folder)
    model = SavedModel.read(DATA / "ppo-1/model.zip").load()
    agents = {"mine": importlib.import_module("my_agent").Mine(), "ppo": model, "rule": "priced"}
    sweep = SMALL | {"load": [20, 30], "requests": 50, "sweep": {"guard_slots": [0, 1]}}
    sweep["metrics"] = {"gbps": lambda log: log.rate_gbps[~log.blocked].sum()}
    assert numbers(compare(agents, scheduler=cluster, **sweep)) == numbers(compare(agents, **sweep))


@pytest.mark.extra("cluster")
def test_each_run_on_a_cluster_gets_its_own_trace(folder, cluster):
    for seed in (0, 1):
        record_trace(f"{seed}.csv", 50, seed=seed)
    sweep = {"trace": ["0.csv", "1.csv"]}
    there = compare("n-dlfc", sweep=sweep, scheduler=cluster)
    assert numbers(there) == numbers(compare("n-dlfc", sweep=sweep))


@pytest.mark.extra("cluster")
def test_an_agent_that_cannot_be_sent_is_refused_before_any_connection(silent_address):
    with pytest.raises(InputError, match="cannot go to a cluster"):
        compare(Constant(threading.Lock()), scheduler=f"tcp://{silent_address}", **SMALL)


@pytest.mark.extra("cluster")
def test_a_cluster_needs_no_copy_of_libraries_on_pythonpath(folder, python):
    """One has its metadata beside it, as pip leaves it. The other is known by its machine code."""
    site = Path(joblib.__file__).parents[1]
    for found in (*site.glob("joblib*"), site / "psutil"):
        shutil.copytree(found, folder / "modules" / found.name)
    script = """
import joblib, psutil, eon_baselines
from distributed import LocalCluster
from eon_baselines.agents.libraries import is_library
def mine(observation):
    return 10 + (joblib.cpu_count() > 0 < psutil.cpu_count())
closed = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
with LocalCluster(1, host="127.0.0.1", processes=False, protocol="tcp", **closed) as cluster:
    report = eon_baselines.compare(
        [mine, "least-loss"], requests=200, seeds=2, warm_up=0, scheduler=cluster.scheduler_address
    )
print([("modules" in m.__file__, is_library(m.__name__)) for m in (joblib, psutil)])
print(len({result.mean_cost for result in report.results}))
"""
    printed = python("-c", script, PYTHONPATH=str(folder / "modules")).stdout
    assert printed == "[(True, True), (True, True)]\n1\n"


@pytest.mark.extra("cluster")
def test_ctrl_c_stops_the_runs_on_a_cluster_and_leaves_its_workers(folder, cluster):
    def interrupt_once_running():
        while not (folder / "running").exists():
            time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    def endless(observation):
        (folder / "running").touch()
        return 0

    threading.Thread(target=interrupt_once_running, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        compare(endless, scheduler=cluster, **SMALL | {"requests": 10**9, "reference": "endless"})
    # Both workers have one thread, so this would wait for ever if they were still busy.
    assert numbers(compare("priced", scheduler=cluster, **SMALL)) == numbers(
        compare("priced", **SMALL)
    )
