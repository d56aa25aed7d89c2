import dataclasses
import itertools
import math

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from eon_baselines import compare, load_results, plot_log, simulate
from eon_baselines.display.colours import colours_for
from eon_baselines.display.plots import capacity_figure, learning_figure
from eon_gym import BUILDERS, InputError, load_topology
from eon_gym.drawing.layout import node_positions
from eon_gym.drawing.network import topology_figure
from helpers import CROWDED, DATA


@pytest.fixture(scope="module")
def swept():
    agents, metrics = {"N-DLFC": "n-dlfc", "F-N-DLFC": "f-n-dlfc"}, {"hops": lambda log: 2.0}
    settings = CROWDED | {"load": [25, 30], "seeds": 2, "requests": 300, "jobs": 1}
    return compare(agents, sweep={"guard_slots": [0, 1]}, metrics=metrics, **settings)


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def curves_in(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


@pytest.mark.parametrize("low", [0, 1e-9, 5e-4])
def test_a_bar_ends_where_its_interval_does(low):
    (axes,) = capacity_figure({"agent": [(200, 1e-3, (low, 3e-3))]}, 1e-3, {}, None).axes
    (bar,) = axes.collections[0].get_segments()
    assert bar[:, 1] == pytest.approx([low, 3e-3])
    assert axes.get_ylim()[0] >= 5e-5


def test_a_plot_has_a_curve_for_each_agent_and_other_swept_value_and_fits_a_column(swept):
    figure = swept.plot(x="guard_slots", y="utilisation")
    (axes,) = figure.axes
    curves = curves_in(axes)
    assert [*curves] == legend_of(figure)
    assert [*curves][:3] == ["N-DLFC, 25 Erlang", "F-N-DLFC, 25 Erlang", "N-DLFC, 30 Erlang"]
    rows = swept.to_frame().query("agent == 'N-DLFC' and load == 30")
    assert curves["N-DLFC, 30 Erlang"].get_xydata().tolist() == [
        *map(list, zip(rows.guard_slots, rows.utilisation, strict=True))
    ]
    assert (figure.get_figwidth(), axes.get_title()) == (3.5, "")
    assert len({line.get_marker() for line in curves.values()}) == 4
    assert len({line.get_linestyle() for line in curves.values()}) == 4
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_a_plot_goes_into_the_users_axes_and_shows_breakdowns_and_metrics(swept):
    left, right = Figure().subplots(1, 2)
    assert swept.plot(x="modulation", ax=left) is left.figure
    assert [bar.get_height() for bar in left.containers[0]] == [
        *swept.results[0].modulation_shares.values()
    ]
    swept.plot(y="hops", ax=right)
    assert (right.get_ylabel(), len(right.get_legend().get_texts())) == ("hops", 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": "alpha"}, "Choose from: guard_slots, load"),
        ({"y": "utilization"}, 'Did you mean "utilisation"'),
        ({"y": "mean_reward"}, "No result"),
        ({"x": "action"}, "builders"),
        ({"ax": "left"}, "ax must be"),
    ],
)
def test_a_plot_of_what_is_not_there_is_refused(swept, arguments, message):
    with pytest.raises(InputError, match=message):
        swept.plot(**arguments)


def test_a_log_is_plotted_as_the_means_of_its_windows():
    log = simulate("n-dlfc", requests=100, **CROWDED)
    (line,) = plot_log(log, y="fragmentation", window=50).axes[0].lines
    halves = log.fragmentation[:50].mean(), log.fragmentation[50:].mean()
    assert line.get_ydata() == pytest.approx(halves)
    assert legend_of(plot_log({"a": log, "_b": log}, y="blocked")) == ["a", "_b"]
    with pytest.raises(InputError, match="Unknown column"):
        plot_log(log, y="cause")


def test_the_learning_curve_starts_at_0_and_shows_the_reward_if_the_run_has_one():
    steps = [{"requests": at, "blocking": 0.1, "reward": at - 9} for at in (0, 5)]
    baselines = {"n-dlfc": {"blocking": 0.2, "blocking_ci95": [0.1, 0.3]}}
    _, below = learning_figure("", "ppo", steps, baselines).axes
    assert below.lines[0].get_xydata().tolist() == [[0, -9], [5, -4]]
    (only,) = learning_figure("", "ppo", [{"requests": 5, "blocking": 0.1}], baselines).axes
    assert only.get_xlim()[0] <= 0


@pytest.mark.parametrize("name", ["nsfnet", "dt14", "cost239"])
def test_no_link_passes_under_another_node(name):
    topology = load_topology(name)
    at = node_positions(topology)
    for u, v in topology.link_ends:
        line, others = np.linspace(at[u], at[v], 200), np.delete(at, [u, v], axis=0)
        assert np.linalg.norm(line[:, None] - others, axis=2).min() > 0.025


def test_the_target_is_in_view_when_no_point_is_near_it():
    curves = {"agent": [(200, 0.1, (0.09, 0.11)), (300, 0.5, (0.4, 0.6))]}
    (axes,) = capacity_figure(curves, 0.001, {}, None).axes
    assert axes.get_ylim()[0] < 0.001


@pytest.mark.parametrize("names", [["N-DLFC", "F-N-DLFC"], BUILDERS[:10], [*"abcdefghijkl"]])
def test_no_two_curves_get_like_colours(names):
    pairs = itertools.combinations(map(to_rgb, colours_for(names).values()), 2)
    assert min(itertools.starmap(math.dist, pairs)) > 0.25


def test_an_agent_keeps_its_colour_unless_it_is_like_anothers():
    learned, retune = colours_for(["learned", "retune"]).values()
    marked = ["retune (0.1 to 0.2 moves)", "N-DLFC", "learned †"]
    assert [*colours_for(marked).values()] == [retune, "#0072B2", learned]


def test_at_one_load_no_bar_hides_another():
    report = load_results(DATA / "compare-1.json")
    same = tuple(dataclasses.replace(report.results[0], agent=name) for name in "abc")
    settings = report.settings | {"load": [same[0].load]}
    (axes,) = dataclasses.replace(report, results=same, settings=settings).plot().axes
    assert len({bars.get_segments()[0][0, 0] for bars in axes.collections}) == 3


def test_the_capacity_plot_names_each_load_and_keeps_a_far_ceiling_off_the_axis():
    curves = {"agent": [(200, 0.005, (0.004, 0.006)), (220, 0.02, (0.018, 0.022))]}
    figure = capacity_figure(curves, 0.01, {"agent": (209.8, (209, 211))}, (404, (397, 411)))
    assert legend_of(figure) == [
        "agent: 209.8 ± 1.2",
        "target: 1%",
        "ceiling: 404, off to the right",
    ]
    assert figure.axes[0].get_xlim()[1] < 230


def test_a_topologys_picture_has_each_length_once():
    topology = load_topology("nsfnet")
    texts = [text.get_text() for text in topology_figure(topology).axes[0].texts]
    lengths = [float(text.replace(",", "")) for text in texts[len(topology.nodes) :]]
    assert sorted(2 * lengths) == sorted(topology.lengths_km)
