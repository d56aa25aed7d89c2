"""`plot_log`: a column of a request log over time."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from eon_gym import InputError
from eon_gym.errors.checks import one_of, whole

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 100  # of a curve, unless a window is given
_SHARES = {"blocked": "Request blocking", "utilisation": "Spectrum utilisation"}
_LABELS = _SHARES | {"fragmentation": "External fragmentation", "entropy": "Fragmentation entropy"}


def plot_log(
    log: "pd.DataFrame | Mapping[str, pd.DataFrame]",
    path: str | os.PathLike[str] | None = None,
    *,
    y: str = "utilisation",
    window: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Plot a column of a request log against the time of arrival.

    Of a log of changing sessions, only the arrivals are drawn.

    Args:
        log: What `simulate` returned, or a dict of such logs by the names for the legend.
        path: A new .png, .pdf or .svg file to write, if any.
        y: A column of numbers, such as "fragmentation" or "blocked", or one that you added.
        window: How many consecutive requests are averaged into each point. The default gives
            about 100 points.
        ax: Matplotlib axes to draw in, in place of a new figure.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: If a log is empty or lacks the column, or the file exists, has another suffix,
            or cannot be written.
    """
    from eon_baselines.display.curves import line_styles
    from eon_baselines.display.figures import Plot, saved

    logs = {str(k): one for k, one in log.items()} if isinstance(log, Mapping) else {"": log}
    curves = {name: _averaged(one, y, window) for name, one in (logs or {"": None}).items()}
    plot = Plot(ax)
    plot.name_axes("Time of arrival", _LABELS.get(y, y))
    for name, style in line_styles(curves).items():
        (line,) = plot.axes.plot(*curves[name], **style)
        plot.legend += [(line, name)] if name else []
    if y in _SHARES:
        plot.show_percent()
    return saved(plot.finished(), path)


def _averaged(log: Any, y: str, window: int | None) -> tuple[Any, Any]:
    """Return the mean arrival time and the mean of a column, for each window of a log."""
    if "arrival" not in getattr(log, "columns", ()) or not len(log):
        raise InputError("plot_log takes a log from simulate that has rows, or a dict of them.")
    one_of("column", y, map(str, log.select_dtypes(["number", "bool"]).columns))
    log = log[log["kind"] == "arrival"] if "kind" in log and "session" in log else log
    size = max(len(log) // _POINTS, 1) if window is None else whole("window", window, 1)
    windows = np.arange(len(log)) * max(len(log) // size, 1) // len(log)  # none is a short rest
    return tuple(log[name].groupby(windows).mean().to_numpy() for name in ("arrival", y))
