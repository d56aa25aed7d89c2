"""What others have published for the presets, and where."""

import csv
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eon_gym.interface import DEFAULT_ENV, EnvScenario, scenario_for

SOURCES = {
    "review": "Doherty et al., JOCN 17(9), 2025, by their scripts in XLRON v1.1.0",
    "quoted": "the method's own paper, as quoted by Doherty et al., JOCN 17(9), 2025",
    "plot": "Doherty, Beghelli and Toni, arXiv:2605.02075, read from Fig. 7, which counts 13,000 "
    "requests from an empty network",
    "xlron": "XLRON, pull request 46",
}


def usual_reference(scenario: EnvScenario) -> str:
    """Return the agent that others are compared with by default: KSP-FF on a preset, or N-DLFC."""
    return "ksp-ff" if scenario.settings.preset else "n-dlfc"


@functools.cache
def published_figures() -> tuple[dict[str, Any], ...]:
    """Return a record for each published figure. Its `agent` is our name for the method, if any."""
    text = (Path(__file__).parent / "published.csv").read_text("utf-8")
    return tuple(
        {
            "preset": row["preset"],
            "load": float(load),
            "method": row["method"],
            "agent": row["agent"] or None,
            "blocking": round(float(percent) / 100, 9),
            "sees_holding_times": {"yes": True, "no": False}.get(row["sees_holding_times"]),
            "source": SOURCES[row["source"]],
        }
        for row in csv.DictReader(text.splitlines())
        for load, percent in (point.split("=") for point in row["blocked_percent_by_load"].split())
    )


def changes_to_preset(scenario: EnvScenario) -> list[str]:
    """Name the settings, besides the load, in which a scenario departs from its preset."""
    if (preset := scenario.settings.preset) is None:
        return []
    ours, theirs = scenario.profile(), scenario_for(DEFAULT_ENV, {"preset": preset}).profile()
    names = {**ours, **theirs}.keys() - {"load", "topology", "fragmentation_weight"}
    names -= {"alpha", "reach_km"} if "impairments" in names else set()
    return sorted(name for name in names if ours.get(name) != theirs.get(name))


def published_beside(
    scenario: EnvScenario, loads: Sequence[float | None]
) -> tuple[dict[str, Any], ...]:
    """Return the published figures for these loads, if the scenario is an unchanged preset."""
    preset = None if changes_to_preset(scenario) else scenario.settings.preset
    figures = (
        one for one in published_figures() if one["preset"] == preset and one["load"] in loads
    )
    return tuple(map(dict, sorted(figures, key=lambda one: (one["load"], -one["blocking"]))))
