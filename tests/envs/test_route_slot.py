"""EONRouteSlot-v0: what it shows, and the rules that act in it."""

import copy
import itertools
import math

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from checker import Checker
from eon_baselines import compare, load_agent
from eon_gym import AssumptionWarning, InputError
from helpers import CHECKERS, ROUTE_SLOT, line, network, path

PRESET = {"preset": "deeprmsa-nsfnet", "warm_up": 600}


def part(env, observation, name):
    return observation[env.unwrapped.observation_layout[name]]


def on_trace(folder, rows, **settings):
    file = folder / f"{len(list(folder.iterdir()))}.csv"
    lines = (",".join(map(str, row)) for row in rows)
    file.write_text("\n".join(["arrival,holding,source,destinations,rate_gbps", *lines]))
    return gym.make(ROUTE_SLOT, trace=file, **settings).unwrapped


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("observation", ["flat", "dict"])
@pytest.mark.parametrize("shortlist", [None, 8])
@pytest.mark.parametrize("check", CHECKERS)
def test_both_checkers_pass_with_holding_times(check, observation, shortlist):
    env = gym.make(
        ROUTE_SLOT, observation=observation, shortlist=shortlist, show_holding=True, **PRESET
    )
    check(env, skip_render_check=True)


def test_a_group_is_placed_tree_by_tree_and_takes_its_slots_at_the_end(folder):
    star = network((1, 2, 100), (2, 3, 100), (2, 4, 4000), (3, 5, 100), (5, 6, 100))
    rows = [(0, 9, 1, "4|6", 100), (1, 1, 1, 2, 100)]
    env = on_trace(folder, rows, topology=star, slots=20, observation="dict")
    env.reset()
    (route,) = (at for at, forest in enumerate(env.routes) if forest and len(forest.trees) == 2)
    near, far = env.routes[route].trees
    assert (near.width, far.width, near.first_slot, far.first_slot) == (3, 9, -1, -1)
    seen, reward, *_, info = env.step(route * 20 + 2)
    assert (reward, info["request_done"], env.occupancy.any()) == (0, False, False)
    assert np.flatnonzero(env.action_masks()).tolist() == [route * 20 + at for at in range(5, 12)]
    assert seen["route_free"].reshape(5, -1)[route].tolist() == [1, 1, 0, 0, 0] + [1] * 15
    links = seen["route_links"].reshape(5, -1)[route]
    assert set(itertools.compress(star.links, links)) == path(1, 2, 4)
    assert seen["route_width"][route] == pytest.approx(9 / 20)
    dead_end = copy.deepcopy(env)
    assert env.step(route * 20 + 11)[4]["cost"] == env.occupancy.sum() == 3 * 4 + 9 * 2
    assert dead_end.step(route * 20 + 2)[4]["blocked"]
    assert not dead_end.occupancy.any()


@pytest.mark.parametrize("shortlist", [None, 16])
def test_holding_times_show_only_if_asked_for_and_in_any_unit(folder, shortlist):
    def observations(stretch, unit=1, **settings):
        rng = np.random.default_rng(0)
        holdings = 50 + stretch * rng.random(40)  # nothing leaves
        rows = [
            (at * unit, holding * unit, 1 + at % 3, "4|9" if at % 2 else 11, 100)
            for at, holding in enumerate(holdings)
        ]
        env = on_trace(folder, rows, observation="dict", shortlist=shortlist, **settings)
        return [env.reset()[0], *(env.step(env.action_masks().argmax())[0] for _ in range(39))]

    assert data_equivalence(observations(1), observations(900), exact=True)
    short, long = (observations(stretch, show_holding=True) for stretch in (1, 900))
    assert not data_equivalence(short[-1]["features"], long[-1]["features"])
    assert data_equivalence(long, observations(900, unit=1000, show_holding=True))


def test_the_times_that_are_shown(folder):
    rows = [(0, 3, 1, 2, 12.5), (1, 1, 2, 1, 12.5)]  # the mean holding time is 2
    env = on_trace(folder, rows, topology=line(9), slots=4, show_holding=True, observation="dict")
    env.reset()
    seen = env.step(1)[0]
    assert seen["slot_time_left"].tolist() == [0, 0.5, 0.5, 0, 0, 0, 0, 0]
    assert part(env, seen["features"], "holding") == pytest.approx([1 / 3])
    assert part(env, seen["features"], "time_left") == pytest.approx([1 / 3, 0])


def test_a_fork_keeps_the_times_that_the_agent_has_seen():
    env = gym.make(ROUTE_SLOT, show_holding=True, **PRESET).unwrapped
    env.reset(seed=0)
    twin = env.fork(1)
    assert twin.request == env.request
    twin.step(0), env.step(0)
    assert twin.request != env.request


