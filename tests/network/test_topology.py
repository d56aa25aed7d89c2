import gymnasium as gym
import networkx as nx
import pytest

from eon_baselines import compare
from eon_gym import AssumptionWarning, InputError, load_topology
from eon_gym.network.loading import BUNDLED_LOADS
from helpers import SELECTION, line, network


@pytest.mark.parametrize(
    ("name", "nodes", "pairs", "diameter"),
    [
        ("nsfnet", 14, 22, 3900),
        ("dt14", 14, 23, 874),
        ("usb28", 28, 45, 3824),
        ("usnet24", 24, 43, 2036),
        ("usnet24-long", 24, 43, 6700),
        ("cost239", 11, 26, 3320),
        ("jpn48", 48, 82, 2915),
        ("six-node", 6, 8, 1500),
    ],
)
def test_bundled_networks_count_nodes_from_one(name, nodes, pairs, diameter):
    topology = load_topology(name)
    assert topology.nodes == tuple(range(1, nodes + 1))
    assert (len(topology.links), topology.diameter_km) == (2 * pairs, diameter)


@pytest.mark.filterwarnings("ignore:usnet24-long. 19.6% of node pairs")
@pytest.mark.parametrize("name", BUNDLED_LOADS)
def test_n_dlfc_blocks_5_to_10_percent_at_a_bundled_networks_load(name):
    (result,) = compare("n-dlfc", topology=name, seeds=2, requests=30_000).results
    beyond = result.by_cause[0]["blocking"]
    assert 0.05 < (result.blocking - beyond) / (1 - beyond) < 0.10


def test_another_network_gets_such_a_load_too():
    ring = network(*((node, (node + 1) % 8, 300) for node in range(8)))
    (result,) = compare("n-dlfc", topology=ring, seeds=2, requests=30_000).results
    assert result.load == gym.make(SELECTION, topology=ring).unwrapped.load
    assert 0.05 < result.blocking < 0.10


def test_a_graph_keeps_its_labels_and_its_order_does_not_matter():
    links = [((0, 1), (0, 0), 5), ((0, 0), (1, 0), 7)]
    assert network(*links).nodes == ((0, 0), (0, 1), (1, 0))
    assert network(*links) == network(*reversed(links))


def test_pairs_beyond_reach_are_reported_with_their_share():
    with pytest.warns(AssumptionWarning, match="33.3% of node pairs lie beyond"):
        gym.make(SELECTION, topology=line(3000, 3000), load=1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("nfsnet", 'Did you mean "nsfnet"'),
        ("missing.csv", "no such file"),
        (".", "not a file"),
        (7, "a name, a path or a NetworkX graph"),
        (nx.path_graph(3), "no length"),
        (nx.empty_graph(3), "no link"),
    ],
)
def test_what_is_no_topology_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_topology(source)
