"""The K shortest paths, on networks that are full of ties."""

import hashlib

import networkx as nx
import pytest

import eon_gym
from eon_gym.optics.routing import PathChoice, pair_paths
from eon_gym.optics.settings import Optics


def lattice(rows, columns):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    nx.set_edge_attributes(graph, {(u, v): 100 + 100 * (u % 4 == 0) for u, v in graph.edges}, "km")
    return graph


@pytest.mark.parametrize("order", ["km", "hops"])
@pytest.mark.parametrize("count", [2, 7, 64])
def test_paths_are_the_shortest_and_ties_go_to_the_lower_node(order, count):
    graph = lattice(3, 3)
    graph.add_edge(8, 9, km=100)  # a dead end, with few paths
    topology = eon_gym.load_topology(graph)
    paths = pair_paths(topology, Optics(), PathChoice(count, order))

    def key(path):
        km = nx.path_weight(graph, path, "km")
        return ((km, len(path)) if order == "km" else (len(path), km)), path

    for pair in range(100):
        source, target = divmod(pair, 10)
        found = [
            [source, *(topology.links[link][1] for link in paths.links[start : start + hops])]
            for at in range(paths.first[pair], paths.first[pair + 1])
            for start, hops in [(paths.start[at], paths.hops[at])]
        ]
        every = nx.all_simple_paths(graph, source, target) if source != target else ()
        assert found == sorted(every, key=key)[:count]


def test_ties_that_go_to_the_first_path_found_are_as_released():
    choice = PathChoice(9, "hops", strict=False)
    links = pair_paths(eon_gym.load_topology(lattice(5, 6)), Optics(), choice).links
    assert hashlib.sha256(links.tobytes()).hexdigest()[:16] == "43a7254043cd28f7"
