"""Plots of blocking, against load or as training goes on."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from eon_gym.interface.drawing import COLOURS, DARK, GREY, label

#: A load, its blocking, and that blocking's interval.
Point = tuple[float, float, Sequence[float]]

_MARKERS = "osD^Ph*X<>p"


def draw_blocking(axes: Axes, curves: Mapping[str, Sequence[Point]]) -> list[Line2D]:
    """Draw on a log scale, and return a legend's handles. With no block, mark the bound."""
    handles = []
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS), strict=False)
    for number, (points, (colour, marker)) in enumerate(zip(curves.values(), styles, strict=False)):
        seen = sorted(point for point in points if point[1])
        dashes: Literal["-", "--"] = "-" if number < len(COLOURS) else "--"
        handles.append(Line2D([], [], color=colour, marker=marker, linestyle=dashes))
        if seen:
            loads, values, _ = zip(*seen, strict=True)
            below = [max(value - interval[0], 0) for _, value, interval in seen]
            above = [max(interval[1] - value, 0) for _, value, interval in seen]
            axes.errorbar(
                loads, values, [below, above], color=colour, marker=marker, markersize=4,
                linestyle=dashes, linewidth=1.3, capsize=2,
            )  # fmt: skip
        size = 6 + 3 * (number % len(COLOURS))  # equal bounds nest, and hide none
        for load, value, interval in points:
            if not value:
                axes.plot(load, interval[1], "v", color=colour, fillstyle="none", markersize=size)
    axes.set(yscale="log", xlabel="Load (Erlang)", ylabel="Request blocking")
    least = min((at[1] or at[2][1] for points in curves.values() for at in points), default=0)
    if axes.get_ylim()[0] < least / 10:
        axes.set_ylim(bottom=least / 10)  # a bar may run off it
    _label_in_percent(axes)
    return handles


def _label_in_percent(axes: Axes) -> None:
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    if high < 4 * low:
        axes.set_ylim(low / 2, high * 2)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(color=GREY, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def blocking_figure(
    title: str,
    curves: Mapping[str, Sequence[Point]],
    target: float | None = None,
    ceiling: tuple[float, Sequence[float] | None] | None = None,
) -> Figure:
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    handles, names = (
        draw_blocking(axes, curves),
        [textwrap.fill(label(name), 24) for name in curves],
    )
    if any(not point[1] for points in curves.values() for point in points):
        handles.append(Line2D([], [], color=DARK, marker="v", markerfacecolor="none", linestyle=""))
        names.append("none blocked:\nupper bound")
    if any("†" in name for name in curves):
        handles.append(Line2D([], [], linestyle=""))
        names.append("† saw holding times")
    if any(name.endswith(" moves)") for name in curves):
        handles.append(Line2D([], [], linestyle=""))
        names.append("moves are per request")
    if target:
        handles.append(axes.axhline(target, color=DARK, linestyle=":", linewidth=1))
        names.append("target")
    if ceiling:
        load, interval = ceiling
        handles.append(axes.axvline(load, color=DARK, linestyle="--", linewidth=1))
        if interval:
            axes.axvspan(interval[0], interval[1], color=GREY, alpha=0.5, linewidth=0)
        names.append("ceiling")
    if len(loads := {point[0] for points in curves.values() for point in points}) == 1:
        axes.set_xticks([*loads])
    if loads == {0.0}:
        axes.set(xlabel="", xticklabels=["trace"])
    axes.set_title(textwrap.fill(label(title), 72), fontsize=10)
    figure.legend(handles, names, loc="outside right center", frameon=False)
    return figure


def learning_figure(
    title: str,
    method: str,
    evaluations: Sequence[Mapping[str, Any]],
    baselines: Mapping[str, Mapping[str, Any]],
) -> Figure:
    """Each validation of a run, with a level band for each baseline."""
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    points = [
        (one["requests"], one["blocking"], one.get("blocking_ci95", [one["blocking"]] * 2))
        for one in evaluations
    ]
    handles = draw_blocking(axes, {method: points})
    for colour, found in zip(COLOURS[1:], baselines.values(), strict=False):
        handles.append(axes.axhline(found["blocking"], color=colour, linestyle="--", linewidth=1.2))
        axes.axhspan(*found["blocking_ci95"], color=colour, alpha=0.15, linewidth=0)
    values = [one["blocking"] for one in (*evaluations, *baselines.values())]
    axes.set(ylim=(min(values) / 4, min(2 * max(values), 1)), xlabel="Requests trained on")
    axes.set_xlim(0, 1.05 * max(point[0] for point in points))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    _label_in_percent(axes)
    axes.set_title(
        f"{textwrap.fill(label(title), 75)}\n95% intervals over batch means", fontsize=10
    )
    figure.legend(handles, [method, *baselines], loc="outside right center", frameon=False)
    return figure
