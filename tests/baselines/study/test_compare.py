import csv
import io

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from eon_baselines import capacity, compare, load_agent, load_results
from eon_gym import AssumptionWarning, InputError, Request, record_trace
from helpers import CROWDED, INSERTION, SELECTION, line

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")


class Rejecter:
    def predict(self, observation):
        return 15


class CheapestByHand:
    def __init__(self, env):
        self.core = env.unwrapped

    def predict(self, observation, action_masks):
        costs = [forest.cost if forest else np.inf for forest in self.core.candidates]
        return int(np.argmin(costs)) if min(costs) < np.inf else 15, None


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        *((SELECTION, name) for name in ("n-dlfc", "f-b-lt-dp-mst", "least-loss", "balanced")),
        *((SELECTION, name) for name in ("random", "min-cost", "pretrained")),
        *((INSERTION, name) for name in ("n-dlfc", "random", "priced")),
    ],
)
def test_a_compiled_loop_equals_stepping_the_environment(env_id, name):
    env = gym.make(env_id, **CROWDED | {"warm_up": 0})
    agent, (observation, _), log = load_agent(name, env, seed=3), env.reset(seed=3), []
    while len(log) < CROWDED["warm_up"] + 2100:
        request = env.unwrapped.request
        observation, _, _, _, info = env.step(agent.predict(observation)[0])
        if info["request_done"]:
            bandwidth = request.rate_gbps * len(request.destinations)
            log.append((info["blocked"], info["cost"], info["trees"], bandwidth))
    blocked, cost, trees, bandwidth = np.array(log[CROWDED["warm_up"] :]).T
    (result,) = compare(name, env=env_id, seed=3, seeds=1, requests=2100, **CROWDED).results
    assert (result.requests, result.blocked) == (2100, blocked.sum())
    assert result.bandwidth_blocking == pytest.approx(np.average(blocked, weights=bandwidth))
    assert result.mean_cost == pytest.approx(cost[blocked == 0].mean())
    assert result.trees_per_request == pytest.approx(trees[blocked == 0].mean())


def test_the_papers_heuristics_block_as_an_independent_prototype_did():
    expected = {
        "n-lt-dp-mst": 0.143,
        "b-lt-dp-mst": 0.140,
        "f-b-lt-dp-mst": 0.112,
        "n-dlfc": 0.085,
        "f-n-dlfc": 0.079,
    }
    *heuristics, priced = compare([*expected, "priced"], seeds=6).results
    assert {one.agent: one.blocking for one in heuristics} == pytest.approx(expected, abs=0.005)
    assert priced.blocking < 0.0145


def test_intervals_are_students_over_seeds_and_differences_are_paired():
    theirs, ours = compare(["n-dlfc", "priced"], seeds=5, requests=2000, **CROWDED).results
    assert ours.blocking_ci95 == pytest.approx(
        stats.ttest_1samp(ours.per_seed, 0).confidence_interval()
    )
    paired = stats.ttest_rel(ours.per_seed, theirs.per_seed).confidence_interval()
    assert ours.difference_ci95 == pytest.approx(paired)
    assert ours.relative_difference == pytest.approx(ours.blocking / theirs.blocking - 1)


def test_one_seed_gets_an_interval_from_batch_means():
    (result,) = compare("n-dlfc", seeds=1, requests=20_000).results
    assert 0.07 < result.blocking_ci95[0] < result.blocking < result.blocking_ci95[1] < 0.11


def test_where_nothing_is_blocked_there_is_an_upper_bound():
    report = compare("n-dlfc", load=5, seeds=3, requests=1000)
    assert report.results[0].blocking_ci95 == pytest.approx((0, 3 / 3000), rel=0.01)
    assert "< 0.1" in str(report)


def test_breakdowns_add_up():
    (result,) = compare("n-dlfc", seeds=2, requests=3000, **CROWDED).results
    assert sum(part["blocked"] for part in result.by_cause) == result.blocked > 0
    assert sum(part["blocked"] for part in result.by_group_size) == result.blocked
    assert sum(part["requests"] for part in result.by_group_size) == result.requests
    assert result.by_group_size[0]["blocking"] < result.by_group_size[-1]["blocking"]


def test_each_load_of_a_sweep_stands_alone():
    sweep = compare("n-dlfc", load=[200, 300], seeds=2, requests=2000).results
    alone = compare("n-dlfc", load=300, seeds=2, requests=2000, warm_up=3000).results
    assert [result.load for result in sweep] == [200, 300]
    assert sweep[1].per_seed == alone[0].per_seed


def test_own_policies_give_the_same_numbers_with_any_number_of_jobs():
    agents = {"by hand": CheapestByHand, "rule": "min-cost", "no": Rejecter()}
    for jobs in (1, 2):
        by_hand, rule, rejecter = compare(
            agents, seeds=2, requests=150, jobs=jobs, **CROWDED
        ).results
        assert (by_hand.per_seed, by_hand.mean_cost) == (rule.per_seed, rule.mean_cost)
        assert (rule.turned_away, rejecter.turned_away, rejecter.mean_cost) == (0, 300, None)


