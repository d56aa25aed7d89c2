"""Makes the table and the plot of docs/reconfiguration.md again. It resumes as results.py does."""

from matplotlib.figure import Figure

import eon_baselines
from eon_baselines.tables import Table, estimate
from eon_gym.interface.drawing import COLOURS, GREY, save_figure
from results import ROOT, STUDY, write_table

MOVES = (0, 1, 3, 6)


def carried(moves: int) -> eon_baselines.CarriedLoad:
    return eon_baselines.capacity("retune", moves=moves, load=290, ceiling=False, **STUDY).results[
        0
    ]


def write_plot(found: dict[int, eon_baselines.CarriedLoad]) -> None:
    figure = Figure((5.6, 3.6), layout="constrained")
    axes = figure.subplots()
    rates, loads = (
        [one.moves_per_request for one in found.values()],
        [one.load or 0 for one in found.values()],
    )
    halves = [(one.load_ci95 or (0, 0))[1] - (one.load or 0) for one in found.values()]
    axes.errorbar(rates, loads, halves, color=COLOURS[0], marker="o", markersize=4, capsize=2)
    for moves, rate, load in zip(found, rates, loads, strict=True):
        axes.annotate(f"moves={moves}", (rate, load), (7, -11), textcoords="offset points")
    axes.set(xlabel="Moves per request", ylabel="Erlang carried at 1% blocking")
    axes.set_xlim(right=1.25 * max(rates))
    axes.margins(y=0.12)
    axes.set_title("retune on nsfnet, 10 seeds × 100,000 requests, 95% intervals", fontsize=10)
    axes.grid(color=GREY, linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    save_figure(figure, ROOT / "docs" / "moves.png", replace=True)


if __name__ == "__main__":
    found = {moves: carried(moves) for moves in MOVES}
    loads = [estimate(one.load, one.load_ci95) for one in found.values()]
    rates = [
        estimate(one.moves_per_request, one.moves_per_request_ci95, 100) for one in found.values()
    ]
    table = Table(
        ["`moves`", *map(str, MOVES)], [["Erlang", *loads], ["Moves for 100 requests", *rates]]
    )
    write_table("docs/reconfiguration.md", "moves", table)
    write_plot(found)
    print("Wrote docs/reconfiguration.md and docs/moves.png.")
