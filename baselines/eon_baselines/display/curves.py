"""Draws curves with error bars, which differ in colour, marker and dashes so as to read in grey."""

import itertools
import numbers
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib import ticker

from eon_baselines.display.colours import colours_for
from eon_baselines.display.figures import Plot
from eon_gym.drawing.style import DARK, label

#: A place on the x-axis, which is a number or a class, a value, and that value's interval.
Point = tuple[Any, float, Sequence[float] | None]
Curves = Mapping[str, Sequence[Point]]

_MARKERS = "osD^Ph*X<>p"
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----", "oo", "++")


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return the colour and the dashes of each named curve of one figure."""
    pairs = zip(colours_for(names).items(), itertools.cycle(_DASHES))
    return {
        name: {"color": colour, "linestyle": dashes, "linewidth": 1.1}
        for (name, colour), dashes in pairs
    }


def draw_curves(
    plot: Plot,
    curves: Curves,
    *,
    is_share: bool,
    is_blocking: bool,
    styles: Mapping[str, dict[str, Any]] | None = None,
) -> None:
    """Draw curves and enter them in the legend. Classes get bars, or for blocking only markers.

    Blocking has a logarithmic axis, on which a triangle marks the upper bound where it is 0.
    """
    places = [*dict.fromkeys(point[0] for points in curves.values() for point in points)]
    is_numeric = all(isinstance(at, numbers.Real) and not isinstance(at, bool) for at in places)
    width, styles = 0.8 / len(curves), styles or line_styles(curves)
    if not is_numeric:
        curves = _side_by_side(plot, curves, places, width)
    elif all(isinstance(at, int) for at in places):
        plot.axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5]))
    for number, (name, points) in enumerate(curves.items()):
        seen = sorted((one for one in points if one[1] or not is_blocking), key=lambda one: one[0])
        xs, ys, style = [one[0] for one in seen], [one[1] for one in seen], styles[name]
        if is_numeric or is_blocking:
            style = style | {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 3.5}
            style |= {} if is_numeric else {"linestyle": ""}
            handle: Any = plot.axes.plot(xs, ys, label=label(name), **style)[0]
        else:
            handle = plot.axes.bar(
                xs, ys, width, label=label(name), color=style["color"], edgecolor="white",
                linewidth=0.3, hatch=_HATCHES[number % len(_HATCHES)],
            )  # fmt: skip
        _draw_intervals(plot, seen, style["color"] if is_numeric or is_blocking else DARK)
        plot.legend.append((handle, name))
    if is_blocking:
        _finish_blocking(plot, curves, styles)
    if is_share:
        plot.show_percent()
    if any("†" in name for name in curves):
        plot.explain("† saw holding times")
    if any(" moves)" in name for name in curves):
        plot.explain("moves are per request")


def _side_by_side(plot: Plot, curves: Curves, classes: list[Any], width: float) -> Curves:
    """Name the classes along the x-axis, and give each curve its own place within each class."""
    names = [label(f"{one:g}" if isinstance(one, float) else one) for one in classes]
    room = 48 // len(names)  # in characters
    if max(len(word) for name in names for word in name.split() or [""]) <= room:
        plot.axes.set_xticks(range(len(names)), [textwrap.fill(name, room) for name in names])
    else:
        plot.axes.set_xticks(range(len(names)), names, rotation=40, ha="right")
    plot.axes.set_xlim(-0.5, len(names) - 0.5)
    plot.axes.grid(False, axis="x")
    return {
        name: [(classes.index(at) + (number + 0.5) * width - 0.4, *rest) for at, *rest in points]  # type: ignore[misc]
        for number, (name, points) in enumerate(curves.items())
    }


def _draw_intervals(plot: Plot, points: Sequence[Point], colour: str) -> None:
    """Draw an error bar at each point that has an interval."""
    bars = [(x, y, max(y - ends[0], 0), max(ends[1] - y, 0)) for x, y, ends in points if ends]
    if bars:
        xs, ys, *lengths = zip(*bars, strict=True)
        plot.axes.errorbar(xs, ys, lengths, fmt="none", color=colour, linewidth=0.7, capsize=1.5)


def _finish_blocking(plot: Plot, curves: Curves, styles: Mapping[str, dict[str, Any]]) -> None:
    """Make the axis logarithmic, and mark the upper bounds where nothing was blocked."""
    axes, bounds, heights = plot.axes, Counter[float](), []
    for name, points in curves.items():
        for at, value, interval in points:
            heights.append(value or (interval[1] if interval else 0))
            if not value and interval:
                size = 5 + 2.5 * (bounds[at] % 7)  # equal bounds nest, and hide none
                colour = styles[name]["color"]
                axes.plot(at, interval[1], "v", color=colour, fillstyle="none", markersize=size)
                bounds[at] += 1
    if bounds:
        plot.explain("none blocked: upper bound", marker="v", markerfacecolor="none")
    if any(heights):
        axes.set_yscale("log")
        if axes.get_ylim()[0] < (least := min(filter(None, heights))) / 10:
            axes.set_ylim(bottom=least / 10)  # a bar may run off it
