"""A comparison's tables: long, with a row for each record, or wide, with one for each agent."""

from collections.abc import Sequence
from typing import Any

from eon_baselines.display.tables import Table
from eon_baselines.study.reports.records import Record, Records, place_text
from eon_baselines.study.reports.report import HOLDING_MARK
from eon_baselines.study.results import Result
from eon_baselines.study.sweep import label_text
from eon_gym.errors.checks import one_of, several

#: A header and rows.
Cells = tuple[list[str], list[list[str]]]
_OF_SESSIONS = (
    *("join_blocking", "restored_share", "served_share", "interruptions_per_request"),
    *("penalty", "penalty_difference"),
)
_LOAD_NOTES = {
    "fixed": "The load is the same at every point.",
    "swept": "Every point is run at each of the loads.",
    "by network": "No load was given, so each network runs at its own default load.",
}


def chosen_columns(records: Records, columns: object, wide: bool) -> list[str]:
    """Check the argument `columns`, and return the fields that a table shows."""
    if columns is not None:
        names = [columns] if isinstance(columns, str) else several("columns", columns)
        return [one_of("column", name, records.measures) for name in names]
    first = next(iter(records.measures))
    if wide or records.breakdown:
        return ["requests", first] if not wide and "requests" in records.measures else [first]
    rows, shown = records.rows, ["blocking"]
    if "penalty" in rows[0]:
        return shown + [name for name in _OF_SESSIONS if name in rows[0]] + records.metrics
    shown += ["moves_per_request"] * any(one.get("moves_per_request") for one in rows)
    shown += ["difference"]
    if any(one.get("value_blocking") not in (None, one["blocking"]) for one in rows):
        shown += ["value_blocking", "value_difference"]
    if any("mean_reward" in one for one in rows):
        shown += ["mean_reward", "reward_difference"]
    usual = ["bandwidth_blocking", "mean_cost", "trees_per_request", "turned_away"]
    return shown + records.metrics + usual


def _agent(record: Record) -> str:
    return record["agent"] + HOLDING_MARK * record.get("sees_holding_times", False)


def _headers(records: Records, columns: Sequence[str], reference: str) -> list[str]:
    return [records.measures[name].header.replace("{}", reference) for name in columns]


def _cells(records: Records, record: Record, columns: Sequence[str], reference: str) -> list[str]:
    return [records.measures[name].cell(record, name, reference) for name in columns]


def _class_text(key: str, value: object) -> str:
    return label_text(value).replace("_", " ") if key == "cause" else label_text(value)


def long_cells(records: Records, columns: Sequence[str], reference: str, mark: str) -> Cells:
    """Lay out a row for each record. `mark` follows the reference agent's name in a header."""
    keys = [key for key in records.keys if key != "load"]
    keys += ["load"] * (len({one["load"] for one in records.rows}) > 1)
    titles = ["Erlang" if key == "load" else key for key in keys]
    if records.breakdown:
        keys.append(records.breakdown.key)
        titles.append(records.breakdown.key.replace("_", " "))
    rows = [
        [
            _agent(one),
            *(_class_text(key, one[key]) for key in keys),
            *_cells(records, one, columns, reference),
        ]
        for one in records.rows
    ]
    return ["agent", *titles, *_headers(records, columns, reference + mark)], rows


def wide_cells(records: Records, columns: Sequence[str], reference: str, mark: str) -> Cells:
    """Lay out a row for each agent, with the columns repeated for each point and class."""
    keys = records.keys + ([records.breakdown.key] if records.breakdown else [])
    found = {(_agent(one), place_text(one, keys)): one for one in records.rows}
    agents, places = (dict.fromkeys(part) for part in zip(*found, strict=True))
    titles = _headers(records, columns, reference + mark)
    is_single = len(titles) == 1 and bool(keys)
    header = [
        place if is_single else ": ".join(filter(None, (place, title)))
        for place in places
        for title in titles
    ]
    rows = [[agent] for agent in agents]
    for row in rows:
        for place in places:
            record = found.get((row[0], place))
            row += _cells(records, record, columns, reference) if record else ["-"] * len(columns)
    return [titles[0] if is_single else "agent", *header], rows


def load_notes(settings: dict[str, Any], results: Sequence[Result]) -> list[str]:
    """Say how the load of a sweep was set."""
    if "sweep" not in settings or not any(settings["load"]):
        return []
    note = _LOAD_NOTES[settings["load_is"]]
    if settings["load_is"] == "by network":
        networks = [key for key in ("preset", "topology") if key in settings["sweep"]]
        loads = dict.fromkeys(
            f"{' on '.join(label_text(one.point[key]) for key in networks)} {one.load:g}"
            for one in results
            if one.load
        )
        note = f"{note[:-1]}: {', '.join(loads)} Erlang."
    return [note]


def action_notes(results: Sequence[Result], keys: Sequence[str], on_trace: bool) -> list[str]:
    """Say which actions each agent took, who was all but constant, and the best candidate."""
    notes = []
    for one in results:
        place = place_text(one.point | {"load": one.load}, keys)
        who, shares = f"{one.agent} at {place}" if place else one.agent, one.action_shares or {}
        has_other_events = one.join_blocking is not None or one.restored_share is not None
        if one.candidate:
            seeds = "this trace" if on_trace else "other seeds"
            notes.append(f"{who} is {one.candidate}, chosen on {seeds}.")
        elif one.constant_action:
            but = ", apart from the requests that it turned away" * (one.turned_away > 0)
            notes.append(
                f"{who} served {shares[one.constant_action]:.1%} of its served requests with one "
                f"action, {one.constant_action}: it is all but constant{but}."
            )
        elif len(shares) > (0 if has_other_events else 1) and not keys:
            most = ", ".join(f"{name} {share:.0%}" for name, share in [*shares.items()][:3])
            took = "served arrivals with" if has_other_events else "took"
            notes.append(f"{who} {took} {most}{', ...' if len(shares) > 3 else '.'}")
    return notes


def published_table(published: Sequence[Record]) -> Table:
    """Build the table of others' published figures, with their sources as notes."""
    sources = list(dict.fromkeys(one["source"] for one in published))
    rows = [
        [
            one["method"] + HOLDING_MARK * bool(one["sees_holding_times"]),
            f"[{sources.index(one['source']) + 1}]",
            f"{one['load']:g}",
            f"{100 * one['blocking']:g}",
        ]
        for one in published
    ]
    notes = [f"[{number}] {source}." for number, source in enumerate(sources, 1)]
    if any(HOLDING_MARK in row[0] for row in rows):
        notes.append(f"{HOLDING_MARK.strip()} saw holding times.")
    header = ["method", "source", "Erlang", "blocked %"]
    return Table(header, rows, "Published by others, and not run here", notes, text_columns=2)
