"""The report of `compare`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from eon_baselines.display.tables import Table, as_frame, flat_csv
from eon_baselines.study.reports import comparison_tables as tables
from eon_baselines.study.reports.records import Records
from eon_baselines.study.reports.report import Report, or_to_file
from eon_baselines.study.results import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Comparison(Report):
    """The report that `compare` returns. Print it for a table.

    Attributes:
        settings: The settings of the study, with its seeds and number of requests. One that differs
            between the points of a sweep is None here, and is listed under "points".
        versions: The versions of the software, and the platforms that made the runs.
        results: A `Result` for each agent at the first load, then at the next, and so on for each
            point of a sweep.
        published: Others' published figures for the same preset and loads.
    """

    results: tuple[Result, ...]
    published: tuple[dict[str, Any], ...] = ()

    def _highest_load(self) -> float:
        return max((one.load or 0 for one in self.results), default=0)

    def to_frame(self, by: str | None = None) -> "pd.DataFrame":
        """Return the report as a pandas DataFrame, with a row for each agent and point.

        Args:
            by: None for the summary. "group-size", "cause" or "value" breaks blocking down, and
                "modulation" or "action" gives the share of each.

        Returns:
            The table that `to_csv` writes. Each swept setting and each of your metrics is a column.
            An interval takes two, such as `blocking_ci95_low` and `blocking_ci95_high`.

        Raises:
            InputError: If `by` is unknown, or the report lacks that breakdown.
        """
        return as_frame(Records(self.settings, self.results, by).rows)

    @or_to_file
    def to_csv(self, by: str | None = None) -> str:
        """Return the report as CSV, with a row for each agent and point.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Args:
            by: None for the summary. "group-size", "cause" or "value" breaks blocking down, and
                "modulation" or "action" gives the share of each.

        Returns:
            The text.

        Raises:
            InputError: If `by` is unknown, or the file exists or cannot be written.
        """
        return flat_csv(Records(self.settings, self.results, by).rows)

    @or_to_file
    def to_latex(
        self, by: str | None = None, *, columns: Sequence[str] | None = None, wide: bool = False
    ) -> str:
        """Return the report's tables as LaTeX that needs no package.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Args:
            by: None for the summary. "group-size", "cause" or "value" breaks blocking down, and
                "modulation" or "action" gives the share of each.
            columns: The fields of `Result` to show, such as ["blocking", "utilisation"], or the
                names of your metrics.
            wide: Whether to put the agents down and the points across. The default column is then
                only blocking.

        Returns:
            The text.

        Raises:
            InputError: If `by` or a column is unknown, or the file exists or cannot be written.
        """
        return "\n\n".join(table.latex() for table in self._tables(by, columns, wide))

    @or_to_file
    def to_text(
        self, by: str | None = None, *, columns: Sequence[str] | None = None, wide: bool = False
    ) -> str:
        """Return the report's tables for a terminal.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Args:
            by: None for the summary. "group-size", "cause" or "value" breaks blocking down, and
                "modulation" or "action" gives the share of each.
            columns: The fields of `Result` to show, such as ["blocking", "utilisation"], or the
                names of your metrics.
            wide: Whether to put the agents down and the points across. The default column is then
                only blocking.

        Returns:
            The text.

        Raises:
            InputError: If `by` or a column is unknown, or the file exists or cannot be written.
        """
        return "\n\n".join(map(str, self._tables(by, columns, wide)))

    def _tables(
        self, by: str | None = None, columns: Sequence[str] | None = None, wide: bool = False
    ) -> list[Table]:
        """Return the table of results, and after the usual one that of any published figures."""
        records = Records(self.settings, self.results, by)
        shown = tables.chosen_columns(records, columns, wide)
        lay_out = tables.wide_cells if wide else tables.long_cells
        header, rows = lay_out(records, shown, self.settings["reference"], self._reference_mark())
        title, (load, *others) = f"{self._network()}, {self._sampling()}", self.settings["load"]
        title += f" at {load:g} Erlang" if load and not others else ""
        notes = self._interval_notes() if shown != ["share"] or not by else []  # which has none
        notes += tables.load_notes(self.settings, self.results)
        if any(cell.startswith("< ") for row in rows for cell in row[1:]):
            notes.append("< is an upper bound, where nothing was blocked.")
        notes += self._agent_notes(self.results)
        notes += tables.action_notes(self.results, records.keys, all(self._at_points("trace")))
        if "moves_per_request" not in shown:
            movers = dict.fromkeys(one.agent for one in self.results if one.moves_per_request)
            notes += [f"{agent} moved standing trees." for agent in movers]
        is_usual = not (by or columns or wide or "sweep" in self.settings)
        if is_usual and self.published:
            return [Table(header, rows, title, notes), tables.published_table(self.published)]
        if is_usual and self.settings.get("preset"):
            notes.append("We know of no published figure for these settings and loads.")
        return [Table(header, rows, title, notes)]

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot a measure for each agent, with 95% intervals, at the width of a journal's column.

        Args:
            path: A new .png, .pdf or .svg file to write, if any.
            x: "load", a swept setting, or a breakdown: "group_size", "cause", "value", "modulation"
                or "action". The default is the load if it varies, or else the first swept setting.
                Each value of another swept setting gets curves of its own.
            y: A field of `Result`, such as "utilisation", or the name of one of your metrics. The
                default is blocking, or the share of each modulation format or action.
            ax: Matplotlib axes to draw in, in place of a new figure.

        Returns:
            The Matplotlib figure.

        Raises:
            InputError: If `x` or `y` is unknown or has no values, or the file exists, has another
                suffix, or cannot be written.
        """
        from eon_baselines.display.figures import saved
        from eon_baselines.study.reports.comparison_plot import comparison_figure

        return saved(comparison_figure(self.settings, self.results, x, y, ax), path)
