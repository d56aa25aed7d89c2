"""What `train` reaches on a user's own problem, with no hyperparameter given."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx

import eon_baselines
from eon_baselines import Result
from eon_baselines.display.tables import Table, estimate
from eon_gym import LightForest
from results.pages import STUDY, column, write_table

_VALUES = {"request_values": {1: 4, 10: 1}, "allow_reject": True}
_LINK = {"topology": nx.Graph([(1, 2, {"length_km": 100})]), "slots": 20, "guard_slots": 0}
_LINK |= {"rate_gbps": [10], "max_destinations": 1, "load": 48}
_REFERENCE, _SEEDS = "best-candidate", range(3)


def tag(env: Any, forest: LightForest) -> float:
    """Return a number of a forest that no built-in feature explains."""
    return (37 * forest.trees[0].first_slot + 11 * forest.cost) % 101 / 100


def decoy(env: Any, forest: LightForest) -> float:
    """Return a like number, on which the reward does not depend."""
    return (53 * forest.trees[-1].first_slot + 7 * forest.cost) % 97 / 96


def tag_reward(info: dict[str, Any], env: Any) -> float:
    """Return the tag of the forest that was established."""
    return tag(env, env.last_forest) if env.last_forest else 0.0


class HighestTag:
    """The agent that always takes the highest reward on offer."""

    def __init__(self, env: Any) -> None:
        self._tags = env.unwrapped.observation_layout["tag"]

    def predict(self, observation: Any, action_masks: Any) -> int:
        """Return the fitting action of the highest tag, or `reject`."""
        tags = [*observation[self._tags], 0]
        return max(action_masks.nonzero()[0], key=tags.__getitem__)


def _trained(name: str, seed: int, settings: dict[str, Any]) -> Path:
    """Train a run, or go on with the one that is there already."""
    run = STUDY["out"] / f"own-{name.strip('`').replace(' ', '-')}-{seed}"
    return eon_baselines.train(run, seed=seed, resume=run.exists(), progress=True, **settings)


def _row(
    name: str,
    measure: str,
    cell: Callable[[Result, dict[str, Result]], str],
    problem: dict[str, Any],
    training: dict[str, Any] | None = None,
    **study: Any,
) -> list[str]:
    """Train on a problem with each seed, and return its row of the table."""
    runs = [_trained(name, seed, problem | (training or {})) for seed in _SEEDS]
    agents = {_REFERENCE: _REFERENCE} | {str(at): run for at, run in enumerate(runs)}
    found = dict(column(agents | study.pop("more", {}), _REFERENCE, seed=1000, **problem, **study))
    return [name, measure, *(cell(found[one], found) for one in agents)]


def _value_lost(result: Result, _: object) -> str:
    return estimate(result.value_blocking, result.value_blocking_ci95, 100)


def _against_reference(result: Result, _: object) -> str:
    if result.agent == _REFERENCE:
        return estimate(result.blocking, result.blocking_ci95, 100)
    return estimate(result.difference, result.difference_ci95, 100, "+")


def _share_of_possible(result: Result, found: dict[str, Result]) -> str:
    possible = found["highest"].mean_reward or 1.0
    return estimate(result.mean_reward, result.mean_reward_ci95, 100 / possible)


def write() -> None:
    tagged = {"reward_function": tag_reward, "action_features": {"decoy": decoy, "tag": tag}}
    demo = {"method": "scorer", "requests": 4_000_000}
    body = [
        _row("one link", "value lost, %", _value_lost, _LINK | _VALUES),
        _row("admission", "value lost, %", _value_lost, {"load": 330} | _VALUES),
        _row("`make demo`", "blocked, %, and the paired difference", _against_reference,
             {"load": 250}, demo),
        _row("own feature", "reward, % of the highest", _share_of_possible, {"load": 100} | tagged,
             requests=5_000, more={"highest": HighestTag}),
    ]  # fmt: skip
    seeds = (f"Seed {seed}" for seed in _SEEDS)
    header = ["Problem", "Measure", f"`{_REFERENCE}`", *seeds]
    write_table("docs/results.md", "own", Table(header, body, text_columns=2))
