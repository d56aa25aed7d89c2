"""Static planning: Tables IV and V, Figs. 6 and 7, and the distance from the minimum forest."""

import csv
import functools
import itertools
from pathlib import Path
from typing import Any

import numpy as np

import eon_gym
from eon_baselines.display.tables import estimate
from eon_baselines.study.intervals import around, ratio
from eon_baselines.study.results import Result
from eon_gym.compiled import Floats
from eon_gym.interface import DEFAULT_ENV, scenario_for, serve
from eon_gym.planning.plans import FIGURES

HEURISTICS = ("n-dlfc", "n-lt-dp-spt", "b-lt-dp-spt", "n-lt-dp-mst", "b-lt-dp-mst")
TOPOLOGIES = ("six-node", "nsfnet", "dt14", "usb28")
ALPHAS = (0.0, 0.12, 0.2)
NSFNET_ALPHAS = (0.0, 0.04, 0.08, 0.12, 0.16, 0.2)
CASES = tuple(
    (topology, alpha)
    for topology in TOPOLOGIES
    for alpha in (NSFNET_ALPHAS if topology == "nsfnet" else ALPHAS)
)
SET_SIZE = 100

Record = dict[str, Any]
#: For a topology, an α, a method and a figure: its value on each set of requests.
Samples = dict[tuple[str, float, str, str], Floats]


def plan_sets(topology: str, alpha: float, sets: int) -> Samples:
    """Plan sets of requests with every heuristic. The sets are the same at every α."""
    samples: Samples = {}
    for method in HEURISTICS:
        plans = [
            eon_gym.plan(SET_SIZE, method, seed=seed, topology=topology, alpha=alpha)
            for seed in range(sets)
        ]
        for figure in FIGURES:
            values = [getattr(plan, figure) for plan in plans]
            samples[topology, alpha, method, figure] = np.array(values, float)
    return samples


def _mean(samples: Samples, case: tuple[str, float, str], figure: str) -> Record:
    """Return a figure's mean and its 95% interval, for a topology, an α and a method."""
    mean = float((values := samples[*case, figure]).mean())
    return {figure: mean, f"{figure}_ci95": around(mean, values - mean)}


def figure_records(samples: Samples, cases: list[tuple[str, float]]) -> list[Record]:
    """Return each heuristic's mean figures for every (topology, α) case."""
    records = []
    for (topology, alpha), method in itertools.product(cases, HEURISTICS):
        record: Record = {"topology": topology, "alpha": alpha, "method": method}
        for figure in FIGURES:
            record |= _mean(samples, (topology, alpha, method), figure)
        records.append(record)
    return records


@functools.cache
def published() -> list[dict[str, str]]:
    """Read the paper's Tables IV and V."""
    text = (Path(__file__).parent / "published.csv").read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))


def table_records(samples: Samples, table: str) -> list[Record]:
    """Return one of the paper's tables, with our figures beside its own."""
    records = []
    for row in (row for row in published() if row["table"] == table):
        topology, alpha, method = row["topology"], float(row["alpha"]), row["method"]
        record: Record = {"topology": topology, "constructed": topology == "six-node"}
        record |= {"alpha": alpha, "method": method}
        for figure in ("total_fs", "guard_fs"):
            record |= _mean(samples, (topology, alpha, method), figure)
            record[f"published_{figure}"] = float(row[figure])
            record[f"{figure}_difference"] = record[figure] / float(row[figure]) - 1
        records.append(record)
    return records


def distance_records(topology: str, requests: int) -> list[Record]:
    """Measure how much more than the minimum forest each heuristic costs, per request."""
    # So light a load that every request finds the network empty.
    scenario = scenario_for(DEFAULT_ENV, {"topology": topology, "load": 1e-6})
    costs = {
        method: np.concatenate([*serve(scenario, method, 0, requests)])["cost"]
        for method in ("minimum", *HEURISTICS)
    }
    records = []
    for method in HEURISTICS:
        excess, interval = ratio(costs[method] - costs["minimum"], costs["minimum"])
        record: Record = {"topology": topology, "method": method, "excess": excess}
        record |= {"excess_ci95": interval, "worst_ratio": (costs[method] / costs["minimum"]).max()}
        records.append(record | {"share_minimal": (costs[method] == costs["minimum"]).mean()})
    return records


def shown(record: Record, key: str, scale: float = 1) -> str:
    """Format a record's value under `key`, with its 95% interval."""
    return estimate(record[key], record[f"{key}_ci95"], scale)


def fields_of(result: Result, *more: str) -> Record:
    """Return a result's agent, load and blocking, and any other named fields, as a record."""
    keys = "agent", "load", "blocking", "blocking_ci95", *more
    return {key: getattr(result, key) for key in keys}
