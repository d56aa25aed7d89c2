"""Demands and traces in the shapes that the field uses."""

import contextlib
import math
import warnings

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eon_gym import InputError, load_topology
from eon_gym.traffic.trace import read_requests
from eon_gym.traffic.weights import demand_matrix
from helpers import DATA, SELECTION, requests_of, said, workbook
from strategies import damaged, edits

INPUTS, TOWNS, ONCE = DATA / "inputs", "four-towns.csv", "listed once, so its demand counts both"
#: Each file's network, its sum, whether it is symmetric, one of its entries, and what must be said.
ANSWERS = {
    "triangle-matrix.csv": (TOWNS, 240, True, ("Damson", "Cedar", 40), ONCE),
    "once-per-pair.csv": (TOWNS, 120, False, ("Birch", "Alder", 0), "symmetric_traffic=True"),
    "totals-matrix.csv": (TOWNS, 200, False, ("Damson", "Alder", 25), None),
    "repeated-pairs.csv": (TOWNS, 300, False, ("Alder", "Birch", 140), "added up"),
    "sndlib-demands.txt": (None, 240, True, ("Birch", "Alder", 10), ONCE),
    "sndlib-demands.xml": (None, 312, False, ("Birch", "Alder", 16), None),
    "topohub.json": (None, 240, True, (0, 2, 20), ONCE),
    "repetita.demands": ("repetita.graph", 78_000, False, ("2_Birch", "10_Cedar", 5000), None),
    "net2plan.n2p": (None, 250, False, ("Cedar Falls", "Alder (N)", 37.5), None),
}


def network_of(name):
    with warnings.catch_warnings(action="ignore"):
        return load_topology(INPUTS / (ANSWERS[name][0] or name))


@pytest.mark.parametrize("name", ANSWERS)
def test_each_file_of_demands_gives_its_answer(name):
    topology, (_, total, is_symmetric, (start, end, amount), assumption) = (
        network_of(name),
        ANSWERS[name],
    )
    with said(assumption):
        demand = demand_matrix(topology, INPUTS / name, None)
    assert (demand.sum(), np.array_equal(demand, demand.T)) == (total, is_symmetric)
    assert demand[topology.index(start), topology.index(end)] == amount


def test_symmetric_traffic_overrules_the_file_and_leaves_no_doubt():
    towns = load_topology(INPUTS / TOWNS)
    assert demand_matrix(towns, INPUTS / "once-per-pair.csv", None, True).sum() == 240
    assert demand_matrix(towns, INPUTS / "triangle-matrix.csv", None, False).sum() == 120
    one_way = {"traffic_matrix": {("Alder", "Birch"): 1}, "symmetric_traffic": True, "load": 1}
    requests = requests_of(gym.make(SELECTION, topology=towns, **one_way), 20)
    assert {request.source for request in requests} == {"Alder", "Birch"}
    with pytest.raises(InputError, match="needs a traffic_matrix"):
        gym.make(SELECTION, symmetric_traffic=True)


def test_demands_by_position_need_the_network_that_they_count_in():
    with pytest.raises(InputError, match=r"needs its own \.graph"):
        demand_matrix(load_topology(INPUTS / TOWNS), INPUTS / "repetita.demands", None)


@pytest.mark.parametrize(
    ("name", "holdings"),
    [("trace-departure.csv", [1.5, 0.25, 4]), ("trace-for-ever.csv", [math.inf, 0.25, math.inf])],
)
def test_each_trace_gives_its_answer(name, holdings):
    env = gym.make(SELECTION, topology=INPUTS / TOWNS, trace=INPUTS / name)
    assert [request.holding for request in requests_of(env, 3)] == holdings


def test_every_table_may_be_a_workbook_with_units_and_totals(folder):
    towns = load_topology(INPUTS / TOWNS)
    rows = [["start", "end", "from", "to", "rate"], ["s", "ms", None, None, "Mb/s"]]
    rows += [[0.1, 300, "Alder", "Birch|Cedar", 1e5], [0.3, -1, "Birch", "Alder", 4e4]]
    first, second = read_requests(
        towns, workbook(folder / "a", Trace=[*rows, ["Total", None, None, None, 14e4]])
    )
    assert (first.holding, first.rate_gbps, second.holding) == (0.2, 100, math.inf)
    rows = [
        ["src", "dst", "demand"],
        [None, None, "Gb/s"],
        ["Alder", "Birch", 3],
        ["Birch", "Alder", 1],
    ]
    assert (
        demand_matrix(towns, workbook(folder / "b", D=[*rows, ["Sum", None, 4]]), None).sum() == 4
    )
    rows = [["node", "weight"], *([town, 2] for town in towns.nodes), ["Total", 8]]
    assert demand_matrix(towns, None, workbook(folder / "c", W=rows)).sum() == pytest.approx(8)


def test_a_departure_before_its_arrival_is_refused(folder):
    (folder / "trace").write_text("arrival,departure,source,destinations,rate\n2,1,Alder,Birch,9")
    with pytest.raises(InputError, match="line 2: it departs at 1, before it arrives"):
        list(read_requests(load_topology(INPUTS / TOWNS), folder / "trace"))


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@pytest.mark.parametrize("name", [*ANSWERS, "trace-departure.csv", "trace-for-ever.csv"])
@settings(max_examples=100)
@given(edits=edits, cut=st.none() | st.floats(0, 1))
def test_a_damaged_file_gives_valid_traffic_or_our_error(folder, name, edits, cut):
    (folder / "file").write_bytes(damaged((INPUTS / name).read_bytes(), edits, cut))
    with contextlib.suppress(InputError):
        if name in ANSWERS:
            demand = demand_matrix(network_of(name), folder / "file", None)
            assert 0 <= demand.min() < demand.max() < math.inf
        else:
            requests = read_requests(load_topology(INPUTS / TOWNS), folder / "file")
            assert all(request.holding >= 0 for request in requests)


@pytest.mark.parametrize(
    "content",
    [
        "src,dst,demand,unit\n1,2,0.9,Tb/s\n2,1,100,Gb/s\n",
        "to\\from,1,2,3\n1,0,100,0\n2,900,0,0\n3,0,0,0\n",
        "src,dst,demand\n-,-,-\n1,2,900\n2,1,100\n",
    ],
)
def test_a_column_of_units_and_a_corner_cell_count(folder, content):
    (folder / "demands").write_text(content)
    demand = demand_matrix(load_topology("six-node"), folder / "demands", None)
    assert (demand[0, 1], demand[1, 0], demand.sum()) == (900, 100, 1000)


def test_a_log_of_events_gives_its_arrivals_at_their_own_units(folder):
    (folder / "log").write_text(
        "time,event,source,destination,rate,unit,holding\n"
        "1,arrival,1,2,400,Mbps,2\n3,departure,1,2,400,Mbps,2\n"
    )
    with said("rows of departures are left out"):
        (request,) = read_requests(load_topology("six-node"), folder / "log")
    assert request.rate_gbps == pytest.approx(0.4)