def test_names_stay_text_in_every_form(folder):
    names = ["=SUM(1)", "_a_b & 5% $x^{", "[red]\x1b"]
    report = compare(dict.fromkeys(names, "priced"), seeds=2, requests=200, **CROWDED)
    assert next(csv.DictReader(io.StringIO(report.to_csv())))["agent"] == "'=SUM(1)"
    assert r"\_a\_b \& 5\% \$x\textasciicircum{}\{" in report.to_latex()
    assert r"[red]\x1b" in str(report)
    report.plot("plot.svg")
    assert "_a_b &amp; 5%" in (folder / "plot.svg").read_text()


def test_json_reads_back_whole(folder):
    for report in (
        compare("priced", seeds=2, requests=500, **CROWDED),
        capacity("priced", target=0.1, seeds=2, requests=500, **CROWDED),
    ):
        (folder / "report.json").write_text(report.to_json())
        assert load_results("report.json") == report


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": []}, "at least one agent"),
        ({"agents": ["priced", "priced"]}, "Two agents"),
        ({"seed": 2**32}, "seed must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"load": [100, -1]}, "load must be above 0"),
        ({"jobs": 0}, "jobs must be"),
        ({"env": "EONMulticast-v9"}, "Unknown environment"),
        ({"warm_up_rule": "priced"}, "no effect"),
        ({"trace": "a.csv", "load": 5}, "no effect"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(**{"agents": "n-dlfc"} | arguments)


def test_capacity_finds_the_load_that_erlang_b_gives():
    """Ten servers block 1% at 4.461 Erlang, and there are two directions."""
    report = capacity("n-dlfc", topology=line(100), slots=20, rate_gbps=50)
    (low, high), ceiling = report.results[0].load_ci95, report.ceiling.load
    assert low < 2 * 4.461 < high < 1.03 * low
    assert ceiling == pytest.approx(20 / 0.99, rel=0.02)


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
def test_no_load_meets_a_target_when_too_much_is_out_of_reach():
    report = capacity("n-dlfc", topology=line(3000, 3000), seeds=2, requests=3000)
    assert (report.results[0].load, report.ceiling.load) == (None, 0)
    assert "Are some requests blocked at any load?" in str(report)


@pytest.mark.parametrize(
    ("sampling", "message"), [({"seeds": 5}, "is run once"), ({"requests": 51}, "has only 50")]
)
def test_more_than_a_trace_can_give_is_warned_of(folder, sampling, message):
    record_trace("trace.csv", 50)
    with pytest.warns(AssumptionWarning, match=message):
        assert compare("n-dlfc", trace="trace.csv", **sampling).results[0].requests == 50


@pytest.mark.parametrize(
    ("given", "reference"), [("n-dlfc", None), (["n-dlfc"], None), ("random", "random")]
)
def test_the_reference_is_known_under_the_users_own_name(given, reference):
    agents = {"Theirs": given, "Ours": "priced"}
    report = compare(agents, reference=reference, requests=99, seeds=2, **CROWDED)
    header, _, theirs, _ = report.to_text().splitlines()[2:6]
    assert report.settings["reference"] == "Theirs"
    assert ("− Theirs" in header, " - " in theirs) == (True, True)


def test_each_form_of_a_report_goes_to_a_new_file(folder):
    small = {"requests": 300, "seeds": 2} | CROWDED
    compared = compare("n-dlfc", **small)
    for at, report in enumerate((compared, capacity("n-dlfc", target=0.1, ceiling=False, **small))):
        for form in (report.to_csv, report.to_json, report.to_latex, report.to_text):
            form(name := f"{at}.{form.__name__}")
            assert (folder / name).read_text("utf-8").strip() == form().strip()
            with pytest.raises(InputError, match="exists already"):
                form(folder / name)
    assert compared.to_csv("causes.csv", by="cause") == compared.to_csv("cause")
    with pytest.raises(InputError, match='Did you mean "cause"'):
        compared.to_csv("cuase")


def test_capacity_judges_a_load_profile_at_the_load_that_it_finds():
    settings = CROWDED | {"load": 2, "load_profile": [1, 3], "load_period": 250}  # 500 requests
    with pytest.warns(AssumptionWarning, match="sees only a part") as caught:
        report = capacity(
            "n-dlfc", target=0.2, requests=500, seeds=1, jobs=1, ceiling=False, **settings
        )
    (warning,) = caught
    assert float(str(warning.message).split()[1]) == pytest.approx(report.results[0].load, rel=0.2)
    assert "batches are short" in str(report)  # as they are not at 2 Erlang


def test_a_title_has_the_requests_that_were_counted():
    def short(topology, load, rng):
        return (Request(1, (2,), 100, arrival=at, holding=1) for at in range(int(load)))

    settings = {"traffic": short, "requests": 500, "seeds": 2, "warm_up": 10, "jobs": 1}
    with pytest.warns(AssumptionWarning, match="ends early"):
        one, two = (compare("n-dlfc", load=load, **settings) for load in (40, [40, 60]))
    assert "2 seeds × 30 requests" in str(one)
    assert "2 seeds × 30 to 50 requests" in str(two)
