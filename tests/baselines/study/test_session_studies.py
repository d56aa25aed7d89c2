"""Studies and training where members join and leave, and fibres are cut."""

import json
import warnings

import gymnasium as gym
import pytest

import eon_gym
from eon_baselines import capacity, compare, load_agent, load_results, plot_log, simulate, train
from eon_gym import AssumptionWarning, InputError
from helpers import CROWDED, ROUTE_SLOT, SESSION, line, numbers, said, stored_runs

EVENTFUL = CROWDED | {"load": 8, "failure_rate": 0.2}
QUICK = {"seeds": 2, "requests": 1500, "jobs": 1}
TINY = QUICK | {"requests": 200}


def holds(result, name, value):
    low, high = getattr(result, f"{name}_ci95")
    return low < value < high and high - low < 0.02


def test_one_link_blocks_and_serves_as_its_cuts_imply():
    f, r = 0.4, 0.5  # the link has 1,000 km
    settings = {"join_rate": 0, "leave_rate": 0, "failure_rate": f, "repair_time": r}
    (result,) = compare(
        "n-dlfc", topology=line(1000), load=4, requests=20_000, jobs=1, **settings
    ).results
    assert holds(result, "blocking", f * r / (1 + f * r))
    assert holds(result, "served_share", 1 / ((1 + f * r) * (1 + f)))
    assert (result.restored_share, result.join_blocking) == (0, None)
    assert result.utilisation < 0.03  # a failed link is not a full one


class Stepping:
    def __init__(self, env):
        self.agent = load_agent("n-dlfc", env)

    def predict(self, observation):
        return self.agent.predict(observation)


def python_n_dlfc(request, state):
    return eon_gym.build_forest(request=request, **vars(state))


def test_a_builder_does_the_same_directly_by_steps_and_in_python():
    settings = CROWDED | {"load": 12, "env": SESSION, "requests": 1100}
    direct, apart = simulate("n-dlfc", **settings), ["action", "reward", "turned_away", "cause"]

    others = [
        simulate(Stepping, **settings),
        simulate(python_n_dlfc, **settings),
        simulate("n-dlfc", reward_function=lambda info: info["cost"], **settings),
    ]
    assert all(direct.drop(columns=apart).equals(one.drop(columns=apart)) for one in others)
    assert others[2].reward.tolist() == direct.cost.tolist()
    assert {"graft-0", "n-dlfc"} == set(others[0].action)
    assert direct.blocked[direct.kind == "join"].any()


@pytest.mark.parametrize("agent", ["least-loss", "repair"])
def test_the_log_has_the_events_that_a_result_counts(agent):
    settings = EVENTFUL | {"requests": 2500, "interruption_weight": 0.01}
    log, (result,) = simulate(agent, **settings), compare(agent, seeds=1, **settings).results
    arrivals, joins = log[log.kind == "arrival"], log[log.kind == "join"]
    assert log.time.is_monotonic_increasing
    assert arrivals.session.tolist() == list(range(50, 2550))
    assert result.blocking == pytest.approx(arrivals.blocked.mean())
    assert result.join_blocking == pytest.approx(joins.blocked.mean())
    assert result.interruptions_per_request == pytest.approx(log.interrupted.sum() / 2500)
    assert result.refusals_per_request == pytest.approx(log.blocked.sum() / 2500)
    assert result.penalty == pytest.approx(-log.reward.sum() / 2500)
    assert result.penalty == pytest.approx(
        result.refusals_per_request + 0.01 * result.interruptions_per_request
    )
    assert 0 < result.restored_share < 1


def test_the_id_its_agent_or_its_setting_gives_every_agent_the_same_events():
    settings = CROWDED | QUICK
    by_id = compare(["n-dlfc", "random"], env=SESSION, **settings)
    by_setting = compare(["n-dlfc", "random"], join_rate=3, **settings)
    by_agent = compare(["n-dlfc", "random", "repair"], **settings)
    assert numbers(by_id) == numbers(by_setting) == numbers(by_agent)[:2]
    assert by_agent.settings["env"] == SESSION
    assert "joins refused %" in str(by_agent)
    assert compare("n-dlfc", **settings).results[0].penalty is None


@pytest.mark.parametrize(
    ("agents", "settings"),
    [
        (["repair", "retune"], {}),
        (["retune"], {"join_rate": 1}),
        (["repair"], {"env": ROUTE_SLOT}),
        (["n-dlfc"], {"env": ROUTE_SLOT, "failure_rate": 0.1}),
        (["n-dlfc"], {"reference": "repair"}),
        (["repair"], {"reference": "retune"}),
    ],
)
def test_an_agent_that_would_meet_other_events_is_refused(agents, settings):
    with pytest.raises(InputError, match="events"):
        compare(agents, **CROWDED | QUICK | settings)


def test_repair_interrupts_less_as_that_costs_more():
    sweep = {"interruption_weight": [0, 0.005, 0.05]}
    results = compare("repair", sweep=sweep, **CROWDED | QUICK | {"load": 12}).results
    free, usual, dear = (one.interruptions_per_request for one in results)
    assert free > usual > dear


def test_the_rule_and_the_shipped_policy_beat_a_good_builder():
    agents = ["repair", "learned-repair"]
    report = compare(agents, load=250, seeds=1, requests=3000, warm_up=1000, reference="balanced")
    assert [one.penalty_difference < -0.2 * one.penalty for one in report.results] == [True] * 2


def test_few_cuts_get_one_warning_in_each_study():
    with warnings.catch_warnings(record=True, action="default") as caught:
        for _ in range(2):
            compare(["n-dlfc", "priced"], failure_rate=0.001, **CROWDED | TINY)
    assert ["fewer than 100 cuts" in str(one.message) for one in caught] == [True, True]


