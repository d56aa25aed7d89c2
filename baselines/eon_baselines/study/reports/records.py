"""A comparison's results as flat records, from which its tables, plots and frames are made."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from eon_baselines.study.reports.measures import MEASURES, Measure, breakdown_named, metric_columns
from eon_baselines.study.reports.report import used_fields
from eon_baselines.study.results import Result
from eon_baselines.study.statistics import MAX_VALUES
from eon_baselines.study.sweep import label_text
from eon_gym import InputError

Record = dict[str, Any]
#: The values of these are names, which need no label.
_SELF_EXPLAINING = ("topology", "preset", "cause", "modulation", "action")


class Records:
    """A record for each result, or for each class of each result if `by` names a breakdown.

    Attributes:
        rows: The records. Each has the agent, the swept settings, the load, and any class.
        breakdown: The breakdown, or None.
        measures: How to show each field that is a measure.
        metrics: The fields of the user's metrics, each followed by that of its paired difference.
        keys: The fields, besides the agent and the class, that tell one record from another.
    """

    def __init__(self, settings: dict[str, Any], results: Sequence[Result], by: object) -> None:
        self.breakdown = breakdown_named(by) if by else None
        swept, self.metrics = [*settings.get("sweep", ())], list[str]()
        is_load_swept = len(settings["load"]) > 1 and settings.get("load_is", "swept") == "swept"
        self.keys = swept + ["load"] * is_load_swept
        if self.breakdown:
            self.measures, self.rows = self.breakdown.measures, self._parts(results)
            return
        self.measures = dict(MEASURES)
        pairs = zip(results, used_fields(results), strict=True)
        self.rows = [_place(result) | fields for result, fields in pairs]
        taken = [*swept, *(one.name for one in dataclasses.fields(Result))]
        for name, column in metric_columns(results[0].metrics, taken).items():
            self._add_metric(results, name, column)

    def _add_metric(self, results: Sequence[Result], name: str, column: str) -> None:
        """Add the fields of one of the user's metrics and of its paired difference."""
        paired, text = f"{column}_difference", name.replace("{}", "{ }")
        self.metrics += [column, paired]
        self.measures[column] = Measure(text, text)
        self.measures[paired] = Measure(f"{text} − {{}}", f"{text} − that of {{}}", is_paired=True)
        for row, result in zip(self.rows, results, strict=True):
            for field, source in ((column, "metrics"), (paired, "metrics_difference")):
                row[field] = getattr(result, source)[name]
                row[f"{field}_ci95"] = getattr(result, f"{source}_ci95")[name]

    def _parts(self, results: Sequence[Result]) -> list[Record]:
        """Return a record for each class of each result."""
        assert self.breakdown
        key, rows = self.breakdown.key, []
        marks = [
            name
            for name in ("sees_holding_times", "moves_per_request")
            if any(getattr(result, name) for result in results)
        ]
        for result in results:
            parts = getattr(result, self.breakdown.field) or ()
            if isinstance(parts, dict):
                parts = [{key: name, "share": share} for name, share in parts.items()]
            if not parts and key == "value":
                raise InputError(
                    f"There is no breakdown by value: the requests have over {MAX_VALUES} distinct "
                    "values, or the runs were made by an earlier release."
                )
            rows += [_place(result) | one | {k: getattr(result, k) for k in marks} for one in parts]
        if not rows:
            raise InputError(
                f"No result has a breakdown by {key}: nothing was served, the runs were made by an "
                "earlier release, or the agents are builders, which take no actions."
            )
        return rows


def _place(result: Result) -> Record:
    """Return the fields that say whose result this is, and at which point."""
    return {"agent": result.agent, **result.point, "load": result.load}


def place_text(record: Record, keys: Sequence[str]) -> str:
    """Name a record's point by these of its fields, as in "alpha = 0.1, 250 Erlang"."""
    forms = dict.fromkeys(_SELF_EXPLAINING, "{1}") | {"load": "{1} Erlang"}
    return ", ".join(forms.get(key, "{} = {}").format(key, label_text(record[key])) for key in keys)
