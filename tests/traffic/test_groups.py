"""A multicast group is read whole, however a table gives it, or the table is refused."""

import csv
import os

import pytest

from eon_gym import InputError, Request, load_topology, plan
from eon_gym.traffic.batch import BATCH_SIZE
from eon_gym.traffic.replay import Trace
from eon_gym.traffic.trace import read_requests
from helpers import network, said, workbook

NUMBERED = load_topology("nsfnet")
NAMED = network(("Ash", "O'Hare", 9), ("Ash", "São Paulo", 9), ("Ash", "Kent, WA", 9))
WITH_IDS = "{},arrival,holding,source,destination,rate\n"


@pytest.fixture
def table(folder):
    def write(content):
        (folder / "table.csv").write_text(content, "utf-8")
        return folder / "table.csv"

    return write


def read_cell(folder, topology, source, cell):
    with (folder / "t.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("destinations", "source", "rate"), (cell, source, 100)])
    (request,) = read_requests(topology, folder / "t.csv", timed=False)
    return request.destinations


@pytest.mark.parametrize(
    "cell",
    [
        *("(2, 13)", "{2, 13}", "frozenset({2, 13})", "[ 2 13]", "[ 2. 13.]", "['2', '13']"),
        *("array([ 2, 13], dtype=int32)", "[np.int64(2), np.int64(13)]", "[[2, 13]]", "2; 13"),
        *("(np.float64(2.0), np.float64(13.0))", "[2|13]", "tensor([ 2, 13])", "[2\n 13]"),
    ],
)
def test_numbered_groups_are_read_as_python_writes_them(folder, cell):
    assert read_cell(folder, NUMBERED, "np.int64(1)", cell) == (2, 13)


@pytest.mark.parametrize(
    ("cell", "group"),
    [
        ("('São Paulo',)", ("São Paulo",)),
        ("Kent, WA", ("Kent, WA",)),
        ("""["O'Hare", 'Kent, WA']""", ("O'Hare", "Kent, WA")),
        ("""['São Paulo' "O'Hare"]""", ("São Paulo", "O'Hare")),
        (r'["S\u00e3o Paulo"]', ("São Paulo",)),
        ("[np.str_('Kent, WA'), np.str_('São Paulo')]", ("Kent, WA", "São Paulo")),
        ("array(['Kent, WA'], dtype='<U8')", ("Kent, WA",)),
        ("São Paulo, O'Hare", ("São Paulo", "O'Hare")),
    ],
)
def test_named_groups_are_too(folder, cell, group):
    assert read_cell(folder, NAMED, "Ash", cell) == group


def test_nodes_that_are_tuples_stay_whole(folder):
    grid = network(((0, 0), (0, 1), 9), ((0, 0), (1, 0), 9))
    assert read_cell(folder, grid, (0, 0), [(0, 1), (1, 0)]) == ((0, 1), (1, 0))


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("range(2, 5)", "Unknown node"),
        ("[2 3 ... 9]", "Unknown node"),
        ("set()", "a destination is missing"),
        ("[2", "lacks a bracket"),
        pytest.param("(" * 5000 + ")" * 5000, "Unknown node", id="deep"),
    ],
)
def test_what_is_no_group_is_refused(folder, cell, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_cell(folder, NUMBERED, 1, cell)


@pytest.mark.parametrize(
    ("topology", "content"),
    [
        (NUMBERED, "source,rate,destinations\n1,100,[2, 3]"),
        (NUMBERED, "source,destinations,rate,note\n1,2,3,100,urgent"),
        (NUMBERED, "source,destinations,,rate\n1,2,3,100"),
        (NAMED, "source,rate,destinations\nAsh,100,O'Hare,Misspelt"),
        (NAMED, "source;rate;destinations;note\nAsh;100;O'Hare;São Paulo;urgent"),
    ],
)
def test_a_group_that_spills_out_of_its_cell_is_refused(table, topology, content):
    with pytest.raises(InputError, match=r"line 2: the row has \d cells"):
        plan(table(content), topology=topology)


def test_so_is_one_in_a_workbook_or_under_a_blank_header(folder, table):
    rows = [["source", "rate", "destinations"], ["Ash", 100, "O'Hare", "São Paulo"]]
    with pytest.raises(InputError, match="may be a destination"):
        plan(workbook(folder / "book", Requests=rows), topology=NAMED)
    with pytest.raises(InputError, match="may be a destination"):
        Trace.open(NUMBERED, table("arrival,holding,source,destinations,,rate\n0,1,1,2,3,100"))


@pytest.mark.parametrize(
    ("columns", "first", "second", "warning"),
    [
        ("rate,destinations,note", "100,2,3", "100,4,5", 'line 2, "3" is not taken as a dest'),
        ("rate,destinations,class", "100,4,video", "100,2,3", 'line 3, "3" .* column "class"'),
        ("rate,destinations,class", "100,2,3", "100,4", 'line 2, "3"'),
        ("destinations,rate,class", "2,3,100", "4,100,video", 'line 2, "3"'),
        ("rate,destinations,priority", "100,2,3", "100,4,1", None),
        ("rate,destinations,note", "100,2|4,3", "100,4,video", None),
        ("destinations,rate,note", "2,10,video", "4,10,", None),
    ],
)
def test_one_that_may_fill_an_optional_column_is_warned_of(table, columns, first, second, warning):
    path = table(f"arrival,holding,source,{columns}\n0,1,1,{first}\n1,1,1,{second}\n")
    with said(warning):
        Trace.open(NUMBERED, path)


@pytest.mark.parametrize("name", ["id", "Request ID", "request", "session_no", "group", "flowId"])
def test_rows_that_share_an_id_are_one_request_even_if_apart(table, name):
    path = table(WITH_IDS.format(name) + "a,0,1,1,2,100\nb,0,1,1,5,100\na,0.0,1,1,3|9,100\n")
    with said("one multicast request"):
        assert list(read_requests(NUMBERED, path)) == [
            Request(1, (2, 3, 9), 100, 0, 1),
            Request(1, (5,), 100, 0, 1),
        ]
        trace = Trace.open(NUMBERED, path)
    assert (trace.size, trace.max_destinations) == (2, 3)


def test_an_id_is_shared_across_two_batches(table):
    rows = "".join(f"{n},{n},1,1,2,100\n" for n in range(1, BATCH_SIZE + 1))
    path = table(WITH_IDS.format("id") + rows + f"{BATCH_SIZE},{BATCH_SIZE},1,1,3,100\n")
    with said("one multicast request"):
        assert Trace.open(NUMBERED, path).size == BATCH_SIZE


def test_a_plan_joins_rows_with_no_times_and_beside_a_row_number(table):
    path = table("id,session,source,destination,rate\n1,a,1,2,50\n2,b,4,5,50\n3,a,1,3,50\n")
    with said("one multicast request"):
        assert plan(path).requests == (Request(1, (2, 3), 50), Request(4, (5,), 50))


@pytest.mark.parametrize("timed", [True, False])
def test_an_id_that_is_used_again_later_is_another_request(table, timed):
    path = table(WITH_IDS.format("id") + "7,0,1,1,2,100\n7,5,1,1,3,100\n")
    with said("separate requests"):
        assert len(list(read_requests(NUMBERED, path, timed=timed))) == 2


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7,0,1,4,3,100", "line 2 has the same .id. but another source"),
        ("7,0,1,1,3,40", "another rate"),
        ("7,0,2,1,3,100", "another holding time"),
        ("7,0,1,1,2,100", "destination 2 is listed twice"),
    ],
)
def test_rows_of_one_request_must_agree(table, row, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        Trace.open(NUMBERED, table(WITH_IDS.format("id") + f"7,0,1,1,2,100\n{row}\n"))


def test_so_must_their_values_if_those_are_read(table):
    path = table("value," + WITH_IDS.format("id") + "1,7,0,1,1,2,100\n9,7,0,1,1,3,100\n")
    with pytest.raises(InputError, match=r"line 3: .*another value"):
        Trace.open(NUMBERED, path, valued=True)


@pytest.mark.parametrize("name", ["request_id", "id"])
def test_a_group_does_not_join_rows_whose_ids_differ(table, name):
    path = table("group," + WITH_IDS.format(name) + "gold,1,0,1,1,4,100\ngold,2,0,2,3,7,40\n")
    with said(f'same "group" are taken as separate requests, since "{name}"'):
        assert Trace.open(NUMBERED, path).size == 2


def test_an_edit_is_seen_though_it_keeps_the_size_and_the_times(table, monkeypatch):
    content = WITH_IDS.format("id") + "1,0,1,1,2,{}\n"
    before = (path := table(content.format(25))).stat()
    assert Trace.open(NUMBERED, path).max_rate_gbps == 25
    table(content.format(75))
    with monkeypatch.context() as frozen:
        frozen.setattr(os, "stat", lambda *_, **__: before)
        assert Trace.open(NUMBERED, path).max_rate_gbps == 75
