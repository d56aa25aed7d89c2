"""The report of `capacity`."""

import os
from dataclasses import dataclass
from typing import Any

from eon_baselines.display.tables import Table, estimate, flat_csv
from eon_baselines.study.intervals import Interval
from eon_baselines.study.reports.report import Report, in_legend, marked, or_to_file, with_moves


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
        return flat_csv(self._records(self._all()))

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
        return self._table().latex()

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
        return str(self._table())

    def _table(self) -> Table:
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
            notes.append(
                f"none: no load was found that gives {target}. "
                "Are some requests blocked at any load?"
            )
        notes += self._agent_notes(self.results)
        notes += [
            f"{one.agent} is {one.candidate}, chosen at {self.settings['load']:g} Erlang on other "
            "seeds."
            for one in self.results
            if one.candidate
        ]
        title = f"{self._network()}, load carried at {target} blocking, {self._sampling()}"
        return with_moves(Table(["agent", "Erlang"], rows, title, notes), self._all(), after=2)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Plot blocking against load near each agent's capacity.

        Args:
            path: A new .png, .pdf or .svg file.

        Raises:
            InputError: If the file exists, has another suffix, or cannot be written.
        """
        from eon_baselines.display.plots import blocking_figure
        from eon_gym.drawing.style import save_figure

        curves = {
            in_legend([one]): [
                (at["load"], at["blocking"], at["blocking_ci95"]) for at in one.points
            ]
            for one in self.results
        }
        title = f"{self._network()}, {self._sampling()}, 95% intervals"
        bound = self.ceiling
        ceiling = (bound.load, bound.load_ci95) if bound and bound.load else None
        carried = {in_legend([one]): (one.load, one.load_ci95) for one in self.results if one.load}
        save_figure(blocking_figure(title, curves, self.settings["target"], ceiling, carried), path)
