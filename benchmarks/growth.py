"""Prints the growth table of docs/speed.md. Each case runs in a process of its own."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from typing import Any

import gymnasium as gym

import eon_baselines
import jobs
from eon_baselines.display.tables import Table

#: Each environment's id, settings, the agent that acts in it, and its steps.
ENVIRONMENTS: dict[str, tuple[str, dict[str, Any], str, int]] = {
    "`EONMulticast-v0`": ("EONMulticast-v0", {}, "least-loss", 10_000),
    "That under `gn-full`": ("EONMulticast-v0", {"impairments": "gn-full"}, "least-loss", 5_000),
    "That under `gn-actual`": (
        "EONMulticast-v0",
        {"impairments": "gn-actual"},
        "least-loss",
        3_000,
    ),
    "`EONMulticastInsertion-v0`": ("EONMulticastInsertion-v0", {}, "priced", 10_000),
    "`EONRouteSlot-v0`": ("EONRouteSlot-v0", {}, "random", 5_000),
    "The same under `gn-actual`": (
        "EONRouteSlot-v0",
        {"impairments": "gn-actual"},
        "random",
        5_000,
    ),
    "`EONRouteSlot-v0` with a shortlist of 32": (
        "EONRouteSlot-v0",
        {"shortlist": 32},
        "least-harm",
        3_000,
    ),
    "`EONMulticastReconfiguration-v0`": ("EONMulticastReconfiguration-v0", {}, "retune", 3_000),
    "`EONMulticastSession-v0`": ("EONMulticastSession-v0", {}, "repair", 5_000),
}
CASES = ("nodes", "slots", "steps")


def peak_megabytes() -> float:
    """From Linux's /proc, since `getrusage` would include the peak of the parent process."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def stepping(title: str, case: str) -> dict[str, float]:
    """The seconds within `step`, and the FS of a request, which is the size of the job."""
    env_id, settings, name, steps = ENVIRONMENTS[title]
    steps *= 10 if case == "steps" else 1
    larger: dict[str, Any] = {
        "nodes": {"topology": jobs.mesh(140)},
        "slots": {"slots": 3580, "load": 2500},
    }
    settings = settings | larger.get(case, {})
    env: Any = gym.make(env_id, episode_length=steps, **settings).unwrapped
    agent, (observation, _) = eon_baselines.load_agent(name, env), env.reset(seed=0)
    seconds = cost = served = 0.0
    for _ in range(steps):
        action, began = agent.predict(observation)[0], time.perf_counter()
        observation, _, _, _, info = env.step(action)
        seconds += time.perf_counter() - began
        cost, served = cost + info["cost"], served + (info["cost"] > 0)
    return {"seconds": seconds, "cost": cost / served, "megabytes": peak_megabytes()}


def ten_million() -> dict[str, float]:
    peaks = {}
    for name, requests in (("before", 10**6), ("after", 10**7)):
        eon_baselines.compare("n-dlfc", requests=requests, seeds=1)
        peaks[name] = peak_megabytes()
    return peaks


def sessions_at_ten_times() -> dict[str, float]:
    """The time of N-DLFC for each arrival, with its events, at ten times the load and slots."""
    speeds = [
        eon_baselines.compare(
            "n-dlfc", failure_rate=0.01, load=220 * times, slots=358 * times, seeds=2, jobs=1
        )
        .results[0]
        .requests_per_second
        for times in (1, 10)
    ]
    return {"times": speeds[0] / speeds[1]}


def seconds_for_paths(**variables: str) -> float:
    """Return `jobs.seconds_for_paths` from a process with these environment variables."""
    code = "import jobs; print(jobs.seconds_for_paths())"
    where: dict[str, Any] = {"cwd": Path(__file__).parent, "env": os.environ | variables}
    return float(subprocess.check_output([sys.executable, "-c", code], **where))


def copies() -> dict[str, float]:
    """All that is allocated, touched or not."""
    gym.make("EONMulticast-v0").reset()
    tracemalloc.start()
    envs = gym.make_vec("EONMulticast-v0", 64)
    envs.reset(seed=0)
    return {"megabytes": tracemalloc.get_traced_memory()[0] / 64 / 2**20}


def apart(function: str, *arguments: str) -> dict[str, float]:
    """So that its peak memory is its own."""
    command = [sys.executable, __file__, function, *arguments]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def growth_table() -> Table:
    rows = []
    for title in ENVIRONMENTS:
        base, *cases = (apart("stepping", title, case) for case in ("base", *CASES))
        times = [f"{case['seconds'] / base['seconds']:.1f} ×" for case in cases]
        times[0] += f" (FS {cases[0]['cost'] / base['cost']:.1f} ×)"
        rows.append([title, *times, f"{max(case['megabytes'] for case in cases):.0f} MB"])
    long, each, events = apart("ten_million"), apart("copies"), apart("sessions_at_ten_times")
    with tempfile.TemporaryDirectory() as folder:
        now, before = seconds_for_paths(), seconds_for_paths(**jobs.last_release(Path(folder)))
    notes = [
        f"An environment of 256 nodes and 8 routes was made in {now:.1f} s, which is "
        f"{before / now:.1f} times as fast as in release 0.2.0.",
        f"Over ten million requests of N-DLFC, memory went from {long['before']:.1f} MB after the "
        f"first million to {long['after']:.1f} MB.",
        f"One more `nsfnet` copy in a vector environment took {each['megabytes']:.2f} MB.",
        f"With joins, leaves and cuts, an event took N-DLFC {events['times']:.1f} times as long at "
        "ten times the load and slots.",
    ]
    return Table(["Time at ten times the", *CASES, "Peak memory"], rows, notes=notes)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
    else:
        table = growth_table()
        print(table.markdown(), " ".join(table.notes), sep="\n\n")
