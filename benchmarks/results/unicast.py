"""The six presets, beside the published figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eon_baselines.display.colours import colour_of
from eon_baselines.display.tables import Table, estimate
from eon_baselines.reproduction.benchmarks import PUBLISHED, least_published, published_rows
from eon_baselines.study.intervals import jackknife
from eon_baselines.study.reports.report import marked
from eon_gym.drawing.style import GREY
from eon_gym.interface import PRESETS
from results.pages import (
    UNSEEN,
    Column,
    bandwidth,
    bar_style,
    blocked,
    change,
    fresh_column,
    rows,
    turned_away,
    write_figure,
    write_table,
)

RULE, HAND_RULE = "mscl:50:spectrum", "least-harm"
AGENTS = ("ksp-ff:5:km", "ksp-ff:50:spectrum", RULE, HAND_RULE, "neural")
TIMED = "neural-timed"
NOT_TRAINED_ON = ("deeprmsa-usnet", "maskrsa-jpn48")


def write() -> None:
    columns = [fresh_column([*AGENTS, TIMED], RULE, preset=one) for one in PRESETS]
    ours = "neural", TIMED
    timed = [fresh_column(TIMED, "neural", preset=one) for one in PRESETS]
    by_hand = [fresh_column("neural", HAND_RULE, preset=one) for one in PRESETS]
    body = [
        *rows("Blocked, %", (*AGENTS, TIMED), columns, blocked),
        *published_rows(),
        *rows(f"Against `{RULE}`, %", ours, columns, change),
        *rows(f"Against `{HAND_RULE}`, %", ["neural"], by_hand, change),
        *rows("Against `neural`, %", [TIMED], timed, change),
        *rows("Bandwidth blocked, %", (RULE, *ours), columns, bandwidth),
        *rows("Turned away", ours, columns, turned_away),
    ]
    names = [
        f"{name}, {PRESETS[name]['load']}{UNSEEN * (name in NOT_TRAINED_ON)}" for name in PRESETS
    ]
    note = f"By the geometric mean, `neural` blocks {_mean_gain(columns)}% fewer than `{RULE}`."
    write_table("docs/results.md", "unicast", Table(["Preset, Erlang", *names], body, notes=[note]))
    write_figure("unicast.png", _figure(columns))


def _mean_gain(columns: Sequence[Column]) -> str:
    """With the jackknife's interval over the seeds."""
    ours, theirs = (
        np.array([[one[agent].per_seed] for one in columns]) for agent in ("neural", RULE)
    )
    gain, interval = jackknife(
        lambda a, b: 1 - float(np.exp(np.log(a.sum(axis=(1, 2)) / b.sum(axis=(1, 2))).mean())),
        ours,
        theirs,
    )
    return estimate(gain, interval, 100)


def _figure(columns: Sequence[Column]) -> Figure:
    figure = Figure((6.4, 4.6), layout="constrained")
    for axes, preset, found in zip(figure.subplots(2, 3).flat, PRESETS, columns, strict=True):
        methods = PUBLISHED[transformer := "transformer †"]
        published = least_published(preset, methods) or 0
        label = f"best published RL: {transformer}"
        axes.bar(3.4, published, label=label, **bar_style("#666666", sees_holding_times=True))
        for at, agent in ((0, AGENTS[1]), (1, RULE), (2, "neural"), (4.4, TIMED)):
            one = found[agent]
            style = bar_style(colour_of(agent), one.sees_holding_times)
            half = one.blocking_ci95[1] - one.blocking
            axes.bar(at, one.blocking, yerr=half, label=marked(one), **style)
        axes.axvline(2.7, color=GREY, linewidth=1)
        axes.set(xticks=[], xlim=(-0.7, 5.1))
        axes.set_title(preset + UNSEEN * (preset in NOT_TRAINED_ON), fontsize=9)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    handles, names = figure.axes[0].get_legend_handles_labels()
    order = [1, 2, 3, 0, 4]
    figure.legend(
        [handles[at] for at in order], [names[at] for at in order], loc="outside lower center",
        ncols=2, frameon=False, fontsize=9, title="† sees holding times   ‡ not in training",
        title_fontsize=9,
    )  # fmt: skip
    figure.suptitle("Unicast benchmarks: requests blocked, with 95% intervals", fontsize=11)
    return figure
