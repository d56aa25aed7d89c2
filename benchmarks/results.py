"""Makes the results tables and the plot again, and writes them into the README and the docs.

Finished runs are kept in runs/results, so it can be stopped and started. Remove that folder after
a change to the engine.
"""

import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import eon_baselines
import eon_gym
from eon_baselines.tables import Table, estimate

ROOT = Path(__file__).parents[1]
#: Each network, with a load at which least-loss blocks about 1%.
LOADS = {"nsfnet": 250, "dt14": 535, "usb28": 275, "cost239": 550, "jpn48": 390, "usnet24": 580}
HAND_RULES = ("n-dlfc", "f-n-dlfc", "random", "priced", "least-loss", "snug", "balanced")
HEADLINE_RULES = ("n-dlfc", "random", "least-loss")
POLICIES = ("pretrained", "learned")
STUDY: dict[str, Any] = {"out": ROOT / "runs" / "results", "progress": True}


def results(reference: str) -> list[dict[str, eon_baselines.Result]]:
    """For each network, each agent's result."""
    agents = [*HAND_RULES, *POLICIES]
    reports = (
        eon_baselines.compare(agents, topology=name, load=load, reference=reference, **STUDY)
        for name, load in LOADS.items()
    )
    return [{result.agent: result for result in report.results} for report in reports]


def change(result: eon_baselines.Result) -> str:
    low, high = result.relative_difference_ci95 or (0, 0)
    verdict = "" if high < 0 else " (loses)" if low > 0 else " (tie)"
    return estimate(result.relative_difference, (low, high), 100, "+") + verdict


def rows(
    title: str,
    agents: tuple[str, ...],
    networks: list[dict[str, eon_baselines.Result]],
    cell: Callable[[eon_baselines.Result], str],
) -> list[list[str]]:
    body = [[f"`{agent}`", *(cell(network[agent]) for network in networks)] for agent in agents]
    return [[f"**{title}**", *[""] * len(networks)], *body]


def blocked(result: eon_baselines.Result) -> str:
    return estimate(result.blocking, result.blocking_ci95, 100)


def by_network(body: list[list[str]]) -> Table:
    return Table(["Network, Erlang", *(f"{name}, {load}" for name, load in LOADS.items())], body)


def carried_loads() -> Table:
    report = eon_baselines.capacity(["n-dlfc", "least-loss", *POLICIES], **STUDY)
    found = {f"`{one.agent}`": one for one in report.results} | {"Ceiling": report.ceiling}
    cells = [estimate(one.load, one.load_ci95) if one else "-" for one in found.values()]
    return Table(["", *found], [["Erlang", *cells]])


def write_table(page: str, mark: str, table: Table) -> None:
    marked = re.compile(rf"(?<=<!-- {mark} -->\n).*(?=<!-- end of {mark} -->)", re.DOTALL)
    path = ROOT / page
    path.write_text(marked.sub(lambda _: table.markdown() + "\n", path.read_text("utf-8")), "utf-8")


def write_plot() -> None:
    agents = ["n-dlfc", "random", "priced", "least-loss", *POLICIES]
    sweep = eon_baselines.compare(agents, load=[220, 240, 260, 280, 300], requests=50_000, **STUDY)
    with tempfile.TemporaryDirectory(dir=ROOT / "docs") as folder:
        sweep.plot(Path(folder, "blocking.png"))
        Path(folder, "blocking.png").replace(ROOT / "docs" / "blocking.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", eon_gym.AssumptionWarning)  # that a network is unseen
    paired = results("least-loss")
    headline = rows("Blocked, %", (*HEADLINE_RULES, *POLICIES), paired, blocked)
    details = [
        *rows("Blocked, %", (*HAND_RULES, *POLICIES), paired, blocked),
        *rows("Against `least-loss`, %", POLICIES, paired, change),
        *rows("Against `balanced`, %", POLICIES, results("balanced"), change),
        *rows(
            "Bandwidth blocked, %",
            ("least-loss", *POLICIES),
            paired,
            lambda r: estimate(r.bandwidth_blocking, r.bandwidth_blocking_ci95, 100),
        ),
        *rows("Turned away", POLICIES, paired, lambda r: str(r.turned_away)),
    ]
    write_table("README.md", "results", by_network(headline))
    write_table("docs/results.md", "results", by_network(details))
    write_table("docs/results.md", "capacity", carried_loads())
    write_plot()
    print("Wrote README.md, docs/results.md and docs/blocking.png.")
