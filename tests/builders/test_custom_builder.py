"""`custom_builder`, and what helps to write its functions."""

import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import eon_gym
from eon_baselines import capacity, compare
from eon_gym import InputError, Request, TreeProposal, build_forest, custom_builder
from helpers import CROWDED, RECONFIGURATION, SELECTION, grid, line, network, said, stored_runs

LINK, UNICAST = line(100), Request(1, (2,), 100)  # 16-QAM: two slots and a guard slot
HARDWARE = [
    {},
    {"shared_spectrum": True, "splitters": [2], "transmitters": 4},
    {"impairments": "gn-full"},
    {"impairments": "gn-actual"},
]


def ones(state):
    return np.ones(len(state.topology.links))


def fullness(state):
    return 1 + state.occupancy.mean(axis=1)


def highest(state, tree, starts):
    return starts[-1]


def tightest(state, tree, starts):
    runs = [(length, first) for first, length in state.free_blocks(tree.links)]
    return min(run for run in runs if run[0] >= tree.width)[1]


def n_dlfc_routes(request, state):
    return build_forest(request=request, **vars(state) | {"occupancy": None})


def slot_of(placement, used):
    occupancy = grid(LINK, 24, {(1, 2): used})
    forest = build_forest(LINK, UNICAST, custom_builder(placement=placement), occupancy=occupancy)
    return forest and forest.trees[0].first_slot


@pytest.mark.parametrize(
    ("placement", "with_exact", "without"),
    [("first-fit", 0, 0), ("last-fit", 21, 21), ("best-fit", 12, 7), ("exact-fit", 12, 0)],
)
def test_each_rule_takes_its_slot(placement, with_exact, without):
    assert slot_of(placement, [6, 11, 15, 19]) == with_exact  # runs of 6, 4, 3, 3 and 4
    assert slot_of(placement, [6, 11, 14, 19]) == without  # runs of 6, 4, 2, 4 and 4
    assert slot_of(placement, range(0, 24, 3)) is None


def test_random_fit_is_even_over_the_feasible_first_slots():
    builder, occupancy = custom_builder(placement="random-fit"), grid(LINK, 10, {(1, 2): [3]})
    requests = (Request(1, (2,), 100, arrival=at) for at in range(2000))
    forests = (build_forest(LINK, one, builder, occupancy=occupancy) for one in requests)
    slots, counts = np.unique([one.trees[0].first_slot for one in forests], return_counts=True)
    assert slots.tolist() == [0, 4, 5, 6, 7]
    assert abs(counts - 400).max() < 60  # a standard deviation is 18


def test_on_one_path_least_loss_places_as_the_builder_of_that_name():
    occupancy = grid(LINK, 24, {(1, 2): [9, 13]})
    named = build_forest(LINK, UNICAST, "least-loss", occupancy=occupancy)
    assert slot_of("least-loss", [9, 13]) == named.trees[0].first_slot == 10


def assert_alike(builders, settings, steps=100):
    env = gym.make(SELECTION, candidates=builders, **CROWDED | settings).unwrapped
    env.reset(seed=0)
    served = 0
    for _ in range(steps):
        first, *others, _ = env.candidates
        assert others == [first] * len(others)
        served += not env.step(1)[4]["blocked"]
    assert 0 < served < steps


@pytest.mark.parametrize("routing", eon_gym.DEFAULT_CANDIDATES[:10])
def test_first_fit_and_equal_weights_change_nothing(routing):
    tenths = custom_builder(routing, lambda state: ones(state) / 10)
    builders = [routing, custom_builder(routing), custom_builder(routing, ones), tenths]
    assert_alike(builders, {"topology": "nsfnet", "load": 40})


@pytest.mark.parametrize("settings", HARDWARE)
def test_named_parts_do_as_functions_do(settings):
    lowest = custom_builder(placement=lambda state, tree, starts: starts[0])
    assert_alike(["n-dlfc", lowest, custom_builder(link_weights=ones)], settings)
    for rule, function in (("last-fit", highest), ("best-fit", tightest)):
        parts = [("n-dlfc", None, rule), ("n-dlfc", None, function), ("n-dlfc", ones, rule)]
        assert_alike([custom_builder(*one) for one in parts], settings)


def test_a_routing_function_takes_any_placement():
    parts = [("n-dlfc", "last-fit"), (n_dlfc_routes, "last-fit"), (n_dlfc_routes, highest)]
    assert_alike([custom_builder(one, placement=other) for one, other in parts], {}, steps=40)


