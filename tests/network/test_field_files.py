"""Small files in the shapes that the field uses. Most are the same four towns."""

import contextlib
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eon_gym import InputError, load_topology
from helpers import DATA, network, said, workbook
from strategies import check_sound, damaged, edits

INPUTS = DATA / "inputs"
TOWNS = ("Alder", "Birch", "Cedar", "Damson")
#: Each file's nodes, fibre pairs and km in all, and what must be said of it.
ANSWERS = {
    "count-line.txt": (5, 6, 3000, "link_km = 500"),
    "topology-bench.csv": (4, 5, 2301.25, None),
    "topology-bench.xlsx": (4, 5, 2301.25, None),
    "links-sheet.xlsx": (TOWNS, 5, 2300, None),
    "gnpy-workbook.xlsx": (TOWNS, 5, 2300, None),
    "repetita.graph": (4, 5, 1925.74, "from coordinates"),
    "sndlib-grid.txt": (4, 5, 2500, "link_km = 500"),
    "flexgridsim.xml": (4, 5, 2300, None),
    "net2plan.n2p": (("Alder (N)", "Birch", "Cedar Falls", "Damson"), 5, 2300, None),
    "snets-network": (4, 5, 2300, None),
    "simeon-network": (4, 5, 2300, None),
    "connected-nodes.json": (4, 5, 1900, "metres on a plane"),
    "ring.properties": (4, 5, 2500, "link_km = 500"),
    "yed-groups.graphml": (TOWNS, 5, 2300, None),
    "key-default.graphml": (3, 3, 450, None),
    "exponent.gml": (3, 3, 2650, None),
    "inf-matrix.csv": (4, 4, 1600, None),
    "savetxt-matrix.txt": (4, 4, 1600, None),
    "some-both-ways.csv": (4, 5, 2300, None),
    "names-cp1251.csv": (("Берёза", "Кедр", "Ольха"), 3, 1450, "guessed as cp1251"),
    "names-gbk.csv": (("东村", "南村", "西村"), 3, 1450, "guessed as gb"),
}


def check(source, nodes, pairs, km, assumption, **options):
    with said(assumption):
        topology = load_topology(source, **options)
    assert nodes in (topology.nodes, len(topology.nodes))
    assert len(topology.links) == 2 * pairs
    assert sum(topology.lengths_km) / 2 == pytest.approx(km, abs=0.01)


@pytest.mark.parametrize("name", ANSWERS)
def test_each_file_gives_its_answer(name):
    check(INPUTS / name, *ANSWERS[name], link_km=500)


def test_a_site_that_only_amplifies_adds_its_spans():
    assert load_topology(INPUTS / "gnpy-workbook.xlsx") == load_topology(INPUTS / "four-towns.csv")


def test_coordinates_that_may_be_a_grid_say_so_and_any_can_be_overruled():
    check(INPUTS / "sndlib-grid.txt", 4, 5, 28_407.64, "drawing grid.*link_km")
    check(INPUTS / "repetita.graph", 4, 5, 50, "link_km = 10", link_km=10, coordinates=False)


def weighted_gml(*weights):
    nodes = "".join(f"node [ id {at} Longitude {10.5 + at} Latitude 0.5 ]" for at in range(3))
    edges = "".join(
        f"edge [ source {at} target {at + 1} weight {w} ]" for at, w in enumerate(weights)
    )
    return f"graph [ {nodes} {edges} ]"


