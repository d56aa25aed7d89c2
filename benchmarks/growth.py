"""Measures one case of the growth table, and prints JSON. `speed.py` runs it."""

import json
import re
import sys
import time
import tracemalloc
from pathlib import Path
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np

import eon_baselines


def mesh(nodes: int) -> Any:
    """Random sites over 2,800 × 1,400 km, each joined to its near neighbours."""
    sites = np.random.default_rng(0).random((nodes, 2)) * (2800, 1400)
    km = np.linalg.norm(sites[:, None] - sites, axis=2)
    graph = nx.minimum_spanning_tree(nx.from_numpy_array(km, edge_attr="km"), "km")
    for node in range(nodes):
        graph.add_edges_from(
            (node, int(near), {"km": km[node, near]}) for near in km[node].argsort()[1:4]
        )
    return graph


def peak_megabytes() -> float:
    """From Linux's /proc, since `getrusage` would include the peak of the parent process."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def stepping(steps: int = 20_000, **settings: Any) -> dict[str, float]:
    """Seconds for the steps, and for ten times as many requests of N-DLFC."""
    env: Any = gym.make("EONMulticast-v0", episode_length=steps, **settings).unwrapped
    action = env.action_names.index("least-loss")
    env.reset(seed=0)
    began = time.perf_counter()
    cost = sum(env.step(action)[4]["cost"] for _ in range(steps))
    seconds = time.perf_counter() - began
    settings |= {"load": env.load}
    (rule,) = eon_baselines.compare("n-dlfc", requests=10 * steps, seeds=1, **settings).results
    figures = {"steps": seconds, "n-dlfc": rule.requests / rule.requests_per_second}
    return figures | {"cost": cost / steps, "megabytes": peak_megabytes()}


def ten_million() -> dict[str, float]:
    peaks = {}
    for name, requests in (("before", 10**6), ("after", 10**7)):
        eon_baselines.compare("n-dlfc", requests=requests, seeds=1)
        peaks[name] = peak_megabytes()
    return peaks


def copies() -> dict[str, float]:
    """All that is allocated, touched or not."""
    gym.make("EONMulticast-v0").reset()
    tracemalloc.start()
    envs = gym.make_vec("EONMulticast-v0", 64)
    envs.reset(seed=0)
    return {"megabytes": tracemalloc.get_traced_memory()[0] / 64 / 2**20}


CASES = {
    "base": stepping,
    "nodes": lambda: stepping(topology=mesh(140), reach_km=(np.inf, 2500, 1250, 625)),
    "slots": lambda: stepping(slots=3580, load=2500),
    "length": lambda: stepping(200_000),
    "ten-million": ten_million,
    "copies": copies,
}

if __name__ == "__main__":
    print(json.dumps(CASES[sys.argv[1]]()))
