"""The report of `compare`."""

import os
from dataclasses import dataclass
from typing import Any

from eon_baselines.display.tables import Table, estimate, flat_csv
from eon_baselines.study.intervals import Interval
from eon_baselines.study.reports.report import (
    HOLDING_MARK,
    Report,
    in_legend,
    marked,
    or_to_file,
    with_moves,
)
from eon_baselines.study.results import Result
from eon_gym import InputError
from eon_gym.errors.checks import one_of

BREAKDOWNS = {"group-size": "by_group_size", "cause": "by_cause", "value": "by_value"}


@dataclass(frozen=True)
class Comparison(Report):
    """The report that `compare` returns. Print it for a table.

    Attributes:
        settings: The settings of the study, with its seeds and number of requests.
        versions: The versions of the software, and the platforms that made the runs.
        results: A `Result` for each agent at the first load, then at the next, and so on.
        published: Others' published figures for the same preset and loads.
    """

    results: tuple[Result, ...]
    published: tuple[dict[str, Any], ...] = ()

    def _parts(self, by: str) -> list[dict[str, Any]]:
        """Return a record for each agent, load, and cause or group size, as `by` says."""
        field = BREAKDOWNS[one_of("breakdown", by, BREAKDOWNS)]
        if not all(getattr(result, field) for result in self.results):
            raise InputError(
                "There is no breakdown by value: the requests have over 64 distinct values, or the "
                "runs were made by an earlier release."
            )
        any_moved = any(result.moves_per_request for result in self.results)
        any_saw = any(result.sees_holding_times for result in self.results)
        return [
            {"agent": result.agent, "load": result.load, **part}
            | ({"sees_holding_times": result.sees_holding_times} if any_saw else {})
            | ({"moves_per_request": result.moves_per_request} if any_moved else {})
            for result in self.results
            for part in getattr(result, field)
        ]

    @or_to_file
    def to_csv(self, by: str | None = None) -> str:
        """Return the report as CSV, with a row for each agent and load.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Args:
            by: "group-size", "cause" or "value" to break blocking down, or None for the summary.

        Returns:
            The text.

        Raises:
            InputError: If `by` is unknown, or the file exists or cannot be written.
        """
        return flat_csv(self._parts(by) if by else self._records(self.results))

    @or_to_file
    def to_latex(self, by: str | None = None) -> str:
        """Return the report's tables as LaTeX that needs no package.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Args:
            by: "group-size", "cause" or "value" to break blocking down, or None for the summary.

        Returns:
            The text.

        Raises:
            InputError: If `by` is unknown, or the file exists or cannot be written.
        """
        return "\n\n".join(table.latex() for table in self._tables(by))

    @or_to_file
    def to_text(self, by: str | None = None) -> str:
        """Return the report's tables for a terminal.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Args:
            by: "group-size", "cause" or "value" to break blocking down, or None for the summary.

        Returns:
            The text.

        Raises:
            InputError: If `by` is unknown, or the file exists or cannot be written.
        """
        return "\n\n".join(map(str, self._tables(by)))

    def _tables(self, by: str | None) -> list[Table]:
        """Return the table of results, and after a summary that of any published figures."""
        return [self._table(by), *([self._published_table()] if self.published and not by else [])]

    def _published_table(self) -> Table:
        """Build the table of others' published figures, with their sources as notes."""
        sources = list(dict.fromkeys(one["source"] for one in self.published))
        rows = [
            [
                one["method"] + HOLDING_MARK * bool(one["sees_holding_times"]),
                f"[{sources.index(one['source']) + 1}]",
                f"{one['load']:g}",
                f"{100 * one['blocking']:g}",
            ]
            for one in self.published
        ]
        notes = [f"[{number}] {source}." for number, source in enumerate(sources, 1)]
        notes += [f"{HOLDING_MARK.strip()} saw holding times."] * any(
            HOLDING_MARK in row[0] for row in rows
        )
        header = ["method", "source", "Erlang", "blocked %"]
        return Table(header, rows, "Published by others, and not run here", notes, text_columns=2)

    def _table(self, by: str | None = None) -> Table:
        """Build the table of the summary or of a breakdown, with its title and notes."""
        title, notes = f"{self._network()}, {self._sampling()}", self._interval_notes()
        header, rows = self._breakdown(by) if by else self._summary()
        if any("<" in cell for row in rows for cell in row[2:]):
            notes.append("< is an upper bound, where nothing was blocked.")
        notes += self._agent_notes(self.results) + self._action_notes()
        if self.settings.get("preset") and not self.published and not by:
            notes.append("We know of no published figure for these settings and loads.")
        loads = self.settings["load"]
        if len(loads) == 1:
            header, rows = [header[0], *header[2:]], [[row[0], *row[2:]] for row in rows]
            title += f" at {loads[0]:g} Erlang" if loads[0] else ""
        table = Table(header, rows, title, notes)
        if not by:
            return with_moves(table, self.results, after=header.index("blocked %") + 1)
        movers = dict.fromkeys(one.agent for one in self.results if one.moves_per_request)
        notes += [f"{agent} moved standing trees." for agent in movers]
        return table

    def _action_notes(self) -> list[str]:
        """Say which actions each agent took, who was all but constant, and the best candidate."""
        notes = []
        for one in self.results:
            who = one.agent + f" at {one.load or 0:g} Erlang" * (len(self.settings["load"]) > 1)
            shares = one.action_shares or {}
            if one.candidate:
                seeds = "this trace" if self.settings["trace"] else "other seeds"
                notes.append(f"{who} is {one.candidate}, chosen on {seeds}.")
            elif one.constant_action:
                but = ", apart from the requests that it turned away" * (one.turned_away > 0)
                notes.append(
                    f"{who} served {shares[one.constant_action]:.1%} of its served requests with "
                    f"one action, {one.constant_action}: it is all but constant{but}."
                )
            elif len(shares) > 1:
                most = ", ".join(f"{name} {share:.0%}" for name, share in [*shares.items()][:3])
                notes.append(f"{who} took {most}{', ...' if len(shares) > 3 else '.'}")
        return notes

    def _summary(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and rows of the main table, with a row for each result."""
        reference = self.settings["reference"]
        header = ["agent", "Erlang", "blocked %", f"− {reference}{self._reference_mark()}"]
        rows = [
            [
                marked(one),
                f"{one.load or 0:g}",
                estimate(one.blocking, one.blocking_ci95, 100),
                "-" if one.agent == reference else _change(one.difference, one.difference_ci95),
                estimate(one.bandwidth_blocking, one.bandwidth_blocking_ci95, 100),
                estimate(one.mean_cost, one.mean_cost_ci95),
                estimate(one.trees_per_request, one.trees_per_request_ci95),
                str(one.turned_away),
            ]
            for one in self.results
        ]
        header += ["bandwidth %", "FS cost", "trees", "turned away"]
        for shown, title, name, paired, scale in (
            ("reward", "reward", "mean_reward", "reward_difference", 1),
            ("request_values", "value blocked %", "value_blocking", "value_difference", 100),
        ):
            if self.settings.get(shown):
                header[4:4] = title, header[3]
                for row, one in zip(rows, map(vars, self.results), strict=True):
                    change = estimate(one[paired], one[f"{paired}_ci95"], scale, "+")
                    mean = estimate(one[name], one[f"{name}_ci95"], scale)
                    row[4:4] = mean, "-" if one["agent"] == reference else change
        return header, rows

    def _breakdown(self, by: str) -> tuple[list[str], list[list[str]]]:
        """Return the header and rows of blocking by cause or by group size."""
        key = by.replace("-", "_")
        rows = [
            [
                part["agent"] + HOLDING_MARK * part.get("sees_holding_times", False),
                f"{part['load'] or 0:g}",
                part[key].replace("_", " ") if by == "cause" else f"{part[key]:g}",
                f"{part['requests']:,}",
                estimate(part["blocking"], part["blocking_ci95"], 100),
            ]
            for part in self._parts(by)
        ]
        return ["agent", "Erlang", by.replace("-", " "), "requests", "blocked %"], rows

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Plot each agent's blocking against load, with 95% intervals.

        Args:
            path: A new .png, .pdf or .svg file.

        Raises:
            InputError: If the file exists, has another suffix, or cannot be written.
        """
        from eon_baselines.display.plots import blocking_figure
        from eon_gym.drawing.style import save_figure

        title = f"{self._network()}, {self._sampling()}, 95% intervals"
        save_figure(blocking_figure(title, curves_of(self)), path)


def _change(value: float | None, interval: Interval | None) -> str:
    """Format a difference in blocking as signed percentage points, with its interval."""
    return estimate(value, interval, 100, "+")


def curves_of(comparison: Comparison) -> dict[str, list[tuple[float, float, Interval]]]:
    """Return each agent's points of (load, blocking, interval), by its name in a legend."""
    curves: dict[str, list[tuple[float, float, Interval]]] = {}
    for one in comparison.results:
        name = in_legend([other for other in comparison.results if other.agent == one.agent])
        curves.setdefault(name, []).append((one.load or 0.0, one.blocking, one.blocking_ci95))
    return curves
