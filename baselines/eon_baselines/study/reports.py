"""What `compare` and `capacity` return, in each form: text, JSON, CSV, LaTeX and a plot."""

import dataclasses
import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eon_baselines.study.intervals import Interval
from eon_baselines.study.results import Result
from eon_baselines.study.store import digest
from eon_baselines.tables import Table, estimate, flat_csv
from eon_gym.errors import one_of
from eon_gym.files.stored import read_versioned
from eon_gym.files.text import error_at
from eon_gym.files.writing import write_text
from eon_gym.network.loading import network_title

FORMAT = 1
BREAKDOWNS = {"group-size": "by_group_size", "cause": "by_cause"}


@dataclass(frozen=True)
class _Report(ABC):
    settings: dict[str, Any]
    versions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return json.loads(self.to_json())

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, **dataclasses.asdict(self)}, allow_nan=False)

    @abstractmethod
    def to_csv(self) -> str: ...

    def to_latex(self) -> str:
        return self._table().latex()

    def __str__(self) -> str:
        return str(self._table())

    @abstractmethod
    def _table(self) -> Table: ...

    def _network(self) -> str:
        return network_title(self.settings["topology"])

    def _sampling(self) -> str:
        seeds, requests = self.settings["seeds"], self.settings["requests"]
        if self.settings["trace"]:
            return f"{requests:,} requests of a trace"
        return f"{seeds} seed{'s' * (seeds > 1)} × {requests:,} requests"

    def _interval_note(self) -> str:
        over = "seeds" if self.settings["seeds"] > 1 else "batch means"
        return f"± is the 95% interval over {over}."


