"""Draws one measure of a comparison against a swept setting or a breakdown."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eon_baselines.display.curves import Point, draw_curves
from eon_baselines.display.figures import Plot
from eon_baselines.study.reports.measures import BREAKDOWNS
from eon_baselines.study.reports.records import Records, place_text
from eon_baselines.study.reports.report import in_legend
from eon_baselines.study.results import Result
from eon_gym import InputError
from eon_gym.errors.checks import one_of

_AXIS_LABELS = {
    "load": "Load (Erlang)",
    "alpha": "α",
    "mean_destinations": "Mean number of destinations",
}


def comparison_figure(
    settings: dict[str, Any], results: Sequence[Result], x: Any, y: Any, axes: Axes | None
) -> Figure:
    """Draw a curve for each agent and each combination of the swept values that are not on `x`."""
    records, x, y = _choose(settings, results, x, y)
    others = [key for key in records.keys if key != x]
    others = [key for key in others if len({one[key] for one in records.rows}) > 1]
    if x == "load" and "load" not in records.keys and len(settings["load"]) > 1:
        raise InputError(
            "Each network ran at its own load. Plot against the network, or sweep load."
        )
    names = {
        agent: in_legend([one for one in results if one.agent == agent])
        for agent in {one.agent for one in results}
    }
    curves: dict[str, list[Point]] = {}
    for one in (one for one in records.rows if one.get(y) is not None):
        name = ", ".join(filter(None, (names[one["agent"]], place_text(one, others))))
        at = one[x].replace("_", " ") if x == "cause" else one[x]
        if x == "load" and len(settings["load"]) == 1:  # the agents stand side by side
            at = f"{at:g}" if at else "trace"
        curves.setdefault(name, []).append((at, one[y], one.get(f"{y}_ci95")))
    if not curves:
        raise InputError(f"No result of this report has a value of {y}.")
    plot, measure = Plot(axes), records.measures[y]
    across = records.breakdown.label if records.breakdown else x.replace("_", " ").capitalize()
    plot.name_axes(_AXIS_LABELS.get(x, across), measure.label.replace("{}", settings["reference"]))
    draw_curves(plot, curves, is_share=measure.is_share, is_blocking=measure.is_blocking)
    return plot.finished()


def _choose(
    settings: dict[str, Any], results: Sequence[Result], x: Any, y: Any
) -> tuple[Records, str, str]:
    """Check `x` and `y` or fill in their defaults, and return the records that have both."""
    for one in BREAKDOWNS.values():
        if y == one.field and x in (None, one.key):  # such as y="modulation_shares"
            x, y = one.key, None
    keys, classes = Records(settings, results, None).keys, [one.key for one in BREAKDOWNS.values()]
    x = x or (keys[0] if keys and "load" not in keys else "load")
    x = one_of("x", str(x).replace("-", "_"), dict.fromkeys([*keys, "load", *classes]))
    records = Records(settings, results, x if x in classes else None)
    return records, x, one_of("y", y or next(iter(records.measures)), records.measures)
