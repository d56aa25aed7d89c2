"""Prints the speed and growth tables of docs/speed.md. Run it on an idle machine.

Every figure is a ratio within this run. Rounds of all jobs alternate, so that a slow spell of the
machine falls on each alike, and a ratio is the median over the rounds.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym

import eon_baselines
from eon_baselines.tables import Table

ROUNDS = 5
SELECTION, INSERTION = "EONMulticast-v0", "EONMulticastInsertion-v0"
ROUTE_SLOT, PRESET = "EONRouteSlot-v0", "deeprmsa-nsfnet"
RECONFIGURATION = "EONMulticastReconfiguration-v0"
IMPORTS = "import gymnasium, networkx, numba"
FIRST_STEP = f"import gymnasium as g; e = g.make('eon_gym:{SELECTION}'); e.reset(seed=0); e.step(0)"

Job = Callable[[], int]  # does some work, and returns how much


def stepping(env_id: str, steps: int, action: int, **settings: Any) -> Job:
    """With the resets, and so the warm-ups, that fall among the steps."""
    env = gym.make(env_id, **settings)
    env.reset(seed=0)

    def job() -> int:
        for _ in range(steps):
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return job


def masked_stepping(env_id: str, steps: int, **settings: Any) -> Job:
    """The same, with the first action that the mask allows. Finding that is timed too."""
    env = gym.make(env_id, **settings)

    def job() -> int:
        _, info = env.reset()
        for _ in range(steps):
            _, _, _, truncated, info = env.step(info["action_mask"].argmax())
            if truncated:
                _, info = env.reset()
        return steps

    return job


def vector_stepping(env_id: str, action: int | None = None, **settings: Any) -> Job:
    """With a constant action, or else the first that the mask allows."""
    envs: Any = gym.make_vec(env_id, 64, **settings)
    envs.reset(seed=0)

    def job() -> int:
        for _ in range(200):
            envs.step(envs.action_masks().argmax(axis=1) if action is None else [action] * 64)
        return 200 * 64

    return job


def comparing(agent: str, **settings: Any) -> Job:
    sampling: dict[str, Any] = {"reference": agent, "seeds": 4, "jobs": 1} | settings
    return lambda: eon_baselines.compare(agent, **sampling).results[0].requests


def process(code: str, **variables: str) -> int:
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | variables)
    return 1


def rate(job: Job) -> float:
    began = time.perf_counter()
    return job() / (time.perf_counter() - began)


def speed_table() -> Table:
    jobs: dict[str, Job] = {
        "C": stepping("CartPole-v1", 40_000, 0),
        "single": stepping(SELECTION, 10_000, action=11),  # least-loss
        "vector": vector_stepping(SELECTION, action=11),
        "threads": vector_stepping(SELECTION, action=11, threads=2),
        "insertion": stepping(INSERTION, 40_000, action=0),
        "compare": comparing("n-dlfc"),
        "route-slot": masked_stepping(ROUTE_SLOT, 39_999, preset=PRESET),
        "route-slot vector": vector_stepping(ROUTE_SLOT, preset=PRESET),
        "shortlist": vector_stepping(ROUTE_SLOT, preset=PRESET, routes=20, shortlist=32),
        "ksp-ff": comparing("ksp-ff", preset=PRESET),
        "mscl": comparing("mscl:50:spectrum", preset=PRESET, seeds=1),
        "moves": masked_stepping(RECONFIGURATION, 5_000, load=290),
        "retune": comparing("retune", load=290, seeds=1, requests=30_000),
        "imports": lambda: process(IMPORTS),
        "start": lambda: process(FIRST_STEP),
    }
    rounds = [{name: rate(job) for name, job in jobs.items()} for _ in range(ROUNDS + 1)][1:]

    def row(work: str, above: str, below: str, unit: str) -> list[str]:
        ratios = sorted(rates[above] / rates[below] for rates in rounds)
        return [
            work,
            f"{statistics.median(ratios):.2f} {unit}",
            f"{ratios[0]:.2f} to {ratios[-1]:.2f}",
        ]

    rows = [
        row(f"`{SELECTION}` through `gym.make`", "single", "C", "C"),
        row("The same, 64 copies in one vector environment", "vector", "C", "C"),
        row("That on two threads, against one", "threads", "vector", "×"),
        row(f"`{INSERTION}`, steps", "insertion", "C", "C"),
        row("N-DLFC in `compare`, requests", "compare", "C", "C"),
        row(f"`{ROUTE_SLOT}` on `{PRESET}`, through `gym.make`", "route-slot", "C", "C"),
        row("The same, 64 copies in one vector environment", "route-slot vector", "C", "C"),
        row("That with 20 routes and a shortlist of 32", "shortlist", "C", "C"),
        row(f"`ksp-ff` in `compare` on `{PRESET}`, requests", "ksp-ff", "C", "C"),
        row("`mscl:50:spectrum`, the same", "mscl", "C", "C"),
        row(f"`{RECONFIGURATION}` at 290 Erlang, through `gym.make`", "moves", "C", "C"),
        row("`retune` in `compare` at 290 Erlang, requests", "retune", "C", "C"),
        row("A second process to its first step, against the imports", "imports", "start", "×"),
    ]
    with tempfile.TemporaryDirectory() as empty:
        seconds = 1 / rate(lambda: process(FIRST_STEP, NUMBA_CACHE_DIR=empty))
    notes = [
        f"C was {statistics.median(rates['C'] for rates in rounds):,.0f} steps a second.",
        f"The first process, which compiles, took {seconds:.0f} s to its first step.",
    ]
    return Table(["Work", "Median", "Range"], rows, notes=notes)


def measure(case: str) -> dict[str, float]:
    """In a process of its own, so that its peak memory is its own."""
    command = [sys.executable, str(Path(__file__).with_name("growth.py")), case]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def growth_table() -> Table:
    titles = {
        "base": "`nsfnet`, 20,000 steps",
        "nodes": "Ten times the nodes (140)",
        "slots": "Ten times the slots (3,580) and the load",
        "length": "Ten times the steps",
    }
    cases = {case: measure(case) for case in titles}
    rows = [
        [
            titles[case],
            *(f"{figures[key] / cases['base'][key]:.1f} ×" for key in ("steps", "n-dlfc", "cost")),
            f"{figures['megabytes']:.0f} MB",
        ]
        for case, figures in cases.items()
    ]
    long, copies = measure("ten-million"), measure("copies")
    notes = [
        f"Over ten million requests of N-DLFC, memory went from {long['before']:.1f} MB after the "
        f"first million to {long['after']:.1f} MB.",
        f"One more `nsfnet` copy in a vector environment took {copies['megabytes']:.2f} MB.",
    ]
    header = ["Case", "Time of the steps", "Time of N-DLFC", "FS for a request", "Peak memory"]
    return Table(header, rows, notes=notes)


if __name__ == "__main__":
    for make in (speed_table, growth_table):
        table = make()
        print(table.markdown(), " ".join(table.notes), sep="\n\n", end="\n\n", flush=True)
