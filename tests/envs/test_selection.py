import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

from checker import Checker
from eon_gym import InputError, Request, TreeProposal, build_forest, load_topology
from helpers import CROWDED, SELECTION, fitting_action, line, steps


def scripted(topology, *requests, **settings):
    env = gym.make(
        SELECTION, topology=topology, traffic=lambda *_: requests, load=1, warm_up=0, **settings
    )
    env.reset()
    return env


def test_the_observation_says_what_its_layout_names():
    env, rng = gym.make(SELECTION, observation="dict"), np.random.default_rng(0)
    core, (observation, _) = env.unwrapped, env.reset(seed=0)
    for _ in range(20):
        part = {name: observation["features"][at] for name, at in core.observation_layout.items()}
        request, links = core.request, core.topology.links
        assert np.flatnonzero(part["source"]).tolist() == [request.source - 1]
        assert tuple(np.flatnonzero(part["destinations"]) + 1) == request.destinations
        assert part["rate"] == pytest.approx(request.rate_gbps / 125)
        assert np.array_equal(observation["occupancy"], core.occupancy)
        ends = zip(observation["link_source"] + 1, observation["link_target"] + 1, strict=True)
        assert tuple(ends) == links
        runs = [
            [len([*run]) for used, run in itertools.groupby(row) if not used]
            for row in core.occupancy
        ]
        assert part["utilisation"] == pytest.approx(core.occupancy.mean(axis=1))
        assert part["fragmentation"] == pytest.approx([1 - 1 / len(row) for row in runs])
        assert part["largest_block"] == pytest.approx([max(row) / 358 for row in runs])
        least = min(forest.cost for forest in core.candidates if forest)
        for action, forest in enumerate(core.candidates[:-1]):
            trees, cost = (forest.trees, forest.cost) if forest else ((), 0)
            assert part["fits"][action] == bool(forest)
            assert part["cost"][action] == pytest.approx(cost / (cost + 32))
            assert part["excess_cost"][action] == pytest.approx(cost and 1 - least / cost)
            assert part["trees"][action] == pytest.approx(len(trees) / (len(trees) + 2))
            shown = {links[at] for at in np.flatnonzero(observation["action_links"][action])}
            assert shown == {link for tree in trees for link in tree.links}
        observation, *_ = env.step(fitting_action(env, rng))


def test_sharing_work_changes_no_candidate():
    """`balanced` is left out: it reads a history that `build_forest` does not have."""
    env, rng = gym.make(SELECTION), np.random.default_rng(0)
    core, _ = env.unwrapped, env.reset(seed=0)
    for _ in range(25):
        for name, forest in zip(core.action_names[:-1], core.candidates, strict=False):
            alone = build_forest(core.topology, core.request, name, occupancy=core.occupancy)
            assert name == "balanced" or forest == alone
        env.step(fitting_action(env, rng))


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@pytest.mark.parametrize("action", ["n-dlfc", "least-loss", "reject"])
@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (Request(1, (3,), 50, 2), "out_of_reach"),
        (Request(1, (2,), 200, 2), "too_few_slots"),  # 5 slots, of the 4 that are free
        (Request(1, (2,), 100, 2), "slots_not_aligned"),  # 3 slots, from two runs of 2
    ],
)
def test_a_block_gives_its_cause(action, last, cause):
    brief, lasting = Request(1, (2,), 50, 0, 1), Request(1, (2,), 50, 0, 9)
    env = scripted(line(100, 9000), brief, lasting, brief, last, slots=6)
    assert [env.step(0)[4]["cause"] for _ in range(3)] == [None] * 3
    assert env.unwrapped.action_masks().tolist() == [False] * 15 + [True]
    info = env.step(env.unwrapped.action_names.index(action))[4]
    assert (info["blocked"], info["cause"], info["cost"], info["turned_away"]) == (
        True,
        cause,
        0,
        False,
    )