@pytest.mark.parametrize(
    ("content", "answer"),
    [
        ("4 4\n1 2\n2 3\n3 4\n4 1\n", (4, 4, 400, "counts of nodes and links|link_km")),
        ("3,2\nA,B\nB,C\n", (3, 2, 200, "link_km")),
        ("1 2\n2 3\n3 1\n", (3, 3, 300, "link_km")),
        ("-,300,-\n300,-,450\n-,450,-\n", (3, 2, 750, None)),
        ("Inf 3 6\n3 Inf 4\n6 4 Inf\n", (3, 3, 13, None)),
        ("nan,3,nan\n3,nan,4\nnan,4,nan\n", (3, 2, 7, None)),
        ("0 3 0 6 9\n3 0 4 0 7\n0 4 0 2 6\n6 0 2 0 8\n9 7 6 8 30\n", (4, 4, 15, "as sums")),
        (
            ",A,B,C,Sum\n,m,m,m,m\nA,0,3000,0,3000\nB,3000,0,4000,7000\nC,0,4000,0,4000\n",
            (3, 2, 7, None),
        ),
        ("from,to,length\n,,[m]\nA,B,3000\nB,C,4000\nTotal,,7000\n", (3, 2, 7, None)),
        ("from;to;length\n-;-;km\nA;B;3,5\nB;C;4\n;;7,5\n", (3, 2, 7.5, None)),
        ("from,to,km\nA,B,3\nB,C,4\nTotal,2 links,7\n", (3, 2, 7, "row of totals")),
        ("from,to,km\nSum,B,3\nB,C,4\nSum,C,7\n", (3, 3, 14, None)),
        ("A,B,3\nB,C,4\n", (3, 2, 7, "third column is taken as each link's length")),
        ("source,target,weight\n1,2,1\n2,3,1\n3,1,10\n", (3, 3, 300, "routing cost|link_km")),
        ("from,to,km\nA,B,3\nB,C,4\nTotal,-,7\nAverage,-,3.5\n", (3, 2, 7, None)),
        ("from,to,km\n-,-,-\nA,B,3\nB,C,4\n", (3, 2, 7, None)),
        ("from,to,Span length,Total length\nA,B,80,400\n", (2, 1, 400, None)),
        ("from,to,Span length,Spans\nA,B,80,5\n", (2, 1, 80, '"Spans" is not read')),
        ("from,to,km,active\nA,B,80,0\n", (2, 1, 80, '"active" is not read')),
        ("from,to,length,unit\nA,B,3000,m\nB,C,4,km\n", (3, 2, 7, None)),
        ("Link lengths in metres\nfrom,to,length\nA,B,3000\n", (2, 1, 3, "taken as metres")),
        ("# lengths in miles\n1 2 100\n2 3 100\n", (3, 2, 321.87, "taken as miles")),
        ("miles,A,B,C\nA,0,1,0\nB,1,0,9\nC,0,9,0\n", (3, 2, 16.09, "taken as miles")),
        ("1.0e+03 *\n\n0 1.0500 0\n1.0500 0 0.6000\n0 0.6000 0\n", (3, 2, 1650, None)),
        ("0 100 9999\n100 0 600\n9999 600 0\n", (3, 2, 700, "9999 is taken as a mark")),
        ("0 100 0 200\n0 600 0\n0 300\n0\n", (4, 4, 1200, None)),
        (",A,B,C\nA,0,3,0\nB,0,4\nC,0\n", (3, 2, 7, None)),
        ("0,3,0\n3,0,4\n0,4,0\nfrom,to,km\nA,C,7\n", (2, 1, 7, "table above line 4")),
        ("c roads\np sp 3 2\na 1 2 30\na 2 3 40\n", (3, 2, 70, "length in km")),
        ('{"nodes":[1,2],"links":[{"from":1,"to":2,"length":1200,"unit":"m"}]}', (2, 1, 1.2, None)),
        (
            'graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 label "70 km" ] ]',
            (2, 1, 70, None),
        ),
        (weighted_gml(5, 10), (3, 2, 222.38, "routing cost|from coordinates")),
        (weighted_gml(130, "1E2"), (3, 2, 230, "taken as each link's length")),
        (
            'graph [ node [ id 0 label "1e3" ] node [ id 1 label "b" ] node [ id 2 isGroup 1 ] '
            "edge [ source 0 target 1 km 2e2 ] ]",
            (("1e3", "b"), 1, 200, None),
        ),
        (
            "a,b,km\nŁódź,Kraków,3\nGdańsk,Łódź,4\n".encode("cp1250").replace(b"a,b", b"from,to"),
            (("Gdańsk", "Kraków", "Łódź"), 2, 7, "guessed as"),
        ),
        (
            "from,to,km\nMünchen,Köln,3\nKöln,Lübeck,4\n".encode("cp1252"),
            (("Köln", "Lübeck", "München"), 2, 7, None),
        ),
    ],
)
def test_others_of_the_same_kinds(folder, content, answer):
    (folder / "net").write_bytes(content.encode() if isinstance(content, str) else content)
    check(folder / "net", *answer, link_km=100)


