"""Agents, training and studies for eon-gym.

The names here are the public ones; all modules below are internal. Importing this needs no PyTorch.
"""

from typing import Any

from eon_baselines.agents.loading import Agent, load_agent
from eon_baselines.display.log_plot import plot_log
from eon_baselines.study.carried_load import capacity
from eon_baselines.study.comparison import compare
from eon_baselines.study.reports.capacity import Capacity, CarriedLoad
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.reports.storage import load_results
from eon_baselines.study.results import Result
from eon_baselines.study.simulation import simulate
from eon_baselines.training.make_env import make_vec_env
from eon_baselines.training.start import train
from eon_gym.errors.checks import require

__all__ = [
    "Agent",
    "Capacity",
    "CarriedLoad",
    "Comparison",
    "Result",
    "capacity",
    "compare",
    "load_agent",
    "load_results",
    "make_vec_env",
    "plot_log",
    "simulate",
    "train",
]


def __getattr__(name: str) -> Any:
    """Import `ScorerPolicy` only when it is used, since it needs PyTorch."""
    if name != "ScorerPolicy":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require("train", "torch", "sb3_contrib")
    from eon_baselines.training.policy import ScorerPolicy

    return ScorerPolicy
