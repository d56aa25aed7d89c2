"""Static planning: Tables IV and V, Figs. 6 and 7, and the distance from the minimum forest."""

import csv
import functools
from pathlib import Path
from typing import Any

import numpy as np

import eon_gym
from eon_baselines.study.intervals import around, ratio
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
            samples[topology, alpha, method, figure] = np.array(
                [getattr(p, figure) for p in plans], float
            )
    return samples


def mean_of(values: Floats) -> tuple[float, tuple[float, float] | None]:
    return float(values.mean()), around(float(values.mean()), values - values.mean())


def figure_records(samples: Samples, cases: list[tuple[str, float]]) -> list[Record]:
    records = []
    for topology, alpha in cases:
        for method in HEURISTICS:
            record: Record = {"topology": topology, "alpha": alpha, "method": method}
            for figure in FIGURES:
                record[figure], record[f"{figure}_ci95"] = mean_of(
                    samples[topology, alpha, method, figure]
                )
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
            value, interval = mean_of(samples[topology, alpha, method, figure])
            record |= {figure: value, f"{figure}_ci95": interval}
            record[f"published_{figure}"] = float(row[figure])
            record[f"{figure}_difference"] = value / float(row[figure]) - 1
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