def test_a_workbook_gives_the_sheet_with_the_header_or_a_matrix(folder):
    links = [
        ["Towns"],
        [],
        ["From", "To", "Length"],
        [None, None, "km"],
        [1, 2, 1.234],
        [2, 3, "2,5"],
    ]
    book = workbook(folder / "a", About=[["Made in", 2020]], Links=[*links, ["Total", None, 3.7]])
    assert load_topology(book) == network((1, 2, 1.234), (2, 3, 2.5))
    matrix = [[None, "x y", "b", "c"], ["x y", 0, 5], ["b", 5, 0, 7], ["c", None, 7]]
    assert load_topology(workbook(folder / "b", Km=matrix)) == network(
        ("x y", "b", 5), ("b", "c", 7)
    )
    check(workbook(folder / "c", Old=links, New=links), 3, 2, 3.734, 'sheet "Old" is read')


def test_a_sheet_of_lengths_wins_over_one_of_weights(folder):
    demands, links = [["from", "to", "weight"], [1, 3, 9]], [["from", "to", "km"], [1, 2, 5]]
    check(workbook(folder / "a", Demands=demands, Links=links), (1, 2), 1, 5, '"Links" is read')


def test_two_matrices_in_one_file_are_refused(folder):
    (folder / "two").write_text(",A,B,C\nA,0,1,0\nB,1,0,5\nC,0,5,0\n\n" * 2)
    with pytest.raises(InputError, match="line 6: a second table"):
        load_topology(folder / "two")


def repacked(name, change):
    """A workbook with each of its sheets changed."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(INPUTS / name) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if "worksheets/" in part else old.read(part))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet + b" " * 2**25, "unpacks to 32 MiB"),
        (lambda sheet: b'<!DOCTYPE a [<!ENTITY b "c">]>' + sheet, "entities are never expanded"),
        (lambda sheet: sheet.replace(b'<row r="6"', b'<row r="999999999"'), "over the limit"),
        (lambda sheet: sheet[:-40], "damaged"),
    ],
)
def test_a_workbook_is_under_the_limits_of_other_files(folder, change, message):
    (folder / "book").write_bytes(repacked("links-sheet.xlsx", change))
    with pytest.raises(InputError, match=message):
        load_topology(folder / "book")


@pytest.mark.parametrize(
    ("name", "end", "message"),
    [
        ("count-line.txt", b"3 4\n", "announces 6 links but has 5"),
        ("repetita.graph", b"edge_9", "there are not 10 edges"),
        ("ring.properties", b"edge_5", "edge_num is 5"),
    ],
)
def test_a_file_with_counts_is_not_read_when_it_is_cut_off(folder, name, end, message):
    (folder / "cut").write_bytes((INPUTS / name).read_bytes().partition(end)[0])
    with pytest.raises(InputError, match=message):
        load_topology(folder / "cut", link_km=1)


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@pytest.mark.parametrize("name", ANSWERS)
@settings(max_examples=100)
@given(edits=edits, cut=st.none() | st.floats(0, 1), inside=st.booleans())
def test_a_damaged_file_gives_a_valid_topology_or_our_error(folder, name, edits, cut, inside):
    content = damaged((INPUTS / name).read_bytes(), edits, cut)
    if inside and name.endswith(".xlsx"):
        content = repacked(name, lambda sheet: damaged(sheet, edits, None))
    (folder / "net").write_bytes(content)
    with contextlib.suppress(InputError):
        check_sound(load_topology(folder / "net", link_km=100))
