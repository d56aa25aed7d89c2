import pytest

from checker import Checker
from eon_gym import BUILDERS, InputError, Request, load_plan, load_topology, plan
from helpers import line, needing, network

pytestmark = pytest.mark.filterwarnings("ignore:learned was not trained|mscl takes slots")

TRIANGLE = network((1, 2, 100), (2, 3, 100), (1, 3, 100))


@pytest.mark.parametrize("method", BUILDERS)
def test_every_builder_plans_validly_with_unlimited_spectrum(method):
    result = plan(60, method, topology="six-node", slots=10)
    Checker(load_topology("six-node")).check_plan(result)
    assert result.msi > 10


def test_the_figures_of_a_small_plan():
    # 9 slots at BPSK on both links, and then 3 at 16-QAM on the first
    result = plan([Request(1, (3,), 100), Request(1, (2,), 100)], topology=line(100, 4000))
    assert (result.msi, result.total_fs, result.guard_fs) == (12, 21, 3)
    assert (result.trees_per_request, result.mean_modulation) == (1, 2.5)


def test_requests_come_from_a_file_and_the_plan_goes_to_one(folder):
    (folder / "requests.csv").write_text("Source;Destinations;Rate\n1;3|2;62,5\n")
    result = plan("requests.csv", topology="six-node")
    assert result.requests == (Request(1, (2, 3), 62.5),)
    result.save("plan.json")
    assert load_plan("plan.json") == result


def test_optimised_is_far_below_n_dlfc():
    result = plan(100, "optimised", time_limit=20)
    Checker(load_topology("nsfnet")).check_plan(result)
    assert result.msi <= 0.8 * plan(100, "n-dlfc").msi


@pytest.mark.extra("exact")
def test_exact_takes_a_detour_for_the_least_msi_and_no_more_fs_than_it_needs():
    result = plan([Request(1, (2,), 100)] * 3 + [Request(2, (1,), 100)], "exact", topology=TRIANGLE)
    assert (result.msi, result.total_fs) == (6, 15)  # one of the three goes round by node 3
    assert (result.proof.optimal, result.proof.msi_lower_bound, result.proof.max_trees) == (
        True,
        6,
        None,
    )


@pytest.mark.extra("exact")
@pytest.mark.parametrize("seed", [0, 1])
def test_exact_proves_the_optimum_of_five_requests(seed):
    result = plan(5, "exact", topology="six-node", seed=seed, time_limit=300)
    Checker(load_topology("six-node")).check_plan(result)
    assert result.proof.optimal
    assert result.proof.msi_lower_bound == result.msi <= plan(5, topology="six-node", seed=seed).msi


@pytest.mark.extra("exact")
def test_exact_says_when_trees_are_capped():
    requests, settings = [Request(1, (2, 3, 4, 6), 100)], {"topology": "six-node", "alpha": 0.2}
    free, capped = (plan(requests, "exact", max_trees=cap, **settings) for cap in (None, 1))
    assert (free.total_fs, capped.total_fs, capped.proof.max_trees) == (18, 20, 1)


@pytest.mark.extra("exact")
def test_exact_out_of_time_gives_a_valid_plan_and_claims_no_proof():
    result = plan(25, "exact", time_limit=0.3)
    Checker(load_topology("nsfnet")).check_plan(result)
    assert not result.proof.optimal
    assert result.proof.msi_lower_bound <= result.msi


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"requests": 0}, "requests must be"),
        ({"method": "optimized"}, 'Did you mean "optimised"'),
        ({"topology": line(9000)}, "beyond the longest reach"),
        needing("exact", {"requests": 5000, "method": "exact"}, "the limit is"),
        ({"load": 250}, "no effect"),
    ],
)
def test_a_plan_that_cannot_be_made_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        plan(**arguments)


@pytest.mark.parametrize(
    "method", ["n-dlfc", "ff-ksp:3:hops", "optimised", needing("exact", "exact")]
)
def test_a_plan_keeps_opposite_requests_apart_in_a_shared_spectrum(method):
    requests = [Request(1, (2,), 50), Request(2, (1,), 50)]
    separate, shared = (
        plan(requests, method, topology=line(9), shared_spectrum=one) for one in (False, True)
    )
    assert (separate.msi, shared.msi) == (2, 4)
