"""What all plots of results share: their size, their axes and their legend."""

import io
import math
import os
import textwrap
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eon_gym import InputError
from eon_gym.drawing.style import DARK, GREY, label, save_figure
from eon_gym.errors import quote

COLUMN = 3.5, 2.3  # inches: the width of a journal's column, and the height without the legend
FONT = 8  # points
_LINE = 46  # characters of a legend that fit across a column
_HANDLE = 8  # the room of a legend's sample line, in characters


class _Figure(Figure):
    """A figure that Jupyter shows even if `pyplot` has not been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=150)
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches, which `pyplot` does not keep."""
    return _Figure((width, height), layout="constrained")


class Plot:
    """The user's axes or those of a new figure, and the entries of their legend."""

    def __init__(self, axes: Axes | None = None) -> None:
        if axes is not None and not isinstance(axes, Axes):
            raise InputError(f"ax must be one Matplotlib Axes, not {quote(axes)}.")
        self._is_ours, self.axes = axes is None, axes or new_figure(*COLUMN).subplots()
        self.legend: list[tuple[Any, str]] = []
        self.axes.grid(color=GREY, linewidth=0.4)
        self.axes.set_axisbelow(True)
        self.axes.spines[["top", "right"]].set_visible(False)
        if self._is_ours:
            self.axes.tick_params(labelsize=FONT)
            for axis in (self.axes.xaxis, self.axes.yaxis):
                axis.label.set_fontsize(FONT)
                axis.get_offset_text().set_fontsize(FONT)

    def name_axes(self, x: str, y: str) -> None:
        """Label both axes. The texts may be the user's."""
        self.axes.set(xlabel=label(x), ylabel=textwrap.fill(label(y), 34))

    def explain(self, text: str, **style: Any) -> None:
        """Add an entry that is no curve to the legend."""
        self.legend.append((Line2D([], [], color=DARK, linestyle="", **style), text))

    def show_percent(self) -> None:
        """Write the ticks of the y-axis in per cent, and suit them to a logarithmic range."""
        axis, (low, high) = self.axes.yaxis, self.axes.get_ylim()
        if self.axes.get_yscale() == "log":
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
            if high < 4 * low:
                axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
                axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{100 * value:g}%"))
        axis.set_minor_formatter(ticker.NullFormatter())

    def finished(self) -> Figure:
        """Add the legend, above the axes in a new figure and else within them, and return it."""
        figure: Any = self.axes.get_figure(root=True)
        if not self.legend:
            return figure
        handles = [handle for handle, _ in self.legend]
        texts = [textwrap.fill(label(text), _LINE) for _, text in self.legend]
        if not self._is_ours:
            self.axes.legend(handles, texts, fontsize="small", handlelength=2.6)
            return figure
        longest = max(len(line) for text in texts for line in text.split("\n"))
        columns = min(max((_LINE + _HANDLE + 4) // (longest + _HANDLE), 1), len(texts))
        lines = math.ceil(len(texts) / columns) + sum(text.count("\n") for text in texts)
        figure.set_figheight(COLUMN[1] + 0.165 * lines)
        figure.legend(
            handles, texts, loc="outside upper center", ncols=columns, frameon=False,
            fontsize=FONT, handlelength=2.6, handletextpad=0.5, columnspacing=1.0, borderpad=0,
        )  # fmt: skip
        return figure


def saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """Write a figure to a new file if a path is given, and return the figure."""
    if path is not None:
        save_figure(figure, path)
    return figure