def links_under(weights, direct_km):
    triangle = network((1, 2, 100), (2, 3, 100), (1, 3, direct_km))
    by_link = dict(zip([(1, 2), (2, 3), (1, 3)], weights, strict=True))
    builder = custom_builder(link_weights=lambda _: [by_link.get(x, 0) for x in triangle.links])
    return len(build_forest(triangle, Request(1, (3,), 100), builder).trees[0].links)


@pytest.mark.parametrize("scale", [1e-200, 1, 1 / 358, 1e200])
def test_the_lightest_path_wins_and_a_tie_goes_to_fewer_km(scale):
    assert links_under(scale * np.array([1, 2, 3.000001]), direct_km=150) == 2
    assert links_under(scale * np.array([1, 2, 2.999999]), direct_km=250) == 1
    for tie in ([0.1, 0.2, 0.3], [0.1, 0.7, 0.8], [0, 0, 0]):
        assert links_under(scale * np.array(tie), direct_km=150) == 1
        assert links_under(scale * np.array(tie), direct_km=250) == 2


def test_weights_too_far_apart_to_add_give_a_warning():
    with said("differ by a factor of over 1e"):
        assert links_under([1, 1, 1e20], direct_km=150) == 2


def test_weighted_paths_are_those_of_networkx():
    topology, rng = eon_gym.load_topology("dt14"), np.random.default_rng(0)
    graph = topology.to_networkx()
    for _ in range(30):
        weights = np.exp(10 * rng.random(len(topology.links)))
        nx.set_edge_attributes(graph, dict(zip(topology.links, weights, strict=True)), "weight")
        source, to = (topology.nodes[at] for at in rng.choice(14, 2, replace=False))
        builder = custom_builder(link_weights=lambda _, weights=weights: weights)
        (tree,) = build_forest(topology, Request(source, (to,), 100), builder).trees
        assert [source, *(head for _, head in tree.links)] == nx.dijkstra_path(graph, source, to)


def test_a_topology_comes_back_from_networkx():
    topology = eon_gym.load_topology("nsfnet")
    again = eon_gym.load_topology(topology.to_networkx())
    assert (again, again.positions) == (topology, topology.positions)


def test_free_blocks_are_free_on_all_the_links_in_their_direction():
    chain = line(100, 100)
    occupancy = grid(chain, 10, {(1, 2): [2], (2, 3): [3, 7], (2, 1): range(10)})
    state = eon_gym.NetworkState(chain, occupancy, 10, 0.0, 1, ())
    assert state.free_blocks([(1, 2), (2, 3)]) == [(0, 2), (4, 3), (8, 2)]
    assert state.free_blocks([(2, 1)]) == []
    with pytest.raises(InputError, match="is not a link"):
        state.free_blocks([(1, 3)])


@pytest.mark.parametrize("impairments", ["reach", "gn-full", "gn-actual"])
def test_a_proposal_may_ask_for_a_sturdier_format(impairments):
    proposal = TreeProposal([(1, 2)], [2], modulation=1)
    (tree,) = build_forest(LINK, UNICAST, lambda *_: proposal, impairments=impairments).trees
    assert (tree.modulation, tree.width) == (1, 9)


@pytest.mark.parametrize(("level", "message"), [(3, "2 or lower, not 3"), (0, "from 1 to 4")])
def test_a_proposal_may_not_ask_for_a_format_that_does_not_reach(level, message):
    with pytest.raises(InputError, match=message):
        build_forest(line(2000), UNICAST, lambda *_: TreeProposal([(1, 2)], [2], modulation=level))


def trajectory(env, steps=30):
    return [(env.step(0), env.request, env.last_forest)[1:] for _ in range(steps)]


@pytest.mark.parametrize("env_id", [SELECTION, RECONFIGURATION])
@pytest.mark.parametrize("weights", [None, fullness])
def test_random_fit_repeats_in_every_copy_and_leaves_the_requests_alone(env_id, weights):
    builder = custom_builder(link_weights=weights, placement="random-fit")
    env = gym.make(env_id, candidates=[builder], warm_up_rule=builder, **CROWDED).unwrapped
    env.reset(seed=3)
    assert env.fork(1).candidates == env.candidates
    assert trajectory(env.fork(1)) == trajectory(env.fork(1))
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = trajectory(env)
    env.reset(seed=3)
    assert [trajectory(one) for one in (env, *copies)] == [expected] * 3
    plain = gym.make(SELECTION, **CROWDED).unwrapped
    plain.reset(seed=3)
    assert [request for request, _ in trajectory(plain)] == [request for request, _ in expected]


