"""The unicast presets: our baselines, beside every published figure for the same rule."""

from collections.abc import Iterator

from eon_baselines.display.tables import Table
from eon_baselines.reproduction.static import Record, fields_of, shown
from eon_baselines.study.comparison import compare
from eon_baselines.study.published import published_figures
from eon_baselines.study.reports.report import HOLDING_MARK
from eon_gym.interface import PRESETS

AGENTS = (
    *("ksp-ff:5:km", "ksp-ff:50:spectrum", "ff-ksp:50:spectrum"),
    *("mscl:5:spectrum", "mscl:50:spectrum", "least-harm"),
)
PUBLISHED = {
    "earlier RL": ("DeepRMSA", "Reward-RMSA", "GCN-RMSA", "MaskRSA", "PtrNet-RSA"),
    "transformer" + HOLDING_MARK: ("transformer",),
}
_LEAST_SHARE = 0.001


def benchmark_records(preset: str, seeds: int, requests: int, jobs: int | None) -> Iterator[Record]:
    """Run a preset's baselines, and yield each result beside any published figure."""
    usual, figures = float(PRESETS[preset]["load"]), _figures(preset)
    theirs = {(one["agent"], one["load"]): one for one in figures if one["agent"]}
    wanted = dict.fromkeys([*((agent, usual) for agent in AGENTS), *theirs])
    for agent in dict.fromkeys(agent for agent, _ in wanted):
        loads = sorted(load for name, load in wanted if name == agent)
        sampling: Record = {"seeds": seeds, "requests": requests, "jobs": jobs}
        for one in compare(agent, reference=agent, preset=preset, load=loads, **sampling).results:
            figure = theirs.get((agent, one.load), {})
            record = {"preset": preset} | fields_of(one)
            yield record | {"published": figure.get("blocking"), "source": figure.get("source")}


def _figures(preset: str) -> list[Record]:
    """Return the published figures for a preset."""
    return [one for one in published_figures() if one["preset"] == preset]


def benchmark_tables(records: list[Record]) -> list[Table]:
    """Tabulate blocking on each preset, and its agreement with the published figures."""
    usual = {
        (one["agent"], one["preset"]): shown(one, "blocking", 100)
        for one in records
        if one["load"] == PRESETS[one["preset"]]["load"]
    }
    rows = [[agent, *(usual[agent, preset] for preset in PRESETS)] for agent in AGENTS]
    rows += published_rows()
    header = ["agent", *(f"{preset}, {parts['load']}" for preset, parts in PRESETS.items())]
    title = "Blocked % on the presets, each at its load in Erlang"
    return [
        Table(header, rows, title, [f"{HOLDING_MARK.strip()} saw holding times."]),
        _agreement(records),
    ]


def least_published(preset: str, methods: tuple[str, ...]) -> float | None:
    """Return the lowest blocking published for these methods at the preset's load, if any."""
    at_load = (one for one in _figures(preset) if one["load"] == PRESETS[preset]["load"])
    return min((one["blocking"] for one in at_load if one["method"] in methods), default=None)


def published_rows() -> list[list[str]]:
    """Return a table row of published blocking, in percent, for each preset."""
    rows = []
    for name, methods in PUBLISHED.items():
        figures = (least_published(preset, methods) for preset in PRESETS)
        rows.append([f"published: {name}", *(f"{100 * one:g}" if one else "-" for one in figures)])
    return rows


def _agreement(records: list[Record]) -> Table:
    """Tabulate how closely our blocking agrees with the published figures.

    Where little is blocked, a published figure rests on a handful of requests.
    """
    series: dict[tuple[str, str], list[Record]] = {}
    for one in records:
        if (one["published"] or 0) >= _LEAST_SHARE:
            series.setdefault((one["preset"], one["agent"]), []).append(one)
    rows = []
    for (preset, agent), points in series.items():
        nearest = min(points, key=lambda one: abs(one["load"] - PRESETS[preset]["load"]))
        ratios = [one["blocking"] / one["published"] for one in points]
        row = [preset, agent, f"{nearest['load']:g}"]
        row += [shown(nearest, "blocking", 100), f"{100 * nearest['published']:g}"]
        loads = f"{points[0]['load']:g} to {points[-1]['load']:g}"
        rows.append([*row, loads, f"{min(ratios):.2f} to {max(ratios):.2f}"])
    header = ["preset", "agent", "Erlang", "blocked %", "published"]
    header += ["all loads", "ours / published"]
    notes = [f"Published figures below {_LEAST_SHARE:.1%} are left out here, and kept in the CSV."]
    return Table(header, rows, "Beside the published figures for the same rule", notes, 2)