@pytest.mark.parametrize("allowed", [False, True])
def test_reject_blocks_whether_or_not_the_mask_offers_it(allowed):
    env = gym.make(SELECTION, allow_reject=allowed, warm_up=0)
    _, info = env.reset(seed=0)
    assert info["action_mask"].tolist() == [1] * 15 + [allowed]
    assert env.action_space.sample(mask=info["action_mask"]) in env.action_space
    info = env.step(15)[4]
    assert (info["cause"], info["turned_away"]) == ("rejected", True)


def test_what_departs_at_an_arrival_has_left():
    env = scripted(line(100), Request(1, (2,), 50, 0, 1), Request(1, (2,), 50, 1, 1), slots=2)
    assert [env.step(0)[4]["blocked"] for _ in range(2)] == [False, False]


def test_the_reward_has_two_weighted_parts():
    request = Request(1, (2,), 100)  # 3 slots on one link, where the worst case is 11
    env = scripted(line(100), request, request, slots=3, blocking_weight=2, cost_weight=1)
    results = [env.step(0) for _ in range(2)]
    parts = [
        (reward, info["reward_blocking"], info["reward_cost"]) for _, reward, _, _, info in results
    ]
    assert parts == [(-3 / 11, 0, -3 / 11), (-2, -2, 0)]


def test_by_default_even_the_dearest_service_earns_more_than_a_block():
    env = scripted(line(4000), Request(1, (2,), 125), Request(1, (2,), 125), slots=11)
    assert [env.step(0)[1] for _ in range(2)] == [-0.5, -1]


def test_a_reward_function_replaces_the_reward():
    env = gym.make(SELECTION, reward_function=lambda info: 1 - info["trees"], **CROWDED)
    env.reset(seed=0)
    assert all(result[1] == 1 - result[4]["trees"] for _, result in steps(env, lambda: 0, 20))
    with pytest.raises(InputError, match="finite number"):
        scripted(line(1), Request(1, (2,), 9), reward_function=lambda _: np.nan).step(0)


def test_fragmentation_can_weigh_km_in_place_of_hops():
    def hops(weight):  # 1-8-7 has 2 hops and 3,150 km; 1-2-4-5-7 has 4 and 3,000
        env = scripted(
            "nsfnet", Request(1, (7,), 50), candidates=["f-n-dlfc"], fragmentation_weight=weight
        )
        return len(env.unwrapped.candidates[0].trees[0].links)

    assert (hops("hop"), hops("km")) == (2, 4)


def test_the_warm_up_rule_serves_the_warm_up():
    def at_the_top(request, state):
        return [TreeProposal([(request.source, *request.destinations)], request.destinations, 8)]

    settings = {"topology": line(1), "slots": 10, "rate_gbps": 50, "load": 1e5, "warm_up": 1}
    env = gym.make(SELECTION, warm_up_rule=at_the_top, **settings)
    env.reset(seed=0)
    assert np.flatnonzero(env.unwrapped.occupancy.any(axis=0)).tolist() == [8, 9]


@pytest.mark.parametrize(
    ("candidates", "message"),
    [
        ([], "at least one"),
        ("n-dlfc", "a list"),
        (["priced"] * 2, "Two actions"),
        ([3], "a name or"),
    ],
)
def test_bad_candidates_are_refused(candidates, message):
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, candidates=candidates)


def test_300_nodes_4096_slots_and_64_destinations_run():
    topology = load_topology(
        nx.Graph((u, v, {"km": 40}) for u, v in nx.grid_2d_graph(15, 20).edges)
    )
    groups = {"mean_destinations": 64, "max_destinations": 64}
    env = gym.make(SELECTION, topology=topology, slots=4096, load=50, warm_up=5, **groups)
    core, _ = env.unwrapped, env.reset(seed=0)
    assert len(core.request.destinations) == 64
    for forest in set(core.candidates[:-1]):
        Checker(topology, slots=4096).check_forest(core.request, forest, core.occupancy)
