import itertools
import math
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import compare
from eon_gym import InputError, Request
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.batch import unpack
from eon_gym.traffic.poisson import group_sizes
from helpers import SELECTION, line, requests_of


def draw(count=20_000, **settings):
    scenario = Scenario.of(ScenarioSettings(**settings))
    batches = (unpack(scenario.topology, batch) for batch in scenario.traffic.batches(0))
    return list(itertools.islice(itertools.chain.from_iterable(batches), count))


def shares(items):
    counts = Counter(items)
    return {item: count / counts.total() for item, count in counts.items()}


def test_each_node_joins_with_the_probability_that_gives_the_mean():
    chances = group_sizes(13, 3, 13)
    odds = chances[1] / chances[0] * math.comb(13, 1) / math.comb(13, 2)
    assert odds / (1 + odds) == pytest.approx(0.2219, abs=1e-4)


def test_default_traffic_is_the_papers():
    requests = draw()
    rates = [request.rate_gbps for request in requests]
    assert np.mean([len(request.destinations) for request in requests]) == pytest.approx(
        3, abs=0.05
    )
    assert (min(rates), np.mean(rates), max(rates)) == pytest.approx((12.5, 68.75, 125), abs=0.7)
    offered = sum(request.holding for request in requests) / requests[-1].arrival
    assert offered == pytest.approx(250, rel=0.03)
    uniform = pytest.approx(dict.fromkeys(range(1, 15), 1 / 14), abs=0.007)
    assert shares(request.source for request in requests) == uniform
    assert shares(node for request in requests for node in request.destinations) == uniform


def test_small_networks_and_small_groups_lower_the_default_mean():
    sizes = [len(request.destinations) for request in draw(topology=line(1, 1, 1), load=1)]
    assert np.mean(sizes) == pytest.approx(2, abs=0.03)
    assert {len(request.destinations) for request in draw(99, max_destinations=1)} == {1}


def test_one_link_blocks_as_erlang_b_says():
    """Each direction has 10 servers of 2 slots, and half of the 14 Erlang."""
    erlang_b = 7**10 / math.factorial(10) / sum(7**n / math.factorial(n) for n in range(11))
    (result,) = compare("n-dlfc", topology=line(100), slots=20, rate_gbps=50, load=14).results
    assert result.blocking == pytest.approx(erlang_b, rel=0.02)


def test_time_slots_bring_arrivals_together():
    arrivals = Counter(request.arrival for request in draw(time_step=0.1))
    assert all(time * 10 == pytest.approx(round(time * 10)) for time in arrivals)
    assert np.mean([*arrivals.values()]) == pytest.approx(25, rel=0.03)


def test_rates_follow_their_weights():
    drawn = shares(request.rate_gbps for request in draw(rate_gbps={100: 3, 200: 0, 400: 1}))
    assert drawn == pytest.approx({100: 0.75, 400: 0.25}, abs=0.01)


MATRIX_FORMS = [
    {(1, 2): 6, (1, 3): 2, (3, 1): 2},
    [[0, 6, 2], [0, 0, 0], [2, 0, 0]],
    "0 6 2\n0 0 0\n2 0 0\n",
    "Gb/s;3;2;1\n3;0;0;2\n2;0;0;0\n1;2;6,0;0\n",
    "Demand,To,From\n6,2,1\n2,3,1\n2,1,3\n",
]


def as_setting(form, folder):
    if not isinstance(form, str):
        return form
    (folder / "weights").write_text(form)
    return folder / "weights"


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_pairs_follow_a_traffic_matrix(folder, form):
    matrix = as_setting(form, folder)
    requests = draw(5000, topology=line(1, 1), load=1, max_destinations=1, traffic_matrix=matrix)
    drawn = shares((request.source, *request.destinations) for request in requests)
    assert drawn == pytest.approx({(1, 2): 0.6, (1, 3): 0.2, (3, 1): 0.2}, abs=0.02)


@pytest.mark.parametrize(
    "form", [{1: 3, 2: 0, 3: 1}, [3, 0, 1], "Node;Weight\n3;0,5\n1;1,5\n2;0\n"]
)
def test_nodes_follow_their_weights(folder, form):
    requests = draw(5000, topology=line(1, 1), load=1, node_weights=as_setting(form, folder))
    drawn = shares((request.source, *request.destinations) for request in requests)
    assert drawn == pytest.approx({(1, 3): 0.75, (3, 1): 0.25}, abs=0.02)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("from,to,weight\n1,9,2\n", 'line 2: Unknown node "9"'),
        ("to,from,size\n1,2,2\n", "line 1: no column is named weight"),
        ("0 1\n1 0\n", "covers 2 nodes; the network has 3"),
        ({(1, 2): -1}, "must be a finite number"),
        ({(1, 2): 0}, "no pair of nodes with traffic"),
    ],
)
def test_a_bad_matrix_is_refused(folder, form, message):
    with pytest.raises(InputError, match=message):
        draw(topology=line(1, 1), load=1, traffic_matrix=as_setting(form, folder))


def test_a_users_source_gets_the_load_and_the_seed():
    def source(topology, load, rng):
        for number in itertools.count():
            yield Request(1, (2,), rng.uniform(10, 90), number / load, 1.0)

    env = gym.make(SELECTION, traffic=source, load=4, warm_up=0)
    assert [request.arrival for request in requests_of(env, 3)] == [0, 0.25, 0.5]
    assert requests_of(env, 3, seed=1) == requests_of(env, 3, seed=1) != requests_of(env, 3, seed=2)


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        ([Request(1, (2,), 9, 5.0), Request(1, (2,), 9, 4.0)], "request 2: time runs backwards"),
        ([Request(1, (99,), 9)], "Unknown node 99"),
        ([(1, 2)], "not an eon_gym.Request"),
        ([], "ends before"),
    ],
)
def test_a_users_source_is_checked(requests, message):
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, traffic=lambda *_: requests, warm_up=0).reset()
