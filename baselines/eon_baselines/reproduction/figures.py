"""Counterparts of the paper's Figs. 6 to 10."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from eon_baselines.display.colours import colour_of
from eon_baselines.reproduction.static import HEURISTICS, Record
from eon_baselines.study.reports.comparison import Comparison
from eon_gym.drawing.style import label
from eon_gym.network.loading import network_title

_PANELS = {
    "msi": "MSI",
    "trees_per_request": "Light-trees per request",
    "mean_modulation": "Mean modulation level",
}


def planning_figure(title: str, records: list[Record], across: str) -> Figure:
    """Draw bars for each heuristic, grouped by topology or by α."""
    figure = Figure((12, 3.8), layout="constrained")
    groups = list(dict.fromkeys(record[across] for record in records))
    names = [network_title(str(group)).replace(" ", "\n") for group in groups]
    for axes, (key, name) in zip(figure.subplots(1, 3), _PANELS.items(), strict=True):
        for number, method in enumerate(HEURISTICS):
            own = [record for record in records if record["method"] == method]
            axes.bar(
                np.arange(len(groups)) + 0.16 * (number - 2),
                [record[key] for record in own],
                0.15,
                yerr=[record[f"{key}_ci95"][1] - record[key] for record in own],
                color=colour_of(method),
                error_kw={"linewidth": 0.8},
                label=method if key == "msi" else None,
            )
        axes.set_xticks(range(len(groups)), names)
        axes.set(ylabel=name, xlabel="α" if across == "alpha" else "")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(HEURISTICS), frameon=False)
    figure.suptitle(title)
    return figure


def provisioning_figure(title: str, sweeps: Mapping[str, Comparison]) -> Figure:
    """Draw blocking against load, with a panel for each network."""
    figure = Figure((12, 4.2), layout="constrained")
    for axes, (topology, sweep) in zip(figure.subplots(1, 3), sweeps.items(), strict=True):
        sweep.plot(ax=axes)
        handles, names = axes.get_legend_handles_labels()
        axes.get_legend().remove()
        axes.set_title(label(topology))
    figure.legend(handles, names, loc="outside lower center", ncols=len(names), frameon=False)
    figure.suptitle(title)
    return figure
