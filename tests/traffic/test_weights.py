"""No part of a traffic matrix or of node weights is changed or dropped in silence."""

import math
import re

import numpy as np
import pytest

from eon_gym import InputError, load_topology, plan
from eon_gym.traffic.weights import demand_matrix
from helpers import DATA, line, network, said

TOWNS = network(("Alder", "Birch", 9), ("Birch", "Cedar", 9))
MATRIX = ",Alder,Birch,Cedar\nAlder,0,1,2\nBirch,3,0,{}\nCedar,5,6,0\n"
OLDER = DATA / "inputs" / "net2plan-older.n2p"


@pytest.fixture
def file(folder):
    def write(content):
        (folder / "file").write_text(content, "utf-8")
        return folder / "file"

    return write


@pytest.mark.parametrize("cell", ["inf", "Infinity", "∞", "-inf", "-1", "1e999"])
@pytest.mark.parametrize("form", [MATRIX, "0 1 2\n\n3 0 {}\n5 6 0", "\n\nAlder,Birch,{}"])
def test_traffic_that_is_infinite_or_negative_is_refused(file, form, cell):
    with pytest.raises(InputError, match=f"line 3: weight .?{cell}"):
        demand_matrix(TOWNS, file(form.format(cell)), None)


def test_nan_in_a_matrix_is_said_to_be_no_traffic(file):
    with said('"NaN" is taken as no traffic'):
        assert demand_matrix(TOWNS, file(MATRIX.format("NaN")), None).sum() == 17


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, -1.0])
def test_bad_weights_are_refused_in_every_form(file, bad):
    rows = np.array([[0, bad, 1], [1, 0, 1], [1, 1, 0]])
    for matrix, weights in (
        *((rows, None), ({("Alder", "Birch"): bad}, None), (None, rows[0])),
        *((None, {"Alder": bad}), (None, file(f"Alder,{bad}\nBirch,1\nCedar,1\n"))),
    ):
        with pytest.raises(InputError, match=f"weight.*{bad}|traffic_matrix.*{bad}"):
            demand_matrix(TOWNS, matrix, weights)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (MATRIX.replace("\nCedar", "\nCeder"), 'line 4: .*row "Ceder" has no .*"Cedar" has no row'),
        (MATRIX.replace("\nBirch", "\nAlder"), 'column "Birch" has no row'),
        (MATRIX.replace(",Alder,Birch", ",ALDER,BIRCH"), 'row "Alder" has no column'),
        (MATRIX.replace("Cedar\n", "Cedar,Note\n"), 'Column "Note" has no row'),
        (MATRIX[1:].replace("\nAlder", "\nalder"), 'row "alder" has no column'),
    ],
)
def test_a_label_that_differs_is_named(file, content, cause):
    with pytest.raises(InputError, match=cause):
        demand_matrix(TOWNS, file(content.format(4)), None)
    with pytest.raises(InputError, match=cause):
        load_topology(file(content.format(4)))


def test_cells_beyond_the_header_are_refused_or_noted(file):
    with pytest.raises(InputError, match="line 2: the row has 4 cells"):
        demand_matrix(TOWNS, file("weight,source,destination\n5,Alder,Birch,Cedar\n"), None)
    with pytest.raises(InputError, match="line 2: the row has 3 cells"):
        demand_matrix(TOWNS, None, file("Alder,1\nBirch,2,5\nCedar,3\n"))
    with said("text after column 2 is not read"):
        demand_matrix(TOWNS, None, file("node,weight\nAlder,1,million\nBirch,2\nCedar,3\n"))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('{"source": "Alder", "destinations": ["Birch"], "rate": 9}\n' * 2, "JSON"),
        ("[\n [0, 1, 2],\n [3, 0, 4],\n [5, 6, 0]\n]", "JSON"),
        pytest.param('{"Alder": [' + "1, " * 10**5 + "1]}", "JSON", id="one long line"),
        ('<requests>\n<request source="Alder"/>\n</requests>', "XML"),
        ("# Monday\nrequests:\n  - source: Alder\n    destinations: [Birch, Cedar]\n", "YAML"),
    ],
)
def test_what_is_no_table_is_refused_by_its_name(file, content, kind):
    path = file(content)
    for read in (
        lambda: plan(path, topology=TOWNS),
        lambda: demand_matrix(TOWNS, path, None),
        lambda: demand_matrix(TOWNS, None, path),
    ):
        with pytest.raises(InputError, match=f": .*{kind}"):
            read()


def test_an_older_net2plan_file_gives_its_network_and_its_traffic():
    towns = load_topology(OLDER)
    assert (towns.nodes, towns.lengths_km) == (TOWNS.nodes, (300, 700, 300, 700))
    assert demand_matrix(towns, OLDER, None).tolist() == [[0, 0, 0], [0, 0, 2.5], [0, 7.5, 0]]


def test_net2plan_traffic_alone_counts_nodes_by_position(file):
    path = file(re.sub(r"(?s)<physicalTopology>.*</physicalTopology>", "", OLDER.read_text()))
    assert demand_matrix(load_topology(OLDER), path, None)[2, 1] == 7.5  # Cedar is listed first
    with said("matched by position, so its first is 1"):
        assert demand_matrix(line(9, 9), path, None)[0, 2] == 7.5
    with pytest.raises(InputError, match="needs its own Net2Plan network"):
        demand_matrix(TOWNS, path, None)
    with pytest.raises(InputError, match="covers 3 nodes; the network has 4"):
        demand_matrix(line(9, 9, 9), OLDER, None)
    with pytest.raises(InputError, match="has no links"):
        load_topology(path)


def test_net2plan_multicast_demands_count_and_higher_layers_are_said_not_to(file):
    more = '<multicastDemand ingressNodeId="2" egressNodeIds="3 5" offeredTraffic="80"/>'
    content = (DATA / "inputs" / "net2plan.n2p").read_text()
    path = file(content.replace("<sourceRouting>", more + "<sourceRouting>"))
    with said("multicast demand is shared evenly"):
        assert demand_matrix(load_topology(path), path, None)[0].tolist() == [0, 40, 12.5, 40]
    path = file(content.replace("<hopByHopRouting/>", more))
    with said("higher layers are left out"):
        assert demand_matrix(load_topology(path), path, None).sum() == 250
