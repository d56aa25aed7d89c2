import math

import pytest

from eon_gym.planning.ceiling import estimate_ceiling
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings
from helpers import line, network


def ceiling(target, **settings):
    return estimate_ceiling(Scenario.of(ScenarioSettings(load=1, **settings)), target, 0, 200)


def test_the_ceiling_of_one_link_is_its_capacity_over_the_served_share():
    """Each direction holds 10 requests, and a fifth may be blocked."""
    assert ceiling(0.2, topology=line(100), slots=20, rate_gbps=50).load == pytest.approx(
        25, rel=0.03
    )


def test_the_ceiling_lets_the_dearest_requests_be_the_blocked_ones():
    """A tenth need 9 slots and the rest 2. Blocking a fifth leaves 1.6 slots an Erlang."""
    found = ceiling(0.2, topology=line(100), slots=20, rate_gbps={50: 9, 400: 1})
    assert found.load == pytest.approx(40 / 1.6, rel=0.03)


def test_prices_find_the_bottleneck():
    """All traffic leaves node 1 by its one link, though the network has four."""
    found = ceiling(0.01, topology=line(1, 1), slots=20, rate_gbps=50, traffic_matrix={(1, 2): 1})
    assert math.isclose(found.load, 10 / 0.99, rel_tol=0.01)


def test_prices_find_a_cut_that_several_links_share():
    """All traffic goes from 1 to 4 by two routes, whose first links hold 10 requests each."""
    square = network((1, 2, 1), (2, 4, 1), (1, 3, 1), (3, 5, 1), (5, 4, 1))
    found = ceiling(0.01, topology=square, slots=20, rate_gbps=50, traffic_matrix={(1, 4): 1})
    assert 20 / 0.99 <= found.load < 1.1 * 20 / 0.99
