"""Machines with few cores, little memory, a full disk or another encoding."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare
from eon_baselines.agents.pickling import pack
from eon_gym import InputError, record_trace
from eon_gym.files.policies import load_policy, save_policy
from eon_gym.system.memory import free_bytes
from helpers import CROWDED, DATA, SELECTION, limit_on_files, needing

SMALL = "--topology six-node --slots 40 --load 25 --requests 300 --jobs 1"


def command(text, before="", **options):
    script = before + "import runpy; runpy.run_module('eon_baselines', run_name='__main__')"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-c", script, *text.split()], **options)


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS binds no process to cores")
def test_jobs_follow_the_cores_that_are_allowed(python):
    script = """
import psutil
psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:1])
from eon_baselines.study.workers import worker_count
print(worker_count(None))
"""
    assert python("-c", script).stdout == "1\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_vector_environment_with_threads_goes_on_in_a_forked_child():
    envs, context = (
        gym.make_vec(SELECTION, 4, threads=2, **CROWDED),
        multiprocessing.get_context("fork"),
    )
    envs.reset(seed=0)
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(envs.step([0] * 4)[0]), daemon=True)
    child.start()
    assert ours.poll(60)
    assert np.array_equal(ours.recv(), envs.step([0] * 4)[0])
    child.join()


def test_copies_that_memory_cannot_hold_are_refused_before_it_is_spent():
    with pytest.raises(InputError, match=r"65,536 copies need about [\d,.]+ GiB"):
        gym.make_vec(SELECTION, 65_536, topology="jpn48", slots=16_384)


@pytest.mark.extra("train")
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the address space")
def test_so_are_those_over_a_limit_of_the_process(python):
    script = """
import psutil, resource, pytest, eon_baselines, eon_gym
eon_baselines.make_vec_env(n_envs=1)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**28, -1))
print(pytest.raises(eon_gym.InputError, eon_baselines.make_vec_env, n_envs=2000).value)
print(eon_baselines.make_vec_env(n_envs=200, warm_up=0).reset().shape[0])
"""
    refusal, made = python("-c", script).stdout.splitlines()
    assert (refusal.startswith("2,000 copies need about"), made) == (True, "200")


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(
            "compare n-dlfc --trace trace.csv",
            marks=pytest.mark.skipif(
                sys.platform == "win32", reason="Windows cannot limit a temporary file"
            ),
        ),
        f"compare n-dlfc {SMALL} --out study",
        needing("train", f"train {SMALL} --out run"),
        "render --frames 1 --warm-up 0",
    ],
)
def test_a_full_disk_gets_one_clear_message(folder, text):
    """A limit on the size of files stands for it."""
    record_trace("trace.csv", 300)
    done = command(text, limit_on_files(4096))
    (error,) = [line for line in done.stderr.decode().splitlines() if "rror" in line]
    assert (done.returncode, error[:6], "(File too large)" in error) == (2, "error:", True)
    assert not list(folder.rglob("*.part"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
def test_so_does_one_under_standard_output():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = command("topology six-node", stdout=full)
    assert done.stderr == b"error: The output cannot be written (No space left on device).\n"


def test_output_that_nobody_reads_any_more_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = command("topology six-node", stdout=writer, env=os.environ | {"PYTHONUNBUFFERED": ""})
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(("encoding", "sign"), [("cp1252", "±"), ("ascii", "+/-")])
def test_output_survives_a_pipe_with_few_characters(encoding, sign):
    script = """
import gymnasium as gym, eon_baselines.cli.main
env = gym.make("EONMulticast-v0", render_mode="ansi")
env.reset(seed=0)
print(env.unwrapped.request, env.render())
print(eon_baselines.compare("priced", requests=2000, seeds=2))
eon_baselines.cli.main.main("forest --source 1 --destinations 5,9".split())
"""
    variables = os.environ | {"PYTHONIOENCODING": encoding}
    printed = subprocess.check_output([sys.executable, "-c", script], env=variables).decode(
        encoding
    )
    assert ("- n-dlfc" in printed, sign in printed, "1->" in printed) == (True, True, True)
    assert "\\" not in printed


@pytest.mark.parametrize("missing", ["swap_memory", "virtual_memory", "Process"])
def test_a_figure_of_memory_that_the_system_withholds_sets_no_limit(missing):
    with mock.patch(f"psutil.{missing}", side_effect=RuntimeError):
        assert free_bytes() > 2**20


def test_a_policy_is_saved_though_a_scanner_holds_its_files(folder):
    old, new = (load_policy(DATA / name) for name in ("scorer-1", "builder-1"))
    save_policy(folder, old)
    refusals = [PermissionError, mock.DEFAULT] * 2
    with (
        mock.patch("os.replace", side_effect=refusals, wraps=os.replace),
        mock.patch("pathlib.Path.unlink", side_effect=PermissionError),
    ):
        save_policy(folder, new)
    assert load_policy(folder).kind == "builder"


def test_a_python_agent_is_compared_in_a_process_that_may_start_no_others(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    report = compare(lambda observation: 15, requests=20, seeds=2, jobs=2, **CROWDED)
    assert report.results[0].blocking == 1


def test_a_path_goes_to_a_worker_in_a_form_that_any_system_opens():
    pickled = pack("mine", {"weights": Path("runs/mine")})
    assert type(Path()).__name__.encode() not in pickled.content
    with pickled.opened() as copy:
        assert copy == {"weights": Path("runs/mine")}
