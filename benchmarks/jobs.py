"""The pieces of work that `speed.py` times. Each returns how much it did."""

import contextlib
import itertools
import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np

import eon_baselines
import eon_gym

SELECTION = "EONMulticast-v0"
LAST_RELEASE = "12738b9"
#: Runs `stepping` whenever it reads a line.
_STEPPER = """
import sys
sys.path.append(sys.argv[1])
import jobs
job = jobs.stepping(jobs.SELECTION, 1_000, action=11)
for _ in sys.stdin:
    print(job(), flush=True)
"""

Job = Callable[[], int]


def stepping(env_id: str, steps: int, action: int, **settings: Any) -> Job:
    """Return a job that steps with one action, including any resets and their warm-ups."""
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
    """Return a job that finds the first action that the mask allows, and steps with it."""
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
    """Return a job that steps 64 sub-environments with `action`, or the first allowed."""
    envs: Any = gym.make_vec(env_id, 64, **settings)
    envs.reset(seed=0)

    def job() -> int:
        for _ in range(200):
            envs.step(envs.action_masks().argmax(axis=1) if action is None else [action] * 64)
        return 200 * 64

    return job


def comparing(agent: Any, **settings: Any) -> Job:
    sampling: dict[str, Any] = {"reference": "it", "seeds": 4, "jobs": 1} | settings
    return lambda: eon_baselines.compare({"it": agent}, **sampling).results[0].requests


def deciding(agent: str, **settings: Any) -> Job:
    """Return a job that does one run of `compare`, and counts the events that it decides."""
    events = len(eon_baselines.simulate(agent, **settings))
    run = comparing(agent, seeds=1, **settings)
    return lambda: run() and events


def simulating(agent: str, requests: int = 400_000) -> Job:
    return lambda: len(eon_baselines.simulate(agent, requests=requests))


def one_run(measures_spectrum: bool) -> Job:
    """Return a job that does one of the runs of `compare`, with or without its measures."""
    # Imported here, since the last release, which lacks these, runs this module too.
    from eon_baselines.agents.registry import resolve_agent
    from eon_baselines.study.trial import Trial
    from eon_gym.interface import scenario_for

    spec = resolve_agent("n-dlfc", scenario := scenario_for(SELECTION, {}))
    trial = Trial(scenario, spec, 0, 100_000, measures_spectrum)
    return lambda: int(trial.run().outcomes.sum())


def megabytes_of_log(requests: int) -> float:
    """Return the most memory that `simulate` holds at once, beyond what a short run leaves."""
    eon_baselines.simulate("n-dlfc", requests=1)
    tracemalloc.start()
    eon_baselines.simulate("n-dlfc", requests=requests)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def process(code: str, **variables: str) -> int:
    subprocess.run([sys.executable, "-P", "-c", code], check=True, env=os.environ | variables)
    return 1


def stock_model() -> Job:
    from sb3_contrib import MaskablePPO

    model = MaskablePPO("MlpPolicy", gym.make(SELECTION), seed=0, device="cpu")
    return comparing(model, seeds=1, requests=30_000, warm_up=0)


def building(on_spectrum: bool) -> Job:
    """Return a job that builds 5,000 forests, on a loaded spectrum or an empty network."""
    env: Any = gym.make(SELECTION).unwrapped
    env.reset(seed=0)
    requests = [(env.step(0), env.request)[1] for _ in range(5_000)]
    topology, grid = env.topology, env.occupancy if on_spectrum else None
    return lambda: len([eon_gym.build_forest(topology, one, occupancy=grid) for one in requests])


def fullness(state: eon_gym.NetworkState) -> Any:
    return 1 + state.occupancy.mean(axis=1)


def proposing() -> Any:
    """Return a Python builder that only looks up its trees, so that its time is eon-gym's own."""
    known: dict[object, list[eon_gym.TreeProposal]] = {}

    def fixed_routes(request: eon_gym.Request, state: eon_gym.NetworkState) -> Any:
        if (group := (request.source, request.destinations)) not in known:
            trees = (eon_gym.build_forest(state.topology, request) or eon_gym.LightForest(())).trees
            known[group] = [eon_gym.TreeProposal(one.links, one.destinations) for one in trees]
        return known[group]

    return fixed_routes


def replaying(builder: Any, steps: int = 10_000) -> Job:
    """Return a job that plays the same episode each time, with one builder as its candidate."""
    env = gym.make(SELECTION, candidates=[builder])

    def job() -> int:
        env.reset(seed=0)
        for _ in range(steps):
            env.step(0)
        return steps

    return job


def forking() -> Job:
    env: Any = gym.make(SELECTION).unwrapped
    env.reset(seed=0)
    return lambda: sum(bool(env.fork(seed)) for seed in range(100))


def opening_trace(folder: Path, rows: int = 200_000) -> Job:
    """Open a new copy of a trace each time, with other content, so that it must be parsed."""
    eon_gym.record_trace(original := folder / "trace.csv", rows)
    content, numbers = original.read_text(), itertools.count()

    def job() -> int:
        path = folder / f"trace-{(number := next(numbers))}.csv"
        path.write_text(f"# copy {number}\n{content}")
        gym.make(SELECTION, trace=path)
        path.unlink()
        return rows

    return job


def mesh(nodes: int) -> Any:
    """Random sites over 1,400 × 700 km, each joined to its near neighbours."""
    sites = np.random.default_rng(0).random((nodes, 2)) * (1400, 700)
    km = np.linalg.norm(sites[:, None] - sites, axis=2)
    graph = nx.minimum_spanning_tree(nx.from_numpy_array(km, edge_attr="km"), "km")
    for node in range(nodes):
        graph.add_edges_from(
            (node, int(near), {"km": km[node, near]}) for near in km[node].argsort()[1:4]
        )
    return graph


def seconds_for_paths() -> float:
    """Return the time to make an environment of 256 nodes and 8 routes, which goes to its paths."""
    gym.make("EONRouteSlot-v0")
    graph, began = mesh(256), time.perf_counter()
    gym.make("EONRouteSlot-v0", topology=graph, routes=8, load=100)
    return time.perf_counter() - began


def last_release(folder: Path) -> dict[str, str]:
    """Unpack the last release from git, and return the variables with which a process uses it."""
    here = Path(__file__).parent
    git = ["git", "-C", str(here.parent), "archive", LAST_RELEASE]
    archive = subprocess.run(git, check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive, check=True)
    variables = {"PYTHONPATH": os.pathsep.join(map(str, (folder, folder / "baselines")))}
    process("import eon_gym; assert not hasattr(eon_gym, 'SessionEnv')", **variables)
    return variables


@contextlib.contextmanager
def stepping_apart(**variables: str) -> Iterator[Job]:
    """Yield a job that steps `EONMulticast-v0` in a process with these environment variables."""
    command = [sys.executable, "-P", "-c", _STEPPER, str(Path(__file__).parent)]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | variables, **pipes) as child:

        def job() -> int:
            print(file=child.stdin, flush=True)
            return int(next(child.stdout or iter(())))

        yield job
