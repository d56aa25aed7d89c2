"""Marks for no link, and tables that could pass for something else."""

import pytest

from eon_gym import AssumptionWarning, InputError, load_topology
from helpers import DATA, said


@pytest.fixture
def load(folder):
    def load(content, **options):
        (folder / "file").write_text(content, "utf-8")
        return load_topology(folder / "file", **options)

    return load


@pytest.mark.parametrize("mark", ["-1", "-1.0", "-1.000e+00", "\u22121"])
@pytest.mark.parametrize(
    "form",
    [
        "0 5 @\n5 0 7\n@ 7 0\n",
        "3\n@ 5 @\n5 @ 7\n@ 7 @\n",
        ",P,Q,R\nP,@,5,@\nQ,5,@,7\nR,@,7,@\n",
        "0 5 @\n0 7\n0\n",
    ],
)
def test_minus_one_in_a_matrix_is_no_link(load, form, mark):
    assert load(form.replace("@", mark)).lengths_km == (5, 5, 7, 7)


def test_it_is_no_link_in_an_adjacency_matrix_either(load):
    with said("link_km = 9"):
        assert load("0 1 -1\n1 0 1\n-1 1 0\n", link_km=9).lengths_km == (9, 9, 9, 9)


@pytest.mark.parametrize("links", [4, 6, 7, 20])
def test_a_wide_list_with_no_header_is_told_to_add_one(load, links):
    with pytest.raises(InputError, match="add a header") as refusal:
        load("".join(f"{n} {n} {n + 1} {100 + n} 320 {n}.5\n" for n in range(1, links + 1)))
    assert links < 6 or "cut off" not in str(refusal.value)


@pytest.mark.parametrize(
    "content", ["km,source,target\n5,Ash,Birch,Cedar\n", "Ash Elm\nElm Fir Oak\nOak Ash\nAsh Fir\n"]
)
def test_a_row_with_a_node_too_many_is_refused(load, content):
    with pytest.raises(InputError, match=r"line 2: the row has \d cells"):
        load(content, link_km=9)


@pytest.mark.parametrize(
    ("content", "assumption"),
    [
        ("source,target,km\n1,2,5 \n2,3,7,# 2 spans\n", None),
        ("source,target,km\n1,2,5\n2,3,7,miles\n", "text after column 3 is not read"),
        (
            '{"nodes": [1, 2, 3], "links": [{"source": 1, "target": 2, "km": 5}, '
            '{"source": 2, "target": 3, "km": 9, "km": 7}], "edges": [{}]}',
            '"km" is given twice|not "edges"',
        ),
    ],
)
def test_what_is_not_read_is_said(load, content, assumption):
    with said(assumption):
        assert load(content).lengths_km == (5, 5, 7, 7)


def test_a_net2plan_link_that_is_down_is_said_to_be_kept(load):
    content = (DATA / "inputs" / "net2plan.n2p").read_text()
    with said("marked as down"):
        assert len(load(content.replace('0" isUp="true"', '0" isUp="false"')).links) == 10


def test_the_header_of_unnamed_pandas_columns_is_pointed_out(folder):
    (folder / "links.csv").write_text("0,1,2\n1,2,400\n2,3,500\n")
    with pytest.warns(AssumptionWarning, match="the header that pandas writes"):
        load_topology("links.csv")
