"""The neural policies in multicast."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eon_baselines.display.colours import colour_of
from eon_baselines.display.tables import Table, estimate
from eon_baselines.study.reports.report import marked
from results.multicast import LOADS
from results.pages import (
    UNSEEN,
    Column,
    bandwidth,
    bar_style,
    blocked,
    change,
    fresh_column,
    name_of,
    rows,
    turned_away,
    write_figure,
    write_table,
)

CROWDED = {"topology": "nsfnet", "load": 270}
#: Each group of agents, and the one that it is measured against.
GROUPS = {
    "Place and leave": (("n-dlfc", "least-loss", "learned", "least-harm", "neural"), "learned"),
    "Sees holding times": (("neural-timed",), "neural"),
    "Move standing trees": (("retune", "neural-retune"), "retune"),
}
MOVES = 6
LARGE = ("usb28", "jpn48", "usnet24")  # where it is slow, and so meets fewer requests


def write_networks() -> None:
    agents, loads = ("learned", "neural"), LOADS | {"nsfnet": CROWDED["load"]}
    columns = [
        fresh_column(
            agents, "learned", topology=name, load=load, requests=20_000 if name in LARGE else None
        )
        for name, load in loads.items()
    ]
    body = [
        *rows("Blocked, %", ["neural"], columns, blocked),
        *rows("Against `learned`, %", ["neural"], columns, change),
        *rows("Bandwidth blocked, %", ["neural"], columns, bandwidth),
        *rows("Turned away", ["neural"], columns, turned_away),
    ]
    names = [f"{name}, {load}{UNSEEN * (name != 'nsfnet')}" for name, load in loads.items()]
    write_table("docs/results.md", "neural", Table(["Network, Erlang", *names], body))


def write_freedom() -> None:
    found = {
        title: fresh_column(
            agents, reference, **CROWDED, **{"moves": MOVES} if "retune" in agents else {}
        )
        for title, (agents, reference) in GROUPS.items()
    }
    body = []
    for title, (_, reference) in GROUPS.items():
        body.append([f"**{title}**", *[""] * 5])
        body += [
            [
                name_of(one),
                blocked(one),
                "-" if one.agent == reference else f"`{reference}`: {change(one)}",
                bandwidth(one),
                estimate(one.moves_per_request, one.moves_per_request_ci95, 100),
                turned_away(one),
            ]
            for one in found[title].values()
        ]
    header = ["Agent", "Blocked, %", "Against, %", "Bandwidth blocked, %", "Moves for 100 requests"]
    write_table("docs/results.md", "freedom", Table([*header, "Turned away"], body))
    write_figure("multicast.png", _figure(found))


def _figure(groups: dict[str, Column]) -> Figure:
    figure = Figure((5.6, 4.6), layout="constrained")
    heights = [len(one) + 0.3 for one in groups.values()]
    panels = figure.subplots(len(groups), sharex=True, height_ratios=heights)
    for axes, (title, found) in zip(panels, groups.items(), strict=True):
        for at, one in enumerate(found.values()):
            high = one.blocking_ci95[1]
            style = bar_style(colour_of(one.agent), one.sees_holding_times)
            axes.barh(at, one.blocking, 0.7, xerr=high - one.blocking, **style)
            moves = f", with {100 * one.moves_per_request:.1f} moves for 100 requests"
            text = f"{100 * one.blocking:.3g}%" + moves * bool(one.moves_per_request)
            axes.annotate(text, (high, at), (4, 0), textcoords="offset points", va="center", size=9)
        axes.set_yticks(range(len(found)), map(marked, found.values()), fontsize=9)
        axes.set_ylim(len(found) - 0.35, -0.65)
        axes.set_title(title, loc="left", fontsize=9, weight="bold")
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlim(right=1.12 * axes.get_xlim()[1])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("Requests blocked, with 95% intervals")
    figure.suptitle("Multicast on nsfnet at 270 Erlang", fontsize=11)
    return figure