@dataclass(frozen=True)
class Comparison(_Report):
    """Print it for a table. `by` is "group-size" or "cause", for a breakdown of blocking."""

    results: tuple[Result, ...]  # for each load, each agent

    def _parts(self, by: str) -> list[dict[str, Any]]:
        field = BREAKDOWNS[one_of("breakdown", by, BREAKDOWNS)]
        return [
            {"agent": result.agent, "load": result.load, **part}
            for result in self.results
            for part in getattr(result, field)
        ]

    def to_csv(self, by: str | None = None) -> str:
        return flat_csv(self._parts(by) if by else map(vars, self.results))

    def to_latex(self, by: str | None = None) -> str:
        return self._table(by).latex()

    def to_text(self, by: str | None = None) -> str:
        return str(self._table(by))

    def _table(self, by: str | None = None) -> Table:
        title, notes = f"{self._network()}, {self._sampling()}", [self._interval_note()]
        header, rows = self._breakdown(by) if by else self._summary()
        if any("<" in cell for row in rows for cell in row[2:]):
            notes.append("< is an upper bound, where nothing was blocked.")
        loads = self.settings["load"]
        if len(loads) == 1:
            header, rows = [header[0], *header[2:]], [[row[0], *row[2:]] for row in rows]
            title += f" at {loads[0]:g} Erlang" if loads[0] else ""
        return Table(header, rows, title, notes)

    def _summary(self) -> tuple[list[str], list[list[str]]]:
        reference = self.settings["reference"]
        header = [
            "agent",
            "Erlang",
            "blocked %",
            f"− {reference}",
            "bandwidth %",
            "FS cost",
            "trees",
        ]
        rows = [
            [
                one.agent,
                f"{one.load or 0:g}",
                estimate(one.blocking, one.blocking_ci95, 100),
                estimate(
                    None if one.agent == reference else one.difference,
                    one.difference_ci95,
                    100,
                    "+",
                ),
                estimate(one.bandwidth_blocking, one.bandwidth_blocking_ci95, 100),
                estimate(one.mean_cost, one.mean_cost_ci95),
                estimate(one.trees_per_request, one.trees_per_request_ci95),
                str(one.turned_away),
            ]
            for one in self.results
        ]
        return [*header, "turned away"], rows

    def _breakdown(self, by: str) -> tuple[list[str], list[list[str]]]:
        key = by.replace("-", "_")
        rows = [
            [
                part["agent"],
                f"{part['load'] or 0:g}",
                str(part[key]).replace("_", " "),
                f"{part['requests']:,}",
                estimate(part["blocking"], part["blocking_ci95"], 100),
            ]
            for part in self._parts(by)
        ]
        return ["agent", "Erlang", by.replace("-", " "), "requests", "blocked %"], rows

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Blocking against load, as PNG, PDF or SVG."""
        from eon_baselines.plots import blocking_figure
        from eon_gym.drawing.style import save_figure

        title = f"{self._network()}, {self._sampling()}, 95% intervals"
        save_figure(blocking_figure(title, curves_of(self)), path)


def curves_of(comparison: Comparison) -> dict[str, list[tuple[float, float, Interval]]]:
    curves: dict[str, list[tuple[float, float, Interval]]] = {}
    for one in comparison.results:
        curves.setdefault(one.agent, []).append((one.load or 0.0, one.blocking, one.blocking_ci95))
    return curves


@dataclass(frozen=True)
class CarriedLoad:
    agent: str
    load: float | None  # in Erlang; None if no load gives the target
    load_ci95: Interval | None
    points: tuple[dict[str, Any], ...]  # each load that was run on all seeds, with its blocking


@dataclass(frozen=True)
class Capacity(_Report):
    """Print it for a table."""

    results: tuple[CarriedLoad, ...]
    ceiling: CarriedLoad | None  # an estimate for any policy

    def _all(self) -> list[CarriedLoad]:
        return [*self.results, *filter(None, [self.ceiling])]

    def to_csv(self) -> str:
        return flat_csv(map(vars, self._all()))

    def _table(self) -> Table:
        rows = [
            [one.agent, estimate(one.load, one.load_ci95) if one.load else "none"]
            for one in self._all()
        ]
        target = f"{100 * self.settings['target']:g}%"
        notes = [self._interval_note()]
        if self.ceiling:
            notes.append("No policy can pass the ceiling, and none need come near it.")
        if not all(one.load for one in self._all()):
            notes.append(
                f"none: no load was found that gives {target}. Is everything within reach?"
            )
        title = f"{self._network()}, load carried at {target} blocking, {self._sampling()}"
        return Table(["agent", "Erlang"], rows, title, notes)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Blocking against load near each agent's capacity, as PNG, PDF or SVG."""
        from eon_baselines.plots import blocking_figure
        from eon_gym.drawing.style import save_figure

        curves = {
            one.agent: [(at["load"], at["blocking"], at["blocking_ci95"]) for at in one.points]
            for one in self.results
        }
        title = f"{self._network()}, {self._sampling()}, 95% intervals"
        ceiling = self.ceiling.load if self.ceiling else None
        save_figure(blocking_figure(title, curves, self.settings["target"], ceiling), path)


def save_in_study(report: Comparison | Capacity, out: str | os.PathLike[str] | None) -> None:
    """Write a report's three forms into a study's folder, under a name that no other has."""
    if out is not None:
        kind = "compare" if isinstance(report, Comparison) else "capacity"
        forms = {"json": report.to_json(), "csv": report.to_csv(), "tex": report.to_latex()}
        for suffix, text in forms.items():
            path = Path(out) / f"{kind}-{digest(forms['json'])[:8]}.{suffix}"
            if not path.exists():
                write_text(path, text.rstrip("\n") + "\n")


def load_results(path: str | os.PathLike[str]) -> Comparison | Capacity:
    """The JSON of `compare` or `capacity`, as the object that they return."""
    content = read_versioned(Path(path), "result", FORMAT)
    try:
        common = content["settings"], content["versions"]
        if "ceiling" not in content:
            return Comparison(*common, tuple(Result(**_tuples(one)) for one in content["results"]))
        results = tuple(CarriedLoad(**_tuples(one)) for one in content["results"])
        return Capacity(
            *common, results, content["ceiling"] and CarriedLoad(**_tuples(content["ceiling"]))
        )
    except (AttributeError, KeyError, TypeError) as error:
        raise error_at(path, None, f"the result is damaged ({error!r}).") from None


def _tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _tuples(item) for name, item in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
