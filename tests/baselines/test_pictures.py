import numpy as np
import pytest

from eon_baselines.display.plots import blocking_figure
from eon_gym import load_topology
from eon_gym.drawing.layout import node_positions
from eon_gym.drawing.network import topology_figure


@pytest.mark.parametrize("low", [0, 1e-9, 5e-4])
def test_a_bar_ends_where_its_interval_does(low):
    (axes,) = blocking_figure("", {"agent": [(200, 1e-3, (low, 3e-3))]}).axes
    (bar,) = axes.collections[0].get_segments()
    assert bar[:, 1] == pytest.approx([low, 3e-3])
    assert axes.get_ylim()[0] >= 5e-5


@pytest.mark.parametrize("name", ["nsfnet", "dt14", "cost239"])
def test_no_link_passes_under_another_node(name):
    topology = load_topology(name)
    at = node_positions(topology)
    for u, v in topology.link_ends:
        line, others = np.linspace(at[u], at[v], 200), np.delete(at, [u, v], axis=0)
        assert np.linalg.norm(line[:, None] - others, axis=2).min() > 0.025


def test_the_target_is_in_view_when_no_point_is_near_it():
    curves = {"agent": [(200, 0.1, (0.09, 0.11)), (300, 0.5, (0.4, 0.6))]}
    (axes,) = blocking_figure("", curves, target=0.01).axes
    assert axes.get_ylim()[0] < 0.01


def colours_in(curves):
    (legend,) = blocking_figure("", dict.fromkeys(curves, ((200, 0.1, (0.09, 0.11)),))).legends
    return [line.get_color() for line in legend.legend_handles[: len(curves)]]


def test_an_agent_keeps_its_colour_whoever_is_beside_it():
    learned, mine, retune = colours_in(["learned", "mine", "retune"])
    assert len({learned, mine, retune}) == 3
    marked = ["retune (0.1 to 0.2 moves)", "n-dlfc", "mine †", "learned"]
    assert colours_in(marked) == [retune, "#0072B2", mine, learned]


def test_at_one_load_no_bar_hides_another():
    (axes,) = blocking_figure("", dict.fromkeys("abc", ((200, 0.1, (0.09, 0.11)),))).axes
    assert len({bars.get_segments()[0][0, 0] for bars in axes.collections}) == 3


def test_the_capacity_plot_marks_each_load_and_keeps_a_far_ceiling_off_the_axis():
    curves = {"agent": [(200, 0.005, (0.004, 0.006)), (220, 0.02, (0.018, 0.022))]}
    figure = blocking_figure("", curves, 0.01, (404, (397, 411)), {"agent": (209.8, (209, 211))})
    assert [text.get_text() for text in figure.axes[0].texts] == ["209.8 ± 1.2"]
    assert figure.axes[0].get_xlim()[1] < 230
    assert "404" in figure.legends[0].get_texts()[-1].get_text()


def test_a_topologys_picture_has_each_length_once():
    topology = load_topology("nsfnet")
    texts = [text.get_text() for text in topology_figure(topology).axes[0].texts]
    lengths = [float(text.replace(",", "")) for text in texts[len(topology.nodes) :]]
    assert sorted(2 * lengths) == sorted(topology.lengths_km)
