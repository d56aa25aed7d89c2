"""Noise, splitters and transmitters in each command."""

import json

import pytest

from eon_baselines import compare
from eon_gym import Fibre

pytestmark = pytest.mark.filterwarnings("default::eon_gym.AssumptionWarning")
SMALL = "--topology six-node --slots 40 --load 25 --warm-up 50"
LIMITS = "--impairments gn-actual:margin_db=1 --splitters 2,3 --transmitters 4"


def test_the_flags_are_the_settings(cli):
    printed = cli(f"compare priced random {SMALL} {LIMITS} --seeds 2 --requests 400 --json").out
    settings = {"topology": "six-node", "slots": 40, "load": 25, "warm_up": 50}
    settings |= {"impairments": Fibre(loading="actual", margin_db=1), "splitters": [2, 3]}
    report = compare(["priced", "random"], seeds=2, requests=400, transmitters=4, **settings)
    results = json.loads(printed)["results"]
    assert [one["blocked"] for one in results] == [one.blocked for one in report.results]
    assert "no_transmitter" in [part["cause"] for part in results[0]["by_cause"]]


def test_a_run_remembers_them_and_warns_without_them(cli):
    cli(f"train --method scorer {SMALL} {LIMITS} --requests 500 --out run --jobs 1")
    study = f"compare run {SMALL} --seeds 2 --requests 100 --jobs 1"
    assert "not trained for" not in cli(f"{study} {LIMITS}").err
    assert "not trained for" in cli(study).err


def test_capacity_claims_no_ceiling_under_noise(cli):
    sampling = "--target 0.1 --seeds 2 --requests 600"
    printed = cli(f"capacity priced {SMALL} --impairments gn-full {sampling} --json")
    assert json.loads(printed.out)["ceiling"] is None
    assert "no ceiling with a noise model" in printed.err
