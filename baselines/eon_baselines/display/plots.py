"""Plots of blocking, against load or as training goes on."""

import itertools
import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eon_baselines.display.colours import colour_of
from eon_baselines.display.tables import estimate
from eon_gym.drawing.style import DARK, GREY, label

#: A load, its blocking, and that blocking's interval.
Point = tuple[float, float, Sequence[float]]
#: A load, and its interval.
Load = tuple[float, tuple[float, float] | None]

_MARKERS = "osD^Ph*X<>p"
_key = partial(Line2D, [], [], color=DARK, linestyle="")  # makes a legend's entry with no line


def draw_blocking(axes: Axes, curves: Mapping[str, Sequence[Point]]) -> list[Line2D]:
    """Draw blocking curves on a log scale, and return their handles for a legend.

    Where nothing was blocked, a triangle marks the upper bound.
    """
    handles, colours = [], [colour_of(name) for name in curves]
    bounds = Counter[float]()  # at each load
    for number, (points, marker) in enumerate(zip(curves.values(), itertools.cycle(_MARKERS))):
        seen, colour = sorted(point for point in points if point[1]), colours[number]
        alike = (math.dist(to_rgb(colour), to_rgb(other)) < 0.15 for other in colours[:number])
        dashes: Literal["-", "--"] = "--" if any(alike) else "-"
        handles.append(Line2D([], [], color=colour, marker=marker, linestyle=dashes))
        if seen:
            loads, values, _ = zip(*seen, strict=True)
            below = [max(value - interval[0], 0) for _, value, interval in seen]
            above = [max(interval[1] - value, 0) for _, value, interval in seen]
            axes.errorbar(
                loads, values, [below, above], color=colour, marker=marker, markersize=4,
                linestyle=dashes, linewidth=1.3, capsize=2,
            )  # fmt: skip
        for load, value, interval in points:
            if not value:
                size = 6 + 3 * (bounds[load] % 7)  # equal bounds nest, and hide none
                axes.plot(load, interval[1], "v", color=colour, fillstyle="none", markersize=size)
                bounds[load] += 1
    axes.set(yscale="log", xlabel="Load (Erlang)", ylabel="Request blocking")
    least = min((at[1] or at[2][1] for points in curves.values() for at in points), default=0)
    if axes.get_ylim()[0] < least / 10:
        axes.set_ylim(bottom=least / 10)  # a bar may run off it
    _label_in_percent(axes)
    return handles


def _label_in_percent(axes: Axes) -> None:
    """Give the logarithmic y-axis a grid, and ticks in percent that suit its range."""
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    if high < 4 * low:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(color=GREY, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def blocking_figure(
    title: str,
    curves: Mapping[str, Sequence[Point]],
    target: float | None = None,
    ceiling: Load | None = None,
    carried: Mapping[str, Load] | None = None,
) -> Figure:
    """Plot each agent's blocking against load, or side by side if there is only one load.

    `carried` has the load at which each curve meets `target`, and `ceiling` the load that no policy
    can pass.
    """
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    loads = {point[0] for points in curves.values() for point in points}
    if in_a_row := len(loads) == 1 and not target:
        curves = {
            name: [(at, *point[1:]) for point in curves[name]] for at, name in enumerate(curves)
        }
    names = [textwrap.fill(label(one), 24) for one in curves]
    legend = list(zip(draw_blocking(axes, curves), names, strict=True))
    if in_a_row:
        (load,) = loads
        axes.set(xticks=[], xlim=(-0.7, len(curves) - 0.3))
        axes.set_xlabel(f"At {load:g} Erlang" if load else "On the trace")
    if any(not point[1] for points in curves.values() for point in points):
        legend.append((_key(marker="v", markerfacecolor="none"), "none blocked:\nupper bound"))
    if any("†" in name for name in curves):
        legend.append((_key(), "† saw holding times"))
    if any(name.endswith(" moves)") for name in curves):
        legend.append((_key(), "moves are per request"))
    if target:
        legend.append((axes.axhline(target, color=DARK, linestyle=":", linewidth=1), "target"))
        _mark_loads(axes, target, carried or {})
        _label_in_percent(axes)
    if ceiling and (not loads or ceiling[0] < 1.1 * max(loads)):
        line = axes.axvline(ceiling[0], color=DARK, linestyle="--", linewidth=1)
        legend.append((line, f"ceiling: {ceiling[0]:.4g}"))
        if ceiling[1]:
            axes.axvspan(ceiling[1][0], ceiling[1][1], color=GREY, alpha=0.5, linewidth=0)
    elif ceiling:
        legend.append((_key(marker=">"), f"ceiling: {ceiling[0]:.4g},\noff to the right"))
    axes.set_title(textwrap.fill(label(title), 72), fontsize=10)
    figure.legend(*zip(*legend, strict=True), loc="outside right center", frameon=False)
    return figure


def _mark_loads(axes: Axes, target: float, carried: Mapping[str, Load]) -> None:
    """Mark where each curve meets the target, with a line down to a label of its load."""
    low, high = axes.get_ylim()
    low = min(low, target / (high / target) ** 0.5)
    axes.set_ylim(low, high)
    for number, name in enumerate(sorted(carried, key=lambda name: carried[name][0])):
        (load, interval), colour = carried[name], colour_of(name)
        axes.plot([load, load], [low, target], color=colour, linewidth=0.8, linestyle=":")
        axes.plot(load, target, "o", color=colour, markerfacecolor="white", zorder=4)
        axes.annotate(
            estimate(load, interval), (load, low), (0, 4 + 12 * (number % 4)),
            textcoords="offset points", ha="center", fontsize=8, color=colour,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"},
        )  # fmt: skip


def learning_figure(
    title: str,
    method: str,
    evaluations: Sequence[Mapping[str, Any]],
    baselines: Mapping[str, Mapping[str, Any]],
) -> Figure:
    """Plot a training run's validation blocking, with a level band for each baseline."""
    figure = Figure((7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    points = [
        (one["requests"], one["blocking"], one.get("blocking_ci95", [one["blocking"]] * 2))
        for one in evaluations
    ]
    handles = draw_blocking(axes, {method: points})
    for name, found in baselines.items():
        colour = colour_of(name)
        handles.append(axes.axhline(found["blocking"], color=colour, linestyle="--", linewidth=1.2))
        axes.axhspan(*found["blocking_ci95"], color=colour, alpha=0.15, linewidth=0)
    values = [one["blocking"] for one in (*evaluations, *baselines.values())]
    axes.set(ylim=(min(values) / 4, min(2 * max(values), 1)), xlabel="Requests trained on")
    axes.set_xlim(0, 1.05 * max(point[0] for point in points))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    _label_in_percent(axes)
    axes.set_title(
        f"{textwrap.fill(label(title), 75)}\n95% intervals over batch means", fontsize=10
    )
    figure.legend(handles, [method, *baselines], loc="outside right center", frameon=False)
    return figure
