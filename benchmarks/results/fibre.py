"""The load that two rules and a trained policy carry in two bands, and in seven cores."""

from pathlib import Path
from typing import Any

import eon_baselines
from eon_baselines.display.tables import Table, estimate
from results.pages import STUDY, write_table

#: Each problem's title, and its settings with a load at which least-loss blocks about 1%.
PROBLEMS: dict[str, tuple[str, dict[str, Any]]] = {
    "bands": ('`nsfnet`, `"C+L"`', {"bands": "C+L", "load": 1450}),
    "cores": (
        "`dt14`, 7 cores",
        {"topology": "dt14", "cores": "7:crosstalk=actual,coupling_per_m=3.78e-9", "load": 4000},
    ),
}
_TRAINING_REQUESTS = 600_000
_SAMPLING: dict[str, Any] = {"seeds": 5, "requests": 30_000}


def _trained(name: str, settings: dict[str, Any]) -> Path:
    """Train a policy for a problem, or finish the run that is there."""
    run: Path = STUDY["out"] / f"fibre-{name}"
    options: dict[str, Any] = {"resume": run.exists(), "progress": True, "jobs": STUDY.get("jobs")}
    warm_up = 5 * settings["load"]  # half the usual, since each of 64 sub-environments has one
    return eon_baselines.train(
        run, requests=_TRAINING_REQUESTS, warm_up=warm_up, **options, **settings
    )


def row(name: str) -> list[str]:
    """Return a problem's title, and the load that each agent carries at 1% blocking."""
    title, settings = PROBLEMS[name]
    agents = ["n-dlfc", "least-loss", _trained(name, settings)]
    report = eon_baselines.capacity(agents, ceiling=False, **STUDY, **_SAMPLING, **settings)
    return [title, *(estimate(one.load, one.load_ci95) for one in report.results)]


def write() -> None:
    header = ["Erlang at 1% blocking", "`n-dlfc`", "`least-loss`", "Trained for it"]
    write_table("docs/results.md", "fibre", Table(header, [*map(row, PROBLEMS)]))
