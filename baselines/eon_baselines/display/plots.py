"""The plot of a capacity search, and a training run's learning curve."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eon_baselines.display.curves import Curves, draw_curves, line_styles
from eon_baselines.display.figures import Plot, new_figure
from eon_baselines.display.tables import estimate
from eon_gym.drawing.style import DARK, GREY, label

#: A load, and its interval.
Load = tuple[float, tuple[float, float] | None]
_LEARNED = {"blocking": "Request blocking", "reward": "Reward per request"}


def capacity_figure(
    curves: Curves,
    target: float,
    carried: Mapping[str, Load],
    ceiling: Load | None,
    axes: Axes | None = None,
) -> Figure:
    """Plot each agent's blocking against load, and mark where it meets the target.

    `carried` has those loads, which the legend gives, and `ceiling` the load that no policy passes.
    """
    plot, styles = Plot(axes), line_styles(curves)
    axes = plot.axes
    plot.name_axes("Load (Erlang)", "Request blocking")
    line = axes.axhline(target, color=DARK, linestyle=":", linewidth=0.8)
    draw_curves(plot, curves, is_share=True, is_blocking=True, styles=styles)
    if axes.get_yscale() == "log":
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, target / 1.1), max(high, 1.1 * target))
        plot.show_percent()
    plot.legend = [
        (handle, f"{name}: {estimate(*carried[name])}" if name in carried else name)
        for handle, name in plot.legend
    ]
    plot.legend.append((line, f"target: {100 * target:g}%"))
    for name, (load, _) in carried.items():
        colour = styles[name]["color"]
        axes.plot(load, target, "o", color=colour, markerfacecolor="white", markersize=4, zorder=4)
    loads = [point[0] for points in curves.values() for point in points]
    if ceiling and (not loads or ceiling[0] < 1.1 * max(loads)):
        line = axes.axvline(ceiling[0], color=DARK, linestyle="--", linewidth=1)
        plot.legend.append((line, f"ceiling: {ceiling[0]:.4g}"))
        if ceiling[1]:
            axes.axvspan(ceiling[1][0], ceiling[1][1], color=GREY, alpha=0.5, linewidth=0)
    elif ceiling:
        plot.explain(f"ceiling: {ceiling[0]:.4g}, off to the right", marker=">", markersize=4)
    return plot.finished()


def learning_figure(
    title: str,
    method: str,
    evaluations: Sequence[Mapping[str, Any]],
    baselines: Mapping[str, Mapping[str, Any]],
) -> Figure:
    """Plot a training run's validation blocking and reward, with a level band for each baseline.

    The evaluations of an old run have no reward, and it then gets no panel.
    """
    shown = [key for key in _LEARNED if any(one.get(key) is not None for one in evaluations)]
    figure, styles = new_figure(7.2, 1.4 + 2.3 * len(shown)), line_styles([method, *baselines])
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    plots = [Plot(axes) for axes in panels]
    for key, plot in zip(shown, plots, strict=True):
        known = (one for one in evaluations if one.get(key) is not None)
        points = [(one["requests"], one[key], one.get(f"{key}_ci95")) for one in known]
        levels = {name: one for name, one in baselines.items() if one.get(key) is not None}
        is_blocking = key == "blocking"
        draw_curves(plot, {method: points}, is_share=False, is_blocking=is_blocking, styles=styles)
        for name, found in levels.items():
            plot.legend.append((plot.axes.axhline(found[key], **styles[name]), name))
            if interval := found.get(f"{key}_ci95"):
                plot.axes.axhspan(*interval, color=styles[name]["color"], alpha=0.15, linewidth=0)
        values = [one[1] for one in points] + [one[key] for one in levels.values()]
        if is_blocking and any(values):
            plot.axes.set_ylim(min(filter(None, values)) / 2, min(2 * max(values), 1))
            plot.show_percent()
        plot.axes.set_ylabel(_LEARNED[key])
    last = max(one["requests"] for one in evaluations) or 1
    panels[-1].set(xlim=(-0.02 * last, 1.03 * last), xlabel="Requests trained on")
    panels[-1].xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    heading = f"{textwrap.fill(label(title), 75)}\n95% intervals over batch means"
    panels[0].set_title(heading, fontsize=10)
    handles, names = zip(*plots[0].legend, strict=True)
    figure.legend(handles, [*map(label, names)], loc="outside right center", frameon=False)
    return figure
