import numpy as np
import pytest

from eon_baselines.plots import blocking_figure
from eon_gym import load_topology
from eon_gym.drawing.layout import node_positions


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
