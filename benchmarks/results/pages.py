"""What all parts share: how they run a study, and how they write it into a page."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import eon_baselines
from eon_baselines import Result
from eon_baselines.display.tables import Table, estimate
from eon_baselines.study.reports.report import marked
from eon_gym.drawing.style import save_figure

ROOT = Path(__file__).parents[2]
STUDY: dict[str, Any] = {"out": ROOT / "runs" / "results", "progress": True}
UNSEEN = " ‡"
_FRESH_SEEDS = 10  # the first of them; results on 0 to 9 led to the way that `neural` is trained

Column = Mapping[str, Result]  # by agent


def column(agents: Any, reference: str, **settings: Any) -> Column:
    report = eon_baselines.compare(agents, reference=reference, **STUDY, **settings)
    return {result.agent: result for result in report.results}


def fresh_column(agents: Any, reference: str, **settings: Any) -> Column:
    """For all tables that have `neural`."""
    return column(agents, reference, seed=_FRESH_SEEDS, **settings)


def blocked(result: Result) -> str:
    return estimate(result.blocking, result.blocking_ci95, 100)


def bandwidth(result: Result) -> str:
    return estimate(result.bandwidth_blocking, result.bandwidth_blocking_ci95, 100)


def turned_away(result: Result) -> str:
    return str(result.turned_away)


def change(result: Result) -> str:
    low, high = result.relative_difference_ci95 or (0, 0)
    verdict = "" if high < 0 else " (loses)" if low > 0 else " (tie)"
    return estimate(result.relative_difference, (low, high), 100, "+") + verdict


def name_of(result: Result) -> str:
    return marked(result).replace(result.agent, f"`{result.agent}`", 1)


def bar_style(colour: str, sees_holding_times: bool) -> dict[str, Any]:
    filling = {"color": "white", "hatch": "////"} if sees_holding_times else {"color": colour}
    return filling | {"edgecolor": colour}


def rows(
    title: str, agents: Iterable[str], columns: Sequence[Column], cell: Callable[[Result], str]
) -> list[list[str]]:
    body = [
        [
            name_of(next(one[agent] for one in columns if agent in one)),
            *(cell(one[agent]) if agent in one else "-" for one in columns),
        ]
        for agent in agents
    ]
    return [[f"**{title}**", *[""] * len(columns)], *body]


def write_table(page: str, mark: str, table: Table) -> None:
    between = re.compile(rf"(?<=<!-- {mark} -->\n).*(?=<!-- end of {mark} -->)", re.DOTALL)
    text = "\n\n".join([table.markdown(), *table.notes]) + "\n\n"
    path = ROOT / page
    written, places = between.subn(lambda _: "\n" + text, path.read_text("utf-8"))
    if places != 1:
        raise ValueError(f"{page} has no place for the table {mark!r}.")
    path.write_text(written, "utf-8")
    print(f"Wrote the table {mark!r} of {page}.")


def write_figure(name: str, figure: Figure) -> None:
    save_figure(figure, ROOT / "docs" / name, replace=True)
    print(f"Wrote docs/{name}.")
