"""Sweeps over any setting, and their tables."""

import io
import json

import pandas as pd
import pytest

from eon_baselines import compare, load_results
from eon_baselines.cli.settings import swept_values
from eon_baselines.study.sweep import Sweep
from eon_gym import InputError, record_trace
from helpers import CROWDED, SESSION, line, numbers, said, stored_runs

SMALL = {"seeds": 2, "requests": 300, "jobs": 1}
GRID = {"alpha": [0, 0.2], "rate_gbps": [(12.5, 50), 100]}


@pytest.fixture(scope="module")
def grid():
    return compare(["n-dlfc", "priced"], sweep=GRID, **SMALL, **CROWDED)


def test_each_point_of_a_grid_is_the_study_of_its_settings(grid):
    alone = compare(["n-dlfc", "priced"], alpha=0.2, rate_gbps=(12.5, 50), **SMALL, **CROWDED)
    point = {"point": {"alpha": 0.2, "rate_gbps": "12.5,50"}}
    assert numbers(grid)[4:6] == [one | point for one in numbers(alone)]
    assert grid.settings["alpha"] is None
    assert [one["alpha"] for one in grid.settings["points"]] == [0, 0, 0.2, 0.2]


def test_each_form_has_the_swept_settings(grid, folder):
    frame, written = grid.to_frame(), pd.read_csv(io.StringIO(grid.to_csv()))
    assert frame.columns.tolist() == written.columns.tolist()
    assert frame.columns[:4].tolist() == ["agent", "alpha", "rate_gbps", "load"]
    assert frame.alpha.tolist() == written.alpha.tolist() == [0] * 4 + [0.2] * 4
    assert grid.to_frame("modulation").groupby(["agent", "alpha"]).share.sum().round(9).eq(2).all()
    assert str(grid).splitlines()[2].split()[:3] == ["agent", "alpha", "rate_gbps"]
    assert "The load is the same at every point." in str(grid)
    assert grid._repr_html_().count("<tr>") == 9
    grid.to_json("report.json")
    assert load_results("report.json") == grid


def test_a_wide_table_has_agents_down_and_points_across(grid):
    text = grid.to_latex(columns=["utilisation"], wide=True)
    header, first, second = (row.split(" & ") for row in text.splitlines() if " & " in row)
    assert header[:2] == [r"utilisation \%", r"alpha = 0, rate\_gbps = 12.5,50"]
    assert (len(header), first[0], second[0]) == (5, "n-dlfc", "priced")
    assert float(second[3].split()[0]) == pytest.approx(100 * grid.results[5].utilisation, abs=0.5)
    with pytest.raises(InputError, match='Unknown column "blocks"'):
        grid.to_latex(columns=["blocks"])


def test_names_stay_text_in_html():
    report = compare({"<b>&": "n-dlfc"}, **SMALL, **CROWDED)
    assert "<b>" not in report._repr_html_()
    assert "&lt;b&gt;&amp;" in report._repr_html_()


def test_the_load_moves_only_with_the_topology():
    own = line(100, 100)
    usual = compare("n-dlfc", topology=own, **SMALL).results[0].load
    report = compare("n-dlfc", sweep={"topology": ["nsfnet", own], "slots": [20, 40]}, **SMALL)
    nsfnet = compare("n-dlfc", **SMALL).results[0].load
    assert [one.load for one in report.results] == [nsfnet, nsfnet, usual, usual]
    assert f"its own default load: nsfnet {nsfnet:g}," in str(report)
    given = compare("n-dlfc", sweep={"topology": ["nsfnet", own], "load": [5, 9]}, **SMALL)
    assert [one.load for one in given.results] == [5, 9, 5, 9]


def test_a_longer_sweep_reuses_the_stored_runs(folder):
    small = SMALL | CROWDED | {"out": "study"}
    first = compare("n-dlfc", sweep={"guard_slots": [1]}, **small)
    before = stored_runs(folder)
    longer = compare(iter(["n-dlfc"]), sweep={"guard_slots": range(2)}, **small)
    assert longer.results[1] == first.results[0]
    assert longer.results[0].blocked < first.results[0].blocked
    assert before.items() < stored_runs(folder).items()


