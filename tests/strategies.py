"""Random networks, settings and requests for property tests."""

import math
import re
import warnings

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import eon_gym
from eon_gym import Band, Cores, Fibre, Modulation
from fibre_checker import PAPER

seeds = st.integers(0, 2**32 - 1)


@st.composite
def topologies(draw, most=9, ties=True, connected=True):
    """With `ties`, lengths repeat, lie exactly at a reach, or are zero. Else no sums are equal."""
    nodes, rng = draw(st.integers(2, most)), np.random.default_rng(draw(seeds))
    graph = nx.gnp_random_graph(
        nodes, draw(st.sampled_from([0.0, 0.25, 0.5])), int(rng.integers(99))
    )
    graph.add_edges_from((node, int(rng.integers(node))) for node in range(1, nodes))
    scale = draw(st.sampled_from([700, 1800, 2600]))
    for link in graph.edges:
        tied = rng.choice([0, 275, 275, 550, 550, 1100, 2200])
        graph.edges[link]["length_km"] = (
            int(tied) if ties else int(rng.integers(1, scale * 1000)) / 1000
        )
    if not connected and draw(st.booleans()):
        graph.add_node(nodes)
    with warnings.catch_warnings(action="ignore"):
        return eon_gym.load_topology(graph)


optics = st.fixed_dictionaries(
    {
        "slots": st.sampled_from([1, 9, 63, 64, 65, 128, 150, 358]),
        "alpha": st.sampled_from([0, 0.12, 0.2]),
        "guard_slots": st.integers(0, 2),
        "reach_km": st.sampled_from([(5000, 2500, 1250, 625), (math.inf, 1250), (3000,)]),
        "shared_spectrum": st.booleans(),
    }
)


UNEVEN = (
    Modulation("far", math.inf, 20, crosstalk_db=-15),
    Modulation("middle", 1500, 33.3, crosstalk_db=-19),
    Modulation("near", 700, 70, crosstalk_db=-19.5),
)


@st.composite
def fibres(draw):
    count = draw(st.sampled_from([1, 2, 3, 7]))
    found = {
        "cores": Cores(
            count,
            [[1], [0, 2], [1]] if count == 3 else None,
            draw(st.sampled_from([3e-9, 1.1e-8])),
            draw(st.sampled_from(["actual", "actual", "worst-case", "none"])),
        ),
        "guard_slots": draw(st.integers(0, 1)),
        "shared_spectrum": draw(st.booleans()),
    }
    kind = draw(st.sampled_from(["bands", "bands", "slots", "slots", "noise"]))
    if kind == "noise":
        fibre = Fibre(loading=draw(st.sampled_from(["full", "actual"])), power_dbm_per_slot=-2)
        return found | {"impairments": fibre, "slots": 13}
    found["modulations"] = formats = draw(st.sampled_from([PAPER, UNEVEN]))
    if kind == "slots":
        return found | {"slots": 11 if count == 7 else draw(st.sampled_from([16, 32]))}
    scales = {"short": 0.45, "long": 1.3, "plain": 1} if count < 3 else {"short": 0.45, "long": 1}
    reaches = {name: [one.reach_km * scale for one in formats] for name, scale in scales.items()}
    return found | {"bands": {name: Band(3 + len(name), km) for name, km in reaches.items()}}


def random_request(topology, rng, most=5):
    source, *others = (topology.nodes[at] for at in rng.permutation(len(topology.nodes)))
    group = sorted(others[: rng.integers(1, most + 1)])
    return eon_gym.Request(source, tuple(group), float(rng.choice([12.5, 25, 40.2, 75, 100, 125])))


def random_occupancy(topology, slots, rng):
    """Runs of used and free slots."""
    shape = len(topology.links), slots
    return (rng.random(shape) < 0.08).cumsum(axis=1) % 3 == rng.integers(3, size=(shape[0], 1))


DAMAGE = [
    *(bytes([byte]) for byte in b'0-9.,; \n\t"[]{}<>()#&\\\0\xff'),
    *(b"", b"null", b"1e999", b"[[", b"{}", b"[]", b"9" * 5000, b"true", b"\xff\xfe", b"id"),
]
edits = st.lists(st.tuples(st.floats(0, 1), st.booleans(), st.sampled_from(DAMAGE)), max_size=3)


def damaged(content, edits, cut):
    tokens = re.findall(rb"\w+|\W", content)
    for where, replace, damage in edits:
        at = int(where * len(tokens))
        tokens[at : at + replace] = [damage]
    return b"".join(tokens[: None if cut is None else int(cut * len(tokens))])


def check_sound(topology):
    km = dict(zip(topology.links, topology.lengths_km, strict=True))
    assert km
    assert len(set(topology.nodes)) == len(topology.nodes)
    for u, v in km:
        assert u != v
        assert {u, v} <= set(topology.nodes)
        assert 0 <= km[u, v] == km[v, u] < math.inf
