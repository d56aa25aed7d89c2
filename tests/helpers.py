"""Small networks and loops that many tests use."""

import contextlib
import itertools
import re
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest
from gymnasium.utils.env_checker import check_env

import eon_gym

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).parent / "data"
SELECTION, INSERTION = "EONMulticast-v0", "EONMulticastInsertion-v0"
ROUTE_SLOT, RECONFIGURATION = "EONRouteSlot-v0", "EONMulticastReconfiguration-v0"
SESSION = "EONMulticastSession-v0"
#: The ids in which a request keeps its destinations.
IDS = SELECTION, INSERTION, ROUTE_SLOT, RECONFIGURATION
#: Small and crowded, so that a few hundred steps meet every kind of outcome.
CROWDED = {"topology": "six-node", "slots": 40, "load": 25, "warm_up": 50}


def needing(extra, *values):
    """A case of a parametrised test that needs an extra, where the other cases do not."""
    return pytest.param(*values, marks=pytest.mark.extra(extra))


def check_for_gymnasium(env, **options):
    with warnings.catch_warnings():  # Matplotlib says this wherever there may be a screen
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        check_env(env.unwrapped, **options)


def check_for_sb3(env, **options):
    from stable_baselines3.common import env_checker

    env_checker.check_env(env, warn=True, **options)


CHECKERS = check_for_gymnasium, needing("train", check_for_sb3)


def sb3_algorithm(name):
    """A class of Stable-Baselines3 or sb3-contrib."""
    import sb3_contrib
    import stable_baselines3

    return getattr(stable_baselines3, name, None) or getattr(sb3_contrib, name)


def network(*links):
    """A topology from (u, v, km) triples."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(links, "length_km")
    return eon_gym.load_topology(graph)


def line(*lengths):
    """Nodes 1, 2, ... in a row."""
    return network(*((at, at + 1, km) for at, km in enumerate(lengths, 1)))


def grid(topology, slots, used):
    """An occupancy in which `used` maps links to their used slots."""
    occupancy = np.zeros((len(topology.links), slots), bool)
    for link, taken in used.items():
        occupancy[topology.links.index(link), list(taken)] = True
    return occupancy


def routing(forest):
    return [(set(tree.links), set(tree.destinations)) for tree in forest.trees]


def path(*nodes):
    return set(itertools.pairwise(nodes))


def fitting_action(env, rng):
    return int(rng.choice(np.flatnonzero(env.unwrapped.action_masks())))


def steps(env, choose, count):
    """Yields (the request that waited, the step's result) for `count` steps."""
    for _ in range(count):
        request = env.unwrapped.request
        yield request, env.step(choose())


def requests_of(env, count, seed=0):
    """The next requests, each blocked at once."""
    env.reset(seed=seed)
    return [request for request, _ in steps(env, lambda: env.action_space.n - 1, count)]


def numbers(report):
    """All of a report's results but their timing."""
    return [vars(result) | {"requests_per_second": None} for result in report.results]


def limit_on_files(size):
    """Code after which a process can store no file of more than `size` bytes, as on a full disk."""
    if sys.platform != "win32":
        return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))\n"
    return f"""
import errno, os
def fsync(file):  # Windows has no such limit, so a file fails as it is flushed
    if os.fstat(file).st_size > {size}:
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
os.fsync = fsync
"""


def stored_runs(folder):
    """Each run that the study in a folder has kept, with the time at which it was written."""
    return {path: path.stat().st_mtime_ns for path in folder.glob("study/runs/*.json")}


def sources(folder):
    return sorted((ROOT / folder).rglob("*.py"))


@contextlib.contextmanager
def said(pattern):
    """Every warning must match, and there must be one unless the pattern is None."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    messages = [str(one.message) for one in caught]
    assert bool(messages) == bool(pattern), messages
    assert all(re.search(pattern, message) for message in messages), messages


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
