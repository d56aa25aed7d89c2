"""The report of `capacity`."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from eon_baselines.display.tables import Table, as_frame, estimate, flat_csv
from eon_baselines.study.intervals import Interval
from eon_baselines.study.reports.measures import MEASURES
from eon_baselines.study.reports.report import Report, in_legend, marked, or_to_file, used_fields

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CarriedLoad:
    """The load at which one agent blocks the target share of requests.

    Attributes:
        agent: The agent's name in the report, or "ceiling".
        load: The load in Erlang, or None if no load was found that gives the target.
        load_ci95: Its 95% interval.
        points: A record for each load that was run on all seeds, with its blocking.
        sees_holding_times: Whether the agent's observation showed holding times.
        moves_per_request: How often it retuned an established tree at that load, per request.
        moves_per_request_ci95: Its 95% interval, or None if the agent moved nothing.
        candidate: For `best-candidate`, the one that it chose at the load where the search began.
    """

    agent: str
    load: float | None
    load_ci95: Interval | None
    points: tuple[dict[str, Any], ...]
    sees_holding_times: bool = False
    moves_per_request: float = 0.0
    moves_per_request_ci95: Interval | None = None
    candidate: str | None = None


@dataclass(frozen=True)
class Capacity(Report):
    """The report that `capacity` returns. Print it for a table.

    Attributes:
        settings: The settings of the study, with its seeds and number of requests.
        versions: The versions of the software, and the platforms that made the runs.
        results: The load that each agent carries.
        ceiling: An estimate of the load that no policy can pass, or None if none was made.
    """

    results: tuple[CarriedLoad, ...]
    ceiling: CarriedLoad | None

    def _all(self) -> list[CarriedLoad]:
        """Return the agents' results, followed by the ceiling if there is one."""
        return [*self.results, *filter(None, [self.ceiling])]

    def _highest_load(self) -> float:
        return max((one.load or 0 for one in self.results), default=0)

    def to_frame(self) -> "pd.DataFrame":
        """Return the report as a pandas DataFrame.

        Returns:
            The table that `to_csv` writes, with a row for each agent and for the ceiling.
        """
        return as_frame(used_fields(self._all()))

    @or_to_file
    def to_csv(self) -> str:
        """Return the report as CSV, with a row for each agent and for the ceiling.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Returns:
            The text.

        Raises:
            InputError: If the file exists or cannot be written.
        """
        return flat_csv(used_fields(self._all()))

    @or_to_file
    def to_latex(self) -> str:
        """Return the report as a LaTeX `tabular` that needs no package.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Returns:
            The text.

        Raises:
            InputError: If the file exists or cannot be written.
        """
        return self._tables()[0].latex()

    @or_to_file
    def to_text(self) -> str:
        """Return the report as a table for a terminal.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Returns:
            The text.

        Raises:
            InputError: If the file exists or cannot be written.
        """
        return str(self)

    def _tables(self) -> list[Table]:
        """Build the table of carried loads, with its title and notes."""
        rows = [
            [marked(one), estimate(one.load, one.load_ci95) if one.load else "none"]
            for one in self._all()
        ]
        target = f"{100 * self.settings['target']:g}%"
        notes = self._interval_notes()
        if self.ceiling:
            notes.append("For the ceiling, it is that of a sample of requests.")
            any_saw = any(one.sees_holding_times for one in self.results)
            policy = "policy that sees no holding times" if any_saw else "policy"
            notes.append(f"No {policy} can pass the ceiling, and the best may stay far below it.")
        if not all(one.load for one in self._all()):
            cause = "Are some requests blocked at any load?"
            if self.settings.get("failure_rate") or self.settings.get("failures"):
                cause = "Cuts may block more than that at any load."
            notes.append(f"none: no load was found that gives {target}. {cause}")
        notes += self._agent_notes(self.results)
        notes += [
            f"{one.agent} is {one.candidate}, chosen at {self.settings['load']:g} Erlang on other "
            "seeds."
            for one in self.results
            if one.candidate
        ]
        title = f"{self._network()}, load carried at {target} blocking, {self._sampling()}"
        header, moves = ["agent", "Erlang"], MEASURES["moves_per_request"]
        if any(one.moves_per_request for one in self.results):
            header.append(moves.header)
            for row, one in zip(rows, self._all(), strict=True):
                row.append(moves.cell(vars(one), "moves_per_request", ""))
        return [Table(header, rows, title, notes)]

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """Plot blocking against load near each agent's capacity.

        Args:
            path: A new .png, .pdf or .svg file to write, if any.
            ax: Matplotlib axes to draw in, in place of a new figure.

        Returns:
            The Matplotlib figure. Its legend gives each agent's load.

        Raises:
            InputError: If the file exists, has another suffix, or cannot be written.
        """
        from eon_baselines.display.figures import saved
        from eon_baselines.display.plots import capacity_figure

        curves = {
            in_legend([one]): [
                (at["load"], at["blocking"], at["blocking_ci95"]) for at in one.points
            ]
            for one in self.results
        }
        bound = self.ceiling
        ceiling = (bound.load, bound.load_ci95) if bound and bound.load else None
        carried = {in_legend([one]): (one.load, one.load_ci95) for one in self.results if one.load}
        return saved(capacity_figure(curves, self.settings["target"], carried, ceiling, ax), path)
