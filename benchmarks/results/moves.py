"""The load that is carried when standing trees may move."""

from typing import Any

from matplotlib.figure import Figure

import eon_baselines
from eon_baselines.display.colours import colour_of
from eon_baselines.display.tables import Table, estimate
from eon_gym.drawing.style import GREY
from results.pages import STUDY, write_figure, write_table

MOVES = (0, 1, 3, 6)


def _carried(agent: str, **settings: Any) -> eon_baselines.CarriedLoad:
    return eon_baselines.capacity(agent, ceiling=False, **STUDY | settings).results[0]


def _table(title: str, found: dict[str, eon_baselines.CarriedLoad]) -> Table:
    loads = [estimate(one.load, one.load_ci95) for one in found.values()]
    rates = [
        estimate(one.moves_per_request, one.moves_per_request_ci95, 100) for one in found.values()
    ]
    return Table([title, *found], [["Erlang", *loads], ["Moves for 100 requests", *rates]])


def _figure(found: dict[int, eon_baselines.CarriedLoad]) -> Figure:
    figure = Figure((5.6, 3.6), layout="constrained")
    axes = figure.subplots()
    rates = [one.moves_per_request for one in found.values()]
    loads = [one.load or 0 for one in found.values()]
    halves = [(one.load_ci95 or (0, 0))[1] - (one.load or 0) for one in found.values()]
    axes.errorbar(
        rates, loads, halves, color=colour_of("retune"), marker="o", markersize=4, capsize=2
    )
    for moves, rate, load in zip(found, rates, loads, strict=True):
        axes.annotate(f"moves={moves}", (rate, load), (7, -11), textcoords="offset points")
    axes.set(xlabel="Moves per request", ylabel="Erlang carried at 1% blocking")
    axes.set_xlim(right=1.25 * max(rates))
    axes.margins(y=0.12)
    axes.set_title("retune on nsfnet, 10 seeds × 100,000 requests, 95% intervals", fontsize=10)
    axes.grid(color=GREY, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def write_rule() -> None:
    found = {moves: _carried("retune", moves=moves, load=290) for moves in MOVES}
    table = _table("`moves`", {str(moves): one for moves, one in found.items()})
    write_table("docs/reconfiguration.md", "moves", table)
    write_figure("moves.png", _figure(found))


def write_neural() -> None:
    found = {"`neural-retune`": _carried("neural-retune", load=300)}
    write_table("docs/results.md", "neural-moves", _table("", found))
