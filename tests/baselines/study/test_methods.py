"""Functions as policies, several training runs as one method, and agents on the command line."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from eon_baselines import capacity, compare, load_results
from eon_gym import InputError
from helpers import CROWDED, DATA

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")

SMALL = {"seeds": 4, "requests": 1000} | CROWDED
RUNS = ["priced", "n-lt-dp-spt", "lean"]  # rules stand in for training runs
FLAGS = "--topology six-node --slots 40 --load 25 --seeds 2 --requests 100 --jobs 1 --json"


def half_width(values):
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    return (high - low) / 2


def test_several_runs_are_their_mean_with_the_spread_of_both_runs_and_seeds():
    paper, *each = compare(["n-dlfc", *RUNS], **SMALL).results
    report = compare({"mine": RUNS}, **SMALL)
    (mine,), blocking = report.results, np.array([one.per_seed for one in each])
    assert mine.per_run == pytest.approx(blocking.mean(axis=1))
    assert mine.per_seed == pytest.approx(blocking.mean(axis=0))
    for name, values in (("blocking", blocking), ("difference", blocking - paper.per_seed)):
        half = np.hypot(half_width(values.mean(axis=0)), half_width(values.mean(axis=1)))
        assert getattr(mine, name) == pytest.approx(values.mean())
        assert getattr(mine, f"{name}_ci95")[1] == pytest.approx(values.mean() + half)
    assert "mine is the mean of 3 runs" in str(report)


def test_runs_that_agree_have_the_interval_of_one():
    one, two = compare({"one": ["priced"], "two": ["priced", "priced"]}, **SMALL).results
    assert two.blocking_ci95 == pytest.approx(one.blocking_ci95)


def test_a_reference_of_several_runs_adds_its_spread_but_not_against_itself():
    mine, paper = compare({"mine": RUNS, "paper": "n-dlfc"}, reference="mine", **SMALL).results
    (against_paper,) = compare({"mine": RUNS}, **SMALL).results
    assert mine.difference_ci95 == (0, 0)
    assert paper.difference_ci95 == pytest.approx([-x for x in against_paper.difference_ci95[::-1]])


def test_the_capacity_of_several_runs_spans_theirs(folder):
    agents = {"mine": RUNS} | {name: name for name in RUNS}
    report = capacity(agents, target=0.1, ceiling=False, **SMALL)
    (low, high), loads = report.results[0].load_ci95, [one.load for one in report.results[1:]]
    assert low < min(loads) < report.results[0].load < max(loads) < high
    (folder / "report.json").write_text(report.to_json())
    assert load_results("report.json") == report


@pytest.mark.parametrize(
    "policy",
    [
        lambda observation: 11,
        lambda x, action_masks: 11 if action_masks[11] else 15,
        lambda obs, mask=None: 11 if mask[11] else 15,
        lambda obs, scale=2: (np.int64(11), None),
    ],
)
def test_a_function_of_the_observation_is_a_policy(policy):
    rule, mine = compare(["least-loss", policy], jobs=1, **SMALL | {"requests": 50}).results
    assert (mine.per_seed, mine.mean_cost) == (rule.per_seed, rule.mean_cost)


@pytest.mark.parametrize("agent", [lambda: 0, lambda obs, info: 0, lambda a, b: 0])
def test_any_other_function_is_told_what_a_policy_is(agent):
    with pytest.raises(InputError, match=r"predict\(\)"):
        compare(agent, jobs=1, **SMALL)


@pytest.mark.extra("train")
def test_so_is_a_module_of_pytorch():
    import torch

    with pytest.raises(InputError, match=r"predict\(\)"):
        compare(torch.nn.Linear(258, 16), jobs=1, **SMALL)


def test_the_command_line_names_agents_groups_runs_and_imports_objects(folder, python):
    (folder / "mine.py").write_text("def best(observation):\n    return 11")
    odd = ["lr=3"] if sys.platform == "win32" else ["lr=3", "mine:shadowed"]  # Windows has no ":"
    for name in ("runs/a", "runs/b", *odd, "priced"):
        shutil.copytree(DATA / "scorer-1", name)
    agents = f"priced {' '.join(odd)} mine:best f=mine.py:best all=runs/* two=runs/a two=lean"
    printed = python("-P", "-m", "eon_baselines", "compare", *f"{agents} {FLAGS}".split()).stdout
    settings = {"topology": "six-node", "slots": 40, "load": 25, "seeds": 2, "requests": 100}
    rule, scorer, best = compare(["priced", DATA / "scorer-1", "least-loss"], **settings).results
    report = json.loads(printed)
    assert [(one["agent"], one["mean_cost"]) for one in report["results"][:-1]] == [
        ("priced", rule.mean_cost),
        *((name, scorer.mean_cost) for name in odd),
        *((name, best.mean_cost) for name in ("mine:best", "f")),
        ("all", scorer.mean_cost),
    ]
    found = [str(Path("runs", name)) for name in "ab"]
    assert report["settings"]["runs"] == {"all": found, "two": ["runs/a", "lean"]}


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ("mine=", "lacks a name or an agent"),
        ("n-dlfc=priced", "name of a built-in agent"),
        ("priced priced", "Two agents"),
        ("mine=runs/none*", "no such file"),
        ("no_such_module:agent", "cannot be imported"),
        ("json:agent", "has nothing named agent"),
    ],
)
def test_a_mistyped_agent_is_named(cli, agents, message):
    assert message in cli(f"compare {agents} {FLAGS}", code=2).err