def harm_by_definition(checker, occupancy, tree, left=None, holding=math.inf):
    """`left` [link, slot] is the time until each slot is free."""
    is_timed, left, harm = (
        left is not None,
        np.where(occupancy, math.inf, 0) if left is None else left,
        0,
    )
    for pair in itertools.permutations(checker.topology.nodes, 2):
        links = list(itertools.pairwise(nx.shortest_path(checker.graph, *pair)))
        rows = [checker.topology.links.index(link) for link in links]
        for rate, weight in ((25, 2.7), (62.5, 1), (100, 0.22)) if {*links} & {*tree.links} else ():
            width = checker.width(rate, checker.level(checker.depth(pair[0], links)))
            room, starts = len(checker.starts(occupancy, links, width)), checker.slots - width + 1
            kept = [math.exp(-1.4 * left[rows, at : at + width].max()) for at in range(starts)]
            scarcity = (0.45 + room) ** -1.6
            if is_timed:
                scarcity = (2.7 + room + 0.25 * (sum(kept) - room)) ** -0.8
            worth = weight * len(links) ** -0.4 * width**0.9 * scarcity
            for value in kept[max(tree.first_slot - width + 1, 0) : tree.first_slot + tree.width]:
                harm += worth * max(value - math.exp(-1.4 * holding), 0)
    free = np.pad(~occupancy, ((0, 0), (1, 1)))[checker.cells(tree)[0]]
    return harm * (1 + 0.5 * free[:, [tree.first_slot, tree.first_slot + tree.width + 1]].mean())


@pytest.mark.parametrize("timed", [False, True])
def test_the_shortlist_is_the_ends_of_free_runs_by_their_harm(timed):
    topology = line(300, 500, 900, 1400)
    own = {"topology": topology, "load": 40, "shortlist": 64, "show_holding": timed}
    env = gym.make(ROUTE_SLOT, observation="dict", **PRESET | own).unwrapped
    checker, seen, compared = (
        Checker(topology, 100, 0, 1, (math.inf, 2500, 1250, 625)),
        env.reset(seed=0)[0],
        0,
    )
    for step in range(1500):  # through more than one epoch of the timed values
        trees = [forest.trees[0] for forest in env.candidates if forest] if step % 50 == 0 else []
        if trees:
            starts = checker.starts(env.occupancy, trees[0].links, trees[0].width)
            ends = [at for at in starts if not {at - 1, at + 1} <= {*starts}]
            assert sorted(tree.first_slot for tree in trees) == ends
            times = ()
            if timed:
                shown = seen["slot_time_left"].reshape(env.occupancy.shape).astype(float)
                times = shown / (1 - shown), env.request.holding
            harms = np.array(
                [harm_by_definition(checker, env.occupancy, one, *times) for one in trees]
            )
            expected = np.clip(0.5 + np.log(harms / harms.min()) / 8, 0, 1)
            assert part(env, seen["features"], "harm")[: len(trees)] == pytest.approx(
                expected, abs=1e-4
            )
            compared += len(trees)
        seen = env.step(0)[0]
    assert compared > 60


@pytest.mark.parametrize(
    ("name", "in_compare"),
    [
        ("ksp-ff", "ksp-ff:8:hops"),
        ("ff-ksp", "ff-ksp:8:hops"),
        ("mscl:8:hops",) * 2,
        ("least-harm",) * 2,
    ],
)
@pytest.mark.filterwarnings("ignore:least-harm was not tuned")
def test_a_rule_acts_in_the_environment_as_in_compare(name, in_compare):
    own, problem = {"routes": 8, "route_order": "hops"}, PRESET | {"warm_up": 0, "load": 400}
    env = gym.make(ROUTE_SLOT, **own, **problem)
    agent, (seen, _), costs = load_agent(name, env), env.reset(seed=0), []
    for _ in range(1500):
        seen, *_, info = env.step(agent.predict(seen)[0])
        costs += [info["cost"]] * (not info["blocked"])
    agents = {"named": in_compare, "loaded": agent, "acting": "least-harm"}
    for result in compare(agents, seeds=1, requests=1500, **own, **problem).results[:2]:
        assert (result.blocked, result.mean_cost) == (
            1500 - len(costs),
            pytest.approx(np.mean(costs)),
        )
    with pytest.raises(InputError, match="latest observation"):
        agent.predict(0 * seen)


def test_least_harm_warns_on_routes_that_it_would_not_have_in_a_study():
    load_agent("least-harm", gym.make(ROUTE_SLOT, routes=20, route_order="spectrum", **PRESET))
    with pytest.warns(AssumptionWarning, match="not tuned for routes=5.* better with routes=20"):
        load_agent("least-harm", gym.make(ROUTE_SLOT, **PRESET))


@pytest.mark.filterwarnings("ignore:least-harm was not tuned")
def test_random_needs_no_mask_and_takes_batches():
    envs = gym.make_vec(ROUTE_SLOT, 3, **PRESET)
    seen = envs.reset(seed=0)[0]
    for name in ("random", "mscl", "least-harm"):
        assert envs.action_masks()[range(3), load_agent(name, envs).predict(seen)[0]].all()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("mscl:50:spectrum", PRESET, "needs an environment with routes=50, route_order='spectrum'"),
        ("n-dlfc", PRESET, "cannot act"),
        ("ksp-ff", {}, "max_destinations=1"),
        ("min-cost", PRESET, "scores other features"),
    ],
)
def test_a_rule_that_cannot_act_says_why(name, settings, message):
    with pytest.raises(InputError, match=message):
        load_agent(name, gym.make(ROUTE_SLOT, **settings))


def test_every_part_of_the_dict_has_one_dimension_as_torchrl_needs():
    space = gym.make(ROUTE_SLOT, observation="dict", show_holding=True, **PRESET).observation_space
    assert {len(one.shape) for one in space.values()} == {1}


def test_times_for_too_many_slots_are_refused():
    with pytest.raises(InputError, match="2,097,152 with show_holding"):
        gym.make(ROUTE_SLOT, topology="jpn48", slots=16_000, show_holding=True)
