import numpy as np
import pytest

from eon_baselines import compare
from eon_baselines.reproduction import dynamic, physical, rankings, static
from eon_baselines.reproduction.multiband import RULE, multiband_records, published_problem
from eon_gym import Cores


@pytest.mark.parametrize("topology", ["nsfnet", "dt14", "usb28"])
def test_totals_are_within_6_percent_of_the_papers(topology):
    samples = static.plan_sets(topology, 0.12, sets=30)
    rows = [
        row for row in static.published() if (row["table"], row["topology"]) == ("IV", topology)
    ]
    ours = [samples[topology, 0.12, row["method"], "total_fs"].mean() for row in rows]
    assert len(rows) == 5
    assert ours == pytest.approx([float(row["total_fs"]) for row in rows], rel=0.06)


def test_unicast_blocks_as_published():
    assert dynamic.unicast(seeds=4, requests=15_000, jobs=1).blocking == pytest.approx(
        0.05, abs=0.005
    )


def test_n_dlfc_is_about_7_percent_above_the_minimum():
    excess = {
        record["method"]: record["excess"] for record in static.distance_records("nsfnet", 1000)
    }
    assert (excess["n-dlfc"], excess["b-lt-dp-mst"]) == pytest.approx((0.07, 0.14), abs=0.02)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [([1, 2.1, 3], "holds"), ([-1, -2.1, -3], "fails"), ([1, -1, 0], "unclear")],
)
def test_a_verdict_follows_the_paired_interval(change, verdict):
    samples = {
        ("nsfnet", alpha, method, figure): np.array([10.0, 20, 30]) + alpha * np.array(change)
        for alpha in (0.0, 0.2)
        for method in static.HEURISTICS
        for figure in static.FIGURES
    }
    assert next(rankings.trend_records(samples)) == {"claim": "MSI rises", "verdict": verdict}


@pytest.mark.parametrize(
    ("network", "size", "alpha"),
    [("nsfnet", 3, 0.020), ("nsfnet", 13, 0.048), ("dt14", 3, 0.091), ("dt14", 13, 0.209)],
)
def test_the_alpha_that_noise_implies(network, size, alpha):
    assert physical.implied_alpha(network, size, 600)["alpha"] == pytest.approx(alpha, rel=0.1)


def test_the_published_figures_for_two_bands_are_met():
    records = list(multiband_records(seeds=3, requests=50_000, jobs=1))
    assert [one["blocking"] for one in records] == pytest.approx([0.0247, 0.0797], abs=0.004)


@pytest.mark.parametrize(("coupling", "independent"), [(1e-10, 0.0923), (3.78e-9, 0.1409)])
def test_seven_cores_block_as_in_an_independent_simulator(coupling, independent):
    shared = {
        name: published_problem()[name] for name in ("rate_gbps", "max_destinations", "alpha")
    }
    fibre = {"topology": "dt14", "slots": 100, "cores": Cores(7, coupling_per_m=coupling)}
    sampling = {"reference": RULE, "load": 1200, "seeds": 3, "requests": 50_000, "jobs": 1}
    (result,) = compare(RULE, **shared, **fibre, **sampling).results
    assert result.blocking == pytest.approx(independent, abs=0.006)
