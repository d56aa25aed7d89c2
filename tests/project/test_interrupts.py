"""Ctrl-C ends work that would go on for hours, and leaves nothing running. Nothing is timed."""

import _thread
import subprocess
import sys
import threading

import pytest

from eon_gym.system import interrupts
from helpers import needing

SCRIPT = """
import multiprocessing, os, signal, sys, threading, warnings
import gymnasium as gym, networkx as nx, eon_gym
from eon_baselines import compare, train
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore")
grid = eon_gym.load_topology(nx.grid_2d_graph(12, 12), link_km=40)
heavy = dict(topology=grid, load=5, max_destinations=128, mean_destinations=128)
if sys.platform == "win32":  # where os.kill ends the process, and Ctrl-C comes in another thread
    timer = threading.Timer(2, signal.raise_signal, (signal.SIGINT,))
else:
    timer = threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT))
timer.start()
try:
    WORK
except KeyboardInterrupt:
    timer.join()
    others = [one for one in threading.enumerate() if one is not threading.main_thread()]
    for one in others:
        one.join(5 if one.daemon else 0)
    print([one.name for one in others if one.is_alive()], multiprocessing.active_children())
    print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


@pytest.mark.parametrize(
    "work",
    [
        "compare(['n-dlfc', 'random'], requests=10**11, seeds=1, jobs=2)",
        "compare('learned', reference='learned', jobs=2, **heavy)",
        "compare(lambda observation: 0, reference='<lambda>', requests=10**11, jobs=2)",
        "gym.make_vec('EONMulticast-v0', 4, threads=2, warm_up=10**11).reset()",
        needing(
            "exact", "eon_gym.plan(14, 'exact', time_limit=10**5, topology='six-node', slots=500)"
        ),
        "train('run', method='builder', load=250, hyperparameters={'trial_requests': 10**9}, "
        "requests=10**12, warm_up=0)",
    ],
)
def test_ctrl_c_ends_it(folder, work):
    command = [sys.executable, "-c", SCRIPT.replace("WORK", work)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert (done.stdout, done.returncode) == ("[] []\nTrue\n", 0), done.stderr


@pytest.mark.extra("exact")
def test_the_solver_leaves_ctrl_c_to_python(python):
    script = """
import eon_gym, pytest, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
eon_gym.plan(1, "exact", topology="six-node")
print(pytest.raises(KeyboardInterrupt, signal.raise_signal, signal.SIGINT).typename)
"""
    assert python("-c", script).stdout == "KeyboardInterrupt\n"


def test_pieces_grow_while_they_are_quick_and_shrink_when_they_are_slow(monkeypatch):
    clock, sizes = [0.0], []
    monkeypatch.setattr(interrupts.time, "perf_counter", lambda: clock[0])
    for start, stop in interrupts.ChunkSizer().pieces(0, 66):
        sizes.append(stop - start)
        clock[0] += (stop - start) * (0.001 if start < 20 else 1.0)
    assert sizes == [1, 2, 4, 8, 16, 32, 1, 1, 1]


@pytest.mark.parametrize(
    "wait", [lambda one: one.result(), lambda one: [*interrupts.as_finished([one])]]
)
def test_a_wait_for_a_thread_ends_where_ctrl_c_wakes_no_lock(wait):
    """`interrupt_main` notes the signal and interrupts no system call, as Windows does."""
    threads, released = interrupts.Threads(1), threading.Event()
    future = threads.submit(released.wait, 60)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.1, _thread.interrupt_main).start()
        wait(future)
    assert not future.done()
    released.set()
    threads.stop()
