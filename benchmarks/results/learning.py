"""What each stage of training earned, and what the graph network learns from the raw state."""

from typing import Any

from eon_baselines.display.tables import Table
from results.neural import CROWDED
from results.pages import ROOT, UNSEEN, blocked, change, column, fresh_column, rows, write_table

POLICIES = ROOT / "benchmarks" / "policies"
_UNICAST = {"preset": "deeprmsa-nsfnet"}
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("neural", "deeprmsa-nsfnet, 250", _UNICAST),
    ("neural", "nsfnet, 270", CROWDED),
    ("neural-timed", "deeprmsa-nsfnet, 250", _UNICAST),
    ("neural-timed", "nsfnet, 270", CROWDED),
    ("neural-retune", "nsfnet, 300", {"load": 300}),
]


def write_ablations() -> None:
    body = []
    for name, title, settings in CASES:
        stages = {stage: POLICIES / name / stage for stage in ("start", "linear")} | {name: name}
        by_start, by_linear = (
            fresh_column(stages, one, requests=30_000, **settings) for one in ("start", "linear")
        )
        gains = change(by_start["linear"]), change(by_linear[name])
        body.append([f"`{name}`", title, *map(blocked, by_start.values()), *gains])
    header = ["Policy", "Problem, Erlang", "Before RL", "Linear", "Shipped", "Search, %", "PPO, %"]
    write_table("docs/results.md", "ablations", Table(header, body, text_columns=2))


def write_graph() -> None:
    rule, presets = "ksp-ff:5:spectrum", {"deeprmsa-nsfnet": "", "deeprmsa-cost239": UNSEEN}
    agents = {rule: rule, "mscl:5:spectrum": "mscl:5:spectrum", "graph": POLICIES / "graph"}
    columns = [column(agents, rule, preset=preset, requests=10_000) for preset in presets]
    body = [
        *rows("Blocked, %", agents, columns, blocked),
        *rows(f"Against `{rule}`, %", ["graph"], columns, change),
    ]
    header = ["Preset", *(preset + mark for preset, mark in presets.items())]
    write_table("docs/results.md", "graph", Table(header, body))
