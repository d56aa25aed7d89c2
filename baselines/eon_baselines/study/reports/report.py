"""What both kinds of report share."""

import dataclasses
import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from eon_baselines.study.tally import BATCHES
from eon_baselines.tables import Table
from eon_gym.interface.tools import network_title

FORMAT = 2  # adds "per_run" to format 1, which a report that needs none keeps
_LEAST_HOLDING_TIMES = 5  # that a batch spans, if it is to be independent of the next


@dataclass(frozen=True)
class Report(ABC):
    settings: dict[str, Any]
    versions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return json.loads(self.to_json())

    def to_json(self) -> str:
        content, version = dataclasses.asdict(self), FORMAT if "runs" in self.settings else 1
        for result in content["results"] if version == 1 else ():
            result.pop("per_run", None)
        return json.dumps({"format": version, **content}, allow_nan=False)

    @abstractmethod
    def to_csv(self) -> str: ...

    def to_latex(self) -> str:
        return self._table().latex()

    def to_text(self) -> str:
        return str(self._table())

    def __str__(self) -> str:
        return self.to_text()

    @abstractmethod
    def plot(self, path: str | os.PathLike[str]) -> None: ...

    @abstractmethod
    def _table(self) -> Table: ...

    def _network(self) -> str:
        return network_title(self.settings["topology"])

    def _sampling(self) -> str:
        seeds, requests = self.settings["seeds"], self.settings["requests"]
        if self.settings["trace"]:
            return f"{requests:,} requests of a trace"
        return f"{seeds} seed{'s' * (seeds > 1)} × {requests:,} requests"

    def _interval_notes(self) -> list[str]:
        return [self._sampling_note()] + [
            f"{name} is the mean of {len(runs)} runs, and its interval includes their spread."
            for name, runs in self.settings.get("runs", {}).items()
        ]

    def _sampling_note(self) -> str:
        if self.settings["seeds"] > 1:
            return "± is the 95% interval over seeds."
        loads = self.settings["load"]
        load = max(loads) if isinstance(loads, list) else loads
        is_short = self.settings["requests"] / BATCHES < _LEAST_HOLDING_TIMES * (load or 0)
        doubt = " The batches are short for this load, so it may be too narrow." * is_short
        return f"± is the 95% interval over batch means.{doubt}"
