"""What both kinds of report share."""

import dataclasses
import functools
import json
import os
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eon_baselines.display.tables import Table
from eon_baselines.study.results import Result
from eon_baselines.study.statistics import BATCHES
from eon_gym.errors.checks import takes
from eon_gym.files.writing import write_text
from eon_gym.interface import ENVIRONMENTS, settings_class
from eon_gym.network.loading import network_title

FORMAT = 4
_MOVES = ("moves_per_request", "moves_per_request_ci95")
_FIELDS = [one.name for one in dataclasses.fields(Result)]
#: The fields that each file format adds. A report is written in the oldest format that holds it.
_ADDED = {
    2: ("published", "per_run", "sees_holding_times", *_MOVES),
    3: tuple(_FIELDS[_FIELDS.index("value_blocking") : _FIELDS.index("join_blocking")]),
    4: tuple(_FIELDS[_FIELDS.index("join_blocking") :]),
}
_PHYSICAL = ("impairments", "splitters", "transmitters")
_OF_SESSIONS = ("join_rate", "leave_rate", "failure_rate", "protection")
HOLDING_MARK = " †"  # marks an agent that saw holding times
_LEAST_HOLDING_TIMES = 5  # that a batch spans, if it is to be independent of the next


def or_to_file(form: Callable[..., str]) -> Callable[..., str]:
    """Let a method that returns text also write it to a new file, given first or as `path`."""

    @functools.wraps(form)
    def write(report: object, *given: Any, path: Any = None, **options: Any) -> str:
        first = given[0] if given and path is None else None
        is_breakdown = isinstance(first, str) and takes(form, 2) and not Path(first).suffix
        if isinstance(first, str | os.PathLike) and not is_breakdown:
            path, given = first, given[1:]
        text = form(report, *given, **options)
        if path is not None:
            write_text(Path(path), text.rstrip("\n") + "\n")
        return text

    return write


