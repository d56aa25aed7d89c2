"""Sessions whose members come and go, and sessions that meet cuts."""

import dataclasses
from typing import Any

from matplotlib.figure import Figure

from eon_baselines import Result
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.registry import BUILT_IN
from eon_baselines.display.colours import colour_of
from eon_baselines.display.tables import Table, estimate
from eon_gym.drawing.style import GREY
from results.pages import column, write_figure, write_table

PROBLEM: dict[str, Any] = {"env": "EONMulticastSession-v0", "load": 220}
BUILDERS = ("n-dlfc", "priced", "least-loss", "snug", "balanced", "learned")
USUAL_WEIGHT, WEIGHTS = 0.005, (0.001, 0.0025, 0.005, 0.01, 0.02)
CUTS: dict[str, Any] = {"topology": "dt14", "join_rate": 0, "leave_rate": 0, "failure_rate": 0.05}


def _cell(result: Result, name: str, sign: str = "") -> str:
    return estimate(getattr(result, name), getattr(result, f"{name}_ci95"), 100, sign)


def _write_agents() -> None:
    found = column([*BUILDERS, "repair", "learned-repair"], "repair", requests=60_000, **PROBLEM)
    names = "blocking", "refusals_per_request", "interruptions_per_request", "penalty"
    rows = [
        [
            f"`{agent}`",
            *(_cell(one, name) for name in names),
            "-" if agent == "repair" else _cell(one, "penalty_difference", "+"),
        ]
        for agent, one in found.items()
    ]
    header = ["Agent", "Blocked", "All refusals", "Interrupted", "Penalty", "That − `repair`'s"]
    write_table("docs/sessions.md", "sessions", Table(header, rows))


@dataclasses.dataclass
class _Scaled:
    """`learned-repair` with another weight of interruptions. A study takes its `spec`."""

    spec: RuleSpec


def _learned_at(weight: float) -> _Scaled:
    """Scale the weight that `learned-repair`, which is linear, gives to interruptions."""
    spec: Any = BUILT_IN["learned-repair"]("learned-repair")
    scale, linear = weight / USUAL_WEIGHT, spec.weights["linear"].copy()
    linear[spec.inputs.features.index("interrupted")] *= scale
    return _Scaled(dataclasses.replace(spec, weights=spec.weights | {"linear": linear}))


def _write_curves() -> None:
    curves: dict[str, list[Result]] = {"repair": [], "learned-repair": []}
    for weight in WEIGHTS:
        agents = {"repair": "repair", "learned-repair": _learned_at(weight)}
        found = column(agents, "repair", requests=10_000, interruption_weight=weight, **PROBLEM)
        for agent, results in curves.items():
            results.append(found[agent])
    builders = column(["least-loss", "learned"], "learned", requests=10_000, **PROBLEM)
    figure = Figure((5.6, 3.8), layout="constrained")
    axes = figure.subplots()
    for agent, results in (curves | {name: [one] for name, one in builders.items()}).items():
        x, x_half, y, y_half = (
            [100 * value for value in values]
            for name in ("interruptions_per_request", "refusals_per_request")
            for values in (
                [getattr(one, name) for one in results],
                [getattr(one, f"{name}_ci95")[1] - getattr(one, name) for one in results],
            )
        )
        style: dict[str, Any] = {"marker": "o", "markersize": 4, "capsize": 2, "label": agent}
        axes.errorbar(x, y, y_half, x_half, color=colour_of(agent), **style)
        for weight, *place in zip(WEIGHTS, x, y, strict=True) if agent == "repair" else ():
            axes.annotate(f"{weight:g}", (place[0], place[1]), (5, 6), textcoords="offset points")
    axes.set(xlabel="Members interrupted for 100 arrivals", ylabel="Refusals for 100 arrivals")
    axes.set_ylim(bottom=0)
    axes.set_title("nsfnet at 220 Erlang, by interruption_weight, 95% intervals", fontsize=10)
    axes.grid(color=GREY, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    write_figure("sessions.png", figure)


def _write_cuts() -> None:
    rows = []
    for load in (200, 450):
        for protection in (None, "dedicated"):
            settings = CUTS | {"load": load, "protection": protection, "requests": 50_000}
            result = column("balanced", "balanced", **settings)["balanced"]
            cells = (_cell(result, name) for name in ("blocking", "restored_share", "served_share"))
            rows.append([str(load), protection or "none", *cells])
    header = ["Erlang", "Protection", "Blocked, %", "Restored, %", "Served share, %"]
    write_table("docs/sessions.md", "cuts", Table(header, rows, text_columns=2))


def write() -> None:
    _write_agents()
    _write_curves()
    _write_cuts()