def test_runs_and_reports_are_stored_by_their_events(folder):
    settings = CROWDED | QUICK | {"out": "study", "failures": [(5, (1, 2), float("inf"))]}
    report, runs = compare("n-dlfc", **settings), stored_runs(folder)
    assert numbers(compare("n-dlfc", **settings)) == numbers(report)
    assert stored_runs(folder) == runs
    assert load_results(next(folder.glob("study/*.json"))).results == report.results
    for change in ({"leave_rate": 2}, {"failures": [(5, (1, 2), 1)]}, {"interruption_weight": 1}):
        assert (
            compare("n-dlfc", **settings | change).results[0].penalty != report.results[0].penalty
        )


def test_joins_lower_the_load_that_is_carried():
    settings = CROWDED | QUICK | {"target": 0.05, "leave_rate": 0, "seeds": 6}
    fixed, growing = (capacity("n-dlfc", join_rate=rate, **settings) for rate in (0, 3))
    assert growing.results[0].load_ci95[1] < fixed.results[0].load_ci95[0]
    assert growing.ceiling is None


def test_the_command_line_takes_a_script_and_logs_events(cli, folder):
    flags = "--topology six-node --load 20 --requests 200 --failures 11:1:2:0.5,12:2:3:inf"
    assert "events to log.csv" in cli(f"simulate repair {flags} --out log.csv").out
    assert "\nrestoration,11.0," in (folder / "log.csv").read_text()
    assert "TIME:U:V:DURATION" in cli("simulate --failures 1:2", code=2).err


def test_a_trained_scorer_keeps_its_grafts_but_meets_the_studys_events(folder):
    settings = CROWDED | {"load": 12, "candidates": ["n-dlfc", "priced"]}
    run = train("run", env=SESSION, requests=3000, jobs=1, grafts=2, join_rate=1, **settings)
    assert json.loads((run / "settings.json").read_text())["method"] == "scorer"
    with pytest.warns(AssumptionWarning, match="not trained for this setting of join_rate"):
        report = compare(run, **settings | QUICK)
    assert report.settings["join_rate"] == 3
    assert report.settings["environments"]["run"] == [{"env": SESSION, "grafts": 2}]


@pytest.mark.extra("train")
def test_stock_maskable_ppo_trains_and_is_compared():
    from sb3_contrib import MaskablePPO

    model = MaskablePPO("MlpPolicy", gym.make(SESSION, **EVENTFUL), n_steps=64, seed=0).learn(128)
    (result,) = compare(model, seeds=1, requests=100, jobs=1, **CROWDED).results
    assert result.interruptions_per_request > 0


def test_a_plot_of_a_log_shows_the_arrivals():
    log = simulate("n-dlfc", requests=200, **EVENTFUL)
    (curve,) = plot_log(log, y="cost", window=200).axes[0].lines
    assert curve.get_ydata() == pytest.approx([log.cost[log.kind == "arrival"].mean()])


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"failures": [(1000, (1, 2), 1)]}, "No cut of failures"),
        ({"failures": [(3, (1, 2), 1)], "grafts": 2}, None),
        ({"repair_time": 2}, "repair_time has no effect"),
    ],
)
def test_a_setting_that_changes_nothing_is_pointed_out(settings, warning):
    with said(warning):
        compare("n-dlfc", seeds=1, requests=200, jobs=1, **CROWDED, **settings)


def test_scripted_cuts_are_judged_at_each_load():
    settings = CROWDED | TINY | {"load": [10, 100], "failures": [(20, (1, 2), 1)]}
    with said("No cut of failures .* from about time 0.5 to 2.5"):
        compare("n-dlfc", **settings)


@pytest.mark.parametrize(("rate", "load"), [(1, 0.2), (600, 0.8)])
def test_capacity_names_the_cuts_that_keep_it_from_its_target(rate, load):
    settings = {"topology": line(1000), "join_rate": 0, "repair_time": 1 / rate, "load": load}
    with said("uts block requests at any load"):  # half of them, whatever the load
        report = capacity("n-dlfc", target=0.2, failure_rate=rate, **settings | TINY)
    assert report.results[0].load is None
    assert "Cuts may block more" in str(report)


def test_an_agent_that_also_decides_joins_is_not_called_constant():
    settings = CROWDED | TINY | {"env": SESSION, "candidates": ["n-dlfc", "priced"]}
    joined, fixed = (compare(Stepping, join_rate=rate, **settings) for rate in (1, 0))
    assert [one.results[0].constant_action for one in (joined, fixed)] == [None, "n-dlfc"]
    assert "Stepping served arrivals with n-dlfc 100%." in str(joined)


@pytest.mark.parametrize("method", ["n-dlfc", "f-n-dlfc", "b-lt-dp-mst", "minimum", "priced"])
def test_build_forest_goes_round_cuts_as_the_builder_itself_does(method):
    def mine(request, state):
        return eon_gym.build_forest(request=request, method=method, **vars(state))

    settings, apart = EVENTFUL | {"requests": 100, "join_rate": 1}, ["cause"]
    direct, in_python = (simulate(one, **settings).drop(columns=apart) for one in (method, mine))
    assert (direct.kind == "restoration").any()
    assert direct.equals(in_python)


def test_a_failed_link_fails_both_ways_and_only_for_that_call():
    def links(**failed):
        forest = eon_gym.build_forest("nsfnet", eon_gym.Request(1, (2,), 100), **failed)
        return forest.trees[0].links

    assert (links(failed_links=[(2, 1)]), links()) == (((1, 3), (3, 2)), ((1, 2),))
    with pytest.raises(InputError, match=r"failed_links: \(1, 14\) is not a link"):
        links(failed_links=[(1, 14)])