def test_a_vector_environment_does_as_single_ones_do():
    rules = [(None, "random-fit"), (None, "least-loss"), (fullness, highest)]
    settings = CROWDED | {"candidates": [custom_builder("n-lt-dp-mst", *one) for one in rules]}
    envs, env = gym.make_vec(SELECTION, 3, **settings), gym.make(SELECTION, **settings)
    envs.reset(seed=0), env.reset(seed=2)
    for step in range(40):
        assert np.array_equal(envs.step([step % 3] * 3)[0][2], env.step(step % 3)[0])


def test_named_parts_survive_a_spec_in_json():
    env = gym.make(SELECTION, candidates=[custom_builder(placement="best-fit")], **CROWDED)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.action_names == ("n-dlfc+best-fit", "reject")


def test_a_study_stores_runs_by_their_parts_and_never_those_of_a_function(folder):
    def blocked(**parts):
        agent = custom_builder(name="mine", **parts)
        sampling = {"seeds": 1, "requests": 500, "jobs": 1, "reference": "mine"}
        return compare(agent, out="study", **CROWDED | sampling).results[0].blocked

    first = blocked(placement="first-fit")
    assert blocked(placement="random-fit") > first
    assert len(stored := stored_runs(folder)) == 2
    assert blocked(placement="first-fit") == first
    with said("not built in"):
        assert blocked(link_weights=ones) == first
    assert stored_runs(folder) == stored


def test_workers_plans_and_capacity_take_a_custom_builder():
    builder = custom_builder(link_weights=lambda state: ones(state), name="mine")
    (result,) = compare(builder, seeds=2, requests=200, jobs=2, **CROWDED).results
    assert (result.blocked > 0, result.difference) == (True, 0)
    plans = [eon_gym.plan(20, one, topology="six-node") for one in (builder, "n-dlfc")]
    assert plans[0].forests == plans[1].forests
    found = capacity(
        custom_builder(), seeds=2, requests=2500, jobs=1, topology="six-node", slots=40
    )
    assert "n-dlfc+first-fit" in str(found)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"routing": "ndlfc"}, 'Did you mean "n-dlfc"'),
        ({"placement": "worst"}, "Unknown placement"),
        ({"placement": ones}, r"function of \(state, tree, starts\)"),
        ({"link_weights": [1, 2]}, r"function of \(state\)"),
        ({"routing": n_dlfc_routes, "link_weights": ones}, "no effect"),
        ({"name": ""}, "name must be text"),
    ],
)
def test_bad_parts_are_refused_at_once(parts, message):
    with pytest.raises(InputError, match=message):
        custom_builder(**parts)


@pytest.mark.parametrize(
    ("part", "fault", "message"),
    [
        ("link_weights", lambda good: 1 / 0, "raised ZeroDivisionError"),
        ("link_weights", lambda good: np.append(good[1:], np.nan), "at least 0, not nan"),
        ("link_weights", lambda good: np.append(good[1:], np.inf), "at least 0, not inf"),
        ("link_weights", lambda good: -good, "at least 0, not -1"),
        ("link_weights", lambda good: good[1:], "one for each of topology.links"),
        ("link_weights", lambda good: None, "not None"),
        ("placement", lambda good: 1 / 0, "raised ZeroDivisionError"),
        ("placement", lambda good: good + 1, "one of starts"),
        ("placement", lambda good: np.nan, "one of starts"),
        ("placement", lambda good: [good], "one of starts"),
        ("routing", lambda good: (1 / 0 for _ in "."), "raised ZeroDivisionError"),
    ],
)
def test_a_failing_function_is_named_and_the_environment_goes_on(part, fault, message):
    works, faults = {"link_weights": ones, "placement": highest, "routing": n_dlfc_routes}, []

    def flaky(*arguments):
        good = works[part](*arguments)
        return faults.pop()(good) if faults else good

    builder = custom_builder(name="mine", **{part: flaky})
    env = gym.make(SELECTION, candidates=["n-dlfc", builder], warm_up=0).unwrapped
    env.reset(seed=0)
    faults.append(fault)
    with pytest.raises(InputError, match=rf'Builder "mine".* {part} \(flaky\) .*{message}'):
        env.step(2)
    assert env.action_masks().tolist() == [True, False, False]
    assert not env.occupancy.any()
    env.step(0)
    assert not env.step(1)[4]["blocked"]
