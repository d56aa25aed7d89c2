"""Each file in data/topologies is the same four towns, and is named after its format."""

import contextlib
import json
import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eon_gym import AssumptionWarning, InputError, load_topology
from helpers import DATA, network
from strategies import check_sound, damaged, edits

pytestmark = pytest.mark.filterwarnings("ignore:.*the third column is taken")

FILES = {path.name: path for path in sorted((DATA / "topologies").iterdir())}
TOWNS = ((1, 2, 100), (2, 3, 250.5), (1, 3, 1200), (3, 4, 80))
DEGREE_KM = 6371 * math.pi / 180


@pytest.fixture
def read(folder):
    def read(content, **options):
        (folder / "net").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_topology("./net", **options)

    return read


@pytest.mark.parametrize(
    "name", sorted(set(FILES) - {"adjacency-matrix", "sndlib-xml", "sndlib-native"})
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_each_format_is_recognised_by_content(read, name, encoding):
    topology = read(FILES[name].read_text().replace("\n", "\r\n").encode(encoding))
    first = 0 if "matrix" in name else 1
    assert topology == network(*((u - 1 + first, v - 1 + first, km) for u, v, km in TOWNS))
    assert topology.format == name


@pytest.mark.parametrize("name", ["sndlib-xml", "sndlib-native"])
def test_lengths_come_from_coordinates_and_demands_are_not_links(name):
    with pytest.warns(AssumptionWarning, match="4 links are worked out from coordinates"):
        topology = load_topology(FILES[name])
    km = dict(zip(topology.links, topology.lengths_km, strict=True))
    assert (topology.format, len(km)) == (name, 8)
    assert (km[1, 2], km[4, 3]) == pytest.approx((DEGREE_KM, 2 * DEGREE_KM))


def test_without_lengths_the_message_names_a_setting_that_works(read):
    pixels = FILES["sndlib-xml"].read_text().replace("geographical", "pixel")
    for content in (FILES["adjacency-matrix"].read_text(), pixels, "source,target\n1,2\n2,3\n"):
        with pytest.raises(InputError, match=r"no length.*link_km=500"):
            read(content)
        with pytest.warns(AssumptionWarning, match="taken as link_km = 70"):
            assert set(read(content, link_km=70).lengths_km) == {70}


@pytest.mark.parametrize(
    "content",
    [
        "From;To;Distance (km)\n1;2;100\n2;3;250,5\n1;3;1.200\n3;4;80\n",
        "sep=;\nFrom;To;km\n1;2;100\n2;3;250,5\n1;3;1 200\n3;4;80\n",
        "Four towns, 2020\n\nKM ,Note, DST ,src\n100,a,2,1\n,,,\n"
        '"250,5","b, c",3,2\n1200,,3,1\n80,,4,3',
        "id\tnode_a\tnode_b\tlength [m]\n7\t1\t2\t1e5\n8\t2\t3\t250500\n"
        "9\t1\t3\t1200000\n6\t3\t4\t80000",
        "Origem,Destino,Distância (km)\n1,2,100\n2,3,250.5\n1,3,1200\n3,4,80\n",
        "Four towns 2020\n4 4\n 1  2\t100 \n2 3 250,5\n\n1 3 1200\n3 4 80\n",
        "# length source target\n100 1 2\n250.5 2 3\n1200 1 3\n80 3 4\n",
        "1.0,2.0,100\n2.0,3.0,250.5\n1.0,3.0,1200\n3.0,4.0,80\n",
        "#\tsource\ttarget\tkm\n1\t1\t2\t100\n2\t2\t3\t250.5\n3\t1\t3\t1200\n4\t3\t4\t80\n",
        "from\tto\tlength\n1\t2\t100 km\n2\t3\t250,5 km\n1\t3\t1.200 km\n3\t4\t80km\n",
        ",1,2,3,4\n1,,100,1200,\n2,100,,250.5,\n3,1200,250.5,,80\n4,,,80,\n",
        "km;1;2;3;4\n4;0;0;80;0\n1;0;100;1200;0\n2;100;0;250,5;0\n3;1200;250,5;0;80\n",
        "1 2 3 4\n1 0 100 1200 -\n2 0 0 250.5 inf\n3 0 0 0 80\n4 0 0 0 0\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == network(*TOWNS)


def test_a_length_is_not_mistaken_for_a_weight_or_in_its_unit(read):
    assert read("src,dst,weight,fiber_km\nA,B,1,100\n").lengths_km == (100, 100)
    edge = 'edge [ source 0 target 1 length 100000 length_units "m" ]'
    assert read(f"graph [ node [ id 0 ] node [ id 1 ] {edge} ]").lengths_km == (100, 100)


def test_names_are_kept_in_any_encoding(read):
    for encoding in ("utf-8", "cp1252", "utf-16"):
        topology = read("São Paulo,Belém,10\nBelém,B,20\n".encode(encoding))
        assert topology.nodes == ("B", "Belém", "São Paulo")


def test_nodes_called_a_and_b_are_not_a_header(read):
    assert len(read("A,B,10\nB,C,20\n").links) == 4
    assert len(read(",A,B,C\nA,0,5,0\nB,5,0,7\nC,0,7,0\n").links) == 4


def test_files_that_networkx_writes_equal_the_graph(folder):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("x", "y", 5.5), ("y", "z", 7.0)], "length_km")
    nx.write_gml(graph, "a")
    nx.write_graphml(graph, "b")
    (folder / "c").write_text(json.dumps(nx.node_link_data(graph)))
    nx.write_edgelist(graph, "d")
    assert {load_topology(folder / name) for name in "abcd"} == {load_topology(graph)}


def test_a_lower_triangle_equals_the_whole_matrix(read):
    whole = load_topology(FILES["distance-matrix"])
    for above in ("", "4\n"):
        assert read(above + "0\n100 0\n1200 250.5 0\n0 0 80 0\n") == whole


def test_links_may_give_named_nodes_by_position(read):
    links = [{"source": 0, "target": 1, "km": 5}, {"source": 1, "target": 2, "km": 7}]
    content = json.dumps({"nodes": [{"name": name} for name in "zxy"], "links": links})
    with pytest.warns(AssumptionWarning, match="positions among the nodes"):
        assert read(content) == network(("z", "x", 5), ("x", "y", 7))


@pytest.mark.parametrize(
    ("content", "assumption", "lengths"),
    [
        ("1,2,9\n1,2,5\n2,3,7\n", "parallel links: merged", (5, 5, 7, 7)),
        ("1 2 9\n2 1 5\n2 3 7\n3 2 7\n", "differs by direction", (5, 5, 7, 7)),
        ("1 2 5\n2 1 5\n2 3 7\n", "one way only", (5, 5, 7, 7)),
        ("Rome,Pisa,5\nPISA,Rome,7\n", "taken as two nodes", (7, 5, 7, 5)),
        ("1,2,99999\n", "not as a mark for no link", (99999, 99999)),
        ("1,2,0\n2,3,7\n", "zero length", (0, 0, 7, 7)),
        ("4\n2\n1 2 5\n2 3 7\n", r"\(4\) cut off", (5, 5, 7, 7)),
        ("source,target,weight\n1,2,5\n", "taken as each link's length", (5, 5)),
        (
            "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 km 9 ] "
            "edge [ source 0 target 1 km 5 ] ]",
            "parallel links: merged",
            (5, 5),
        ),
    ],
)
def test_each_assumption_is_stated_once(read, content, assumption, lengths):
    with pytest.warns(AssumptionWarning, match=assumption) as warnings:
        assert read(content).lengths_km == read(content).lengths_km == lengths
    assert len([one for one in warnings if "third column" not in str(one.message)]) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,km\n1,2,5\n2,3,12OO\n", 'line 3: length "12OO" is not a number'),
        ("1 2 12OO\n2 3 5\n3 4 5\n", 'line 1: length "12OO" is not a number'),
        ("A,B,1OO\nB,C,200\nC,D,300\n", 'line 1: length "1OO" is not a number'),
        ("New York Boston 300\nBoston Albany 200\n", "line 1: "),
        ("source,target,km\n1,2,-5\n", "line 2: length -5 is negative"),
        ("source,target,km\n1,2,nan\n", 'line 2: length "nan" is not a number'),
        ("source,target,km\n1,2,5\n2,3\n", "line 3: length is missing"),
        ("source,target,km\n1,,5\n", "line 2: a node's name is missing"),
        ("source,target,km\n1,2,250,5\n", "line 2: the row has 4 cells"),
        ("source;target;km\n1;2;1,050\n2;3;600\n", 'line 2: length "1,050" is ambiguous'),
        ("source,target,km,km\n1,2,5,6\n", "could both be the length"),
        ("source,target,length (ft)\n1,2,5\n", "line 1: the unit"),
        ("7,1,2,50\n8,2,3,60\n", "ambiguous which is the length"),
        ('source,target,km\n1,2,5\n"2,3,5\n', "line 3: the row is broken or cut off"),
        ("4\n4\n1 2 100\n2 3 250\n", "announces 4 links but has 2"),
        ("2\n2\n1 2 100\n2 3 250\n", 'line 4: node "3" is unknown'),
        ("4\n0 1 1 0\n1 0 1 0\n1 1 0 1\n", "4 columns but 3 rows"),
        ("0 5 9 0\n5 0 7 0\n9 7 0 8\n", "4 columns but 3 rows"),
        ("0 5 -2\n5 0 7\n-2 7 0\n", "line 1: length -2 is negative. Write 0"),
        ("1,2,\n2,3,50\n3,4,60\n", "If line 1 is a link, its length is missing"),
        ("source,target,length (m)\n1,2,5 km\n", 'line 2: length "5 km" is not a number'),
        ("1 2 {'km': 5}\n2 3 {'km':", "line 2: a link must read"),
        ("1 2 {'km': exit()}\n", r'line 1: length "exit\(" is not a number'),
        ("source,target,km\n", "no link follows"),
        ("km,source,target\n#N/A,1,2\n5,2,3\n", 'line 2: length "#N/A" is not a number'),
        ("Belém,B,5\n".encode() + b"Bel\xe9m,C,5\n", "mixes UTF-8 with another encoding"),
        (" \n", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"PK\x03\x04\x14\0", "Save it as CSV"),
        ('{"nodes": [{"id": 1},\n {"id"', "line 2: the JSON is broken or cut off"),
        ('{"nodes": [1], "links": [{"source": 1, "target": 9}]}', 'link 1: .* unknown node, "9"'),
        ("<graphml>\n<graph>", "line 2: the XML is broken or cut off"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>\n<graphml>&b;</graphml>', "entities are never expanded"),
        ("NODES (\n a ( 1 2 )\n", "never closed"),
        pytest.param('{"a":' * 10**5, "nesting is deeper", id="deep json"),
        pytest.param("<a>" * 10**5, "nesting is deeper", id="deep xml"),
        pytest.param("graph [" + " a [" * 10**5, "nesting is deeper", id="deep gml"),
        pytest.param("".join(f"0,{n},5\n" for n in range(1, 600)), "limit of 512", id="nodes"),
        pytest.param("1," * 10**6, "line is over the limit", id="long line"),
    ],
)
def test_bad_files_name_the_file_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"^net.*{message}"):
        read(content)


def test_a_huge_file_is_refused_unread(folder):
    with (folder / "huge").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(InputError, match="over the limit of 32 MiB"):
        load_topology(folder / "huge")


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=200)
@given(edits=edits, cut=st.none() | st.floats(0, 1))
def test_a_damaged_file_gives_a_valid_topology_or_our_error(read, name, edits, cut):
    with contextlib.suppress(InputError):
        check_sound(read(damaged(FILES[name].read_bytes(), edits, cut), link_km=100))