def test_traces_of_different_lengths_can_be_swept(folder):
    record_trace("a.csv", 40)
    record_trace("b.csv", 60, seed=1)
    report = compare("n-dlfc", sweep={"trace": ["a.csv", "b.csv"]}, jobs=1)
    assert [one.requests for one in report.results] == [40, 60]
    assert "40 or 60 requests of a trace" in str(report)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"alpah": [0]}, 'Did you mean "alpha"'),
        ({"alpha": []}, "at least one"),
        ({"alpha": 0.1}, "must be a list"),
        ({"alpha": [0, 7]}, "alpha must be"),
        ({"topology": ["nsfnet", "nsfnot"]}, "nsfnot"),
        ({"slots": [40]}, "both given and swept"),
        ({"episode_length": [5]}, "no effect"),
        ({"routes": [2, 3]}, "no agent acts"),
        (["alpha"], "sweep is a dict"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(folder, sweep, message):
    with pytest.raises(InputError, match=message):
        compare("n-dlfc", sweep=sweep, slots=40, out="study", **SMALL)
    assert not stored_runs(folder)


def test_the_command_reads_each_value_as_its_flag_would(cli):
    command = "compare n-dlfc --topology six-node --seeds 2 --requests 50 --jobs 1 --sweep"
    flags = "guard-slots=0,1 --sweep rate_gbps=50,100;25 --sweep shared_spectrum=true"
    assert json.loads(cli(f"{command} {flags} --json").out)["settings"]["sweep"] == {
        "guard_slots": [0, 1],
        "rate_gbps": ["50,100", 25],
        "shared_spectrum": [True],
    }
    assert "alpha = 0.2" in cli(f"{command} alpha=0,0.2 --wide --columns entropy --plot a.png").out
    for bad, message in (("alpha", "no values"), ("alpha=0,x", '"x" is not a number')):
        assert message in cli(f"{command} {bad}", code=2).err


def test_a_point_without_cuts_has_the_joins_of_the_others():
    sweep = {"failures": [None, [(1, (1, 2), 1e-9)]]}  # a cut that is over before the count begins
    with said("No cut of failures"):
        report = compare("n-dlfc", sweep=sweep, **SMALL, **CROWDED)
    alone = compare("n-dlfc", env=SESSION, **SMALL, **CROWDED)
    assert report.settings["env"] == SESSION
    assert numbers(report)[0] == numbers(alone)[0] | {"point": {"failures": None}}


@pytest.mark.parametrize("sweep", [{"rate_gbps": [50, 400]}, {"max_destinations": [5, 13]}])
def test_a_sweep_of_what_a_trace_replaces_gets_a_warning(folder, sweep):
    record_trace("a.csv", 40)
    with said("trace gives the requests, so they are the same for every value"):
        compare("n-dlfc", trace="a.csv", sweep=sweep, jobs=1)


def test_the_command_sweeps_against_none_and_refuses_an_empty_value(cli):
    assert swept_values("protection", "none,dedicated") == [None, "dedicated"]
    assert swept_values("failures", "None;5:1:2:1") == [None, [(5, ("1", "2"), 1)]]
    assert swept_values("splitters", "none;1,2") == [[], ["1", "2"]]
    for bad in ("protection=,dedicated", "failures=;5:1:2:1", "alpha=0,,0.2"):
        assert "empty value" in cli(f"compare n-dlfc --sweep {bad}", code=2).err


def test_a_label_is_written_as_its_flag_is():
    cuts = [(11, (8, 9), 1), (12, (1, 2), 0.5)]
    sweep = {"failures": [cuts, cuts[:1]], "holding_distribution": [("pareto", 2.5)]}
    assert Sweep(sweep, 10, SESSION, {}).describe()["sweep"] == {
        "failures": ["11:8:9:1,12:1:2:0.5", "11:8:9:1"],
        "holding_distribution": ["pareto:2.5"],
    }


def test_a_metric_that_fails_names_its_run():
    metrics = {"lost": lambda log: log.rate_gbps[log.blocked].mean()}
    with pytest.raises(InputError, match=r"For n-dlfc, seed 0, slots = 358, 5 Erlang: metrics\["):
        compare("n-dlfc", load=5, sweep={"slots": [10, 358]}, metrics=metrics, **SMALL)