@dataclass(frozen=True)
class Report(ABC):
    """The base of `Comparison` and `Capacity`, which writes their JSON, titles and notes."""

    settings: dict[str, Any]
    versions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        """Return the whole report as plain data.

        Returns:
            The content of `to_json`, as dicts and lists.
        """
        return json.loads(self.to_json())

    @or_to_file
    def to_json(self) -> str:
        """Return the whole report as JSON, which `load_results` reads back.

        A new file's path may be given as the first argument or as `path=`. The text is then also
        written to that file.

        Returns:
            The text.

        Raises:
            InputError: If the file exists or cannot be written.
        """
        content = dataclasses.asdict(self)
        parts = [content, *content["results"], content.get("ceiling") or {}]
        version = FORMAT
        while version > 1 + ("runs" in self.settings):
            added = [(part, name) for part in parts for name in _ADDED[version] if name in part]
            if any(part[name] for part, name in added):
                break
            for part, name in added:
                del part[name]
            version -= 1
        return json.dumps({"format": version, **content}, allow_nan=False)

    @abstractmethod
    def _tables(self) -> list[Table]:
        """Return the report's usual tables."""

    def __str__(self) -> str:
        return "\n\n".join(map(str, self._tables()))

    def _repr_html_(self) -> str:
        """Return the report's tables as Jupyter shows them."""
        return "\n".join(table.html() for table in self._tables())

    def _at_points(self, key: str) -> list[Any]:
        """Return a setting's values at the points of a sweep if they differ, or its one value."""
        points = self.settings.get("points", [{}])
        return [one[key] for one in points] if key in points[0] else [self.settings.get(key)]

    def _network(self) -> str:
        """Name the topology or preset for a title, with any changes and physical settings."""
        networks = ", ".join(dict.fromkeys(map(network_title, self._at_points("topology"))))
        preset = self.settings.get("preset")
        changed = dict.fromkeys(n for one in self._at_points("preset_changed") for n in one or ())
        others = ", ".join(name for name in changed if name not in ("network", *_PHYSICAL))
        name = f"{preset} on {networks}" if preset and "network" in changed else preset or networks
        physical = [
            f"{key} {' '.join(map(str, one)) or 'none' if isinstance(one, list | tuple) else one}"
            for key in (*_PHYSICAL, *_OF_SESSIONS)
            if (one := self.settings.get(key)) is not None
        ]
        name = f"{name} with other {others}" if others else name
        return f"{name} ({'; '.join(physical)})" if physical else name

    def _environments(self) -> dict[str, list[dict[str, Any]]]:
        """Return where each agent acted, at any point, if that is not the study's environment."""
        places = defaultdict[str, list[dict[str, Any]]](list)
        for at_point in self._at_points("environments"):
            for name, found in (at_point or {}).items():
                places[name] += found
        return places

    def _agent_notes(self, results: Sequence[Any]) -> list[str]:
        """Return notes on who acted in another environment, and on who saw holding times."""
        notes = [
            f"{name} acts in " + " or ".join(dict.fromkeys(map(_describe_env, places))) + "."
            for name, places in self._environments().items()
        ]
        any_saw = any(one.sees_holding_times for one in results) or self._reference_mark()
        return notes + [f"{HOLDING_MARK.strip()} saw holding times."] * bool(any_saw)

    def _reference_mark(self) -> str:
        """Return the dagger if the reference agent saw holding times, or else ""."""
        places = self._environments().get(self.settings.get("reference", ""), ())
        return HOLDING_MARK * any(place.get("show_holding") for place in places)

    def _counted(self) -> list[list[int]]:
        """Return the fewest and the most requests that a run counted, at each point."""
        points = (self.settings | one for one in self.settings.get("points", [{}]))
        return [one.get("counted") or [one["requests"]] * 2 for one in points]

    @abstractmethod
    def _highest_load(self) -> float:
        """Return the highest load that a result is for, or 0 if none has a load."""

    def _sampling(self) -> str:
        """Say how many seeds and requests were run, for a title."""
        seeds = " or ".join(f"{one:,}" for one in dict.fromkeys(self._at_points("seeds")))
        spans = (" to ".join(f"{one:,}" for one in dict.fromkeys(span)) for span in self._counted())
        requests = " or ".join(dict.fromkeys(spans))
        if all(self._at_points("trace")):
            return f"{requests} requests of a trace"
        return f"{seeds} seed{'s' * (seeds != '1')} × {requests} requests"

    def _interval_notes(self) -> list[str]:
        """Return the notes that say what the table's intervals cover."""
        return [self._sampling_note()] + [
            f"{name} is the mean of {len(runs)} runs, and its interval includes their spread."
            for name, runs in self.settings.get("runs", {}).items()
        ]

    def _sampling_note(self) -> str:
        """Say whether the intervals are over seeds or batches, and if batches are too short."""
        if max(seeds := self._at_points("seeds")) > 1:
            return f"± is the 95% interval over seeds{', or batches of a trace' * (1 in seeds)}."
        is_short = min(self._counted())[0] / BATCHES < _LEAST_HOLDING_TIMES * self._highest_load()
        warning = " The batches are short for this load, so it may be too narrow." * is_short
        return f"± is the 95% interval over batch means.{warning}"


def used_fields(results: Sequence[object]) -> list[dict[str, Any]]:
    """Return results as dicts for a CSV, without the optional fields that none uses."""
    unused = [n for n in _ADDED[2] if not any(getattr(one, n, None) for one in results)]
    newer = _ADDED[3] + _ADDED[4]
    unused += [n for n in newer if all(getattr(one, n, None) is None for one in results)]
    unused += [name for name in _ADDED[3] if name.startswith("metrics") or name.endswith("shares")]
    return [{k: v for k, v in vars(one).items() if k not in unused} for one in results]


def _describe_env(place: dict[str, Any]) -> str:
    """Format an environment's id and its own settings, for a note."""
    usual = settings_class(place["env"]) if place["env"] in ENVIRONMENTS else None
    own = {name: value for name, value in place.items() if name != "env"}
    settings = ", ".join(f"{k}={v}" for k, v in own.items() if v or v != getattr(usual, k, None))
    return f"{place['env']} ({settings})" if settings else place["env"]


def in_legend(results: Sequence[Any]) -> str:
    """Return an agent's name for a legend, with the range of its moves per request."""
    moves = sorted(one.moves_per_request for one in results)
    span = " to ".join(dict.fromkeys(f"{count:.2g}" for count in (moves[0], moves[-1])))
    return marked(results[0]) + f" ({span} moves)" * (moves[-1] > 0)


def marked(result: Any) -> str:
    """Return an agent's name, with a dagger if it saw holding times."""
    return result.agent + HOLDING_MARK * result.sees_holding_times
