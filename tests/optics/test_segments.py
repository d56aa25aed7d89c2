"""Bands, cores and crosstalk, on networks that can be checked on paper."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest

import eon_baselines
import eon_gym
from eon_gym import (
    Band,
    Cores,
    InputError,
    Modulation,
    Request,
    Segment,
    TreeProposal,
    build_forest,
)
from helpers import (
    IDS,
    INSERTION,
    RECONFIGURATION,
    ROUTE_SLOT,
    SELECTION,
    fitting_action,
    grid,
    line,
    said,
)

#: Over 1,000 km at alpha = 0, the first gives QPSK and the second 16-QAM.
TWO_BANDS = {"poor": Band(10, (4000, 2000, 900, 400)), "good": Band(6, (8000, 4000, 2000, 1000))}
ONE_HOP = Request(1, (2,), 100)


def tree_on(topology, used=None, request=ONE_HOP, method="n-dlfc", total=16, **settings):
    occupancy = grid(topology, total, used or {})
    forest = build_forest(topology, request, method, occupancy=occupancy, alpha=0, **settings)
    return forest and forest.trees[0]


def env_with(requests, env_id=SELECTION, **settings):
    """An environment that meets these requests, none of which leaves."""

    def traffic(topology, load, rng):
        return iter([*requests, requests[-1]])

    env = gym.make(env_id, traffic=traffic, load=1, warm_up=0, alpha=0, **settings).unwrapped
    return env, env.reset(seed=0)[0]


def test_segments_lie_core_by_core_and_band_by_band():
    env = gym.make(SELECTION, bands="C+L", cores=2, warm_up=0).unwrapped
    observation, _ = env.reset(seed=0)
    assert env.segments == (
        *(Segment(0, "L", 0, 480), Segment(0, "C", 480, 824)),
        *(Segment(1, "L", 824, 1304), Segment(1, "C", 1304, 1648)),
    )
    assert env.occupancy.shape == (44, 1648)
    for part, value in (("utilisation", 0), ("fragmentation", 0), ("largest_block", 1)):
        assert (observation[env.observation_layout[part]] == value).all()


@pytest.mark.parametrize("method", ["n-dlfc", "priced", "ksp-ff", "layered-spt", "minimum"])
def test_first_fit_takes_the_best_format_and_then_the_first_segment(method):
    network = line(1000)
    tree = tree_on(network, method=method, bands=TWO_BANDS)
    assert (tree.band, tree.first_slot, tree.modulation_name, tree.width) == (
        "good",
        10,
        "16-QAM",
        3,
    )
    tree = tree_on(network, {(1, 2): [12, 13]}, method=method, bands=TWO_BANDS)
    assert (tree.band, tree.first_slot, tree.modulation_name, tree.width) == ("poor", 0, "QPSK", 5)


@pytest.mark.parametrize("method", eon_gym.BUILDERS)
@pytest.mark.filterwarnings("ignore:.* was not trained for")
def test_no_block_crosses_from_one_core_into_the_next(method):
    used = {(1, 2): [*range(6), *range(10, 16)]}  # which leaves two slots on either side
    assert tree_on(line(100), used, method=method, cores=2) is None
    assert tree_on(line(100), used, method=method).width == 3


def test_the_hexagon_has_the_neighbours_of_its_geometry():
    def ring(size, radius):
        turns = np.exp(2j * np.pi * np.arange(size) / size)
        return turns * np.resize(radius, size)

    places = np.array([*ring(12, [2, math.sqrt(3)]), *ring(6, [1]), 0])
    for count in (7, 19):
        touch = np.isclose(abs(places[-count:, None] - places[-count:]), 1)
        assert Cores(count).neighbours == tuple(tuple(np.flatnonzero(row)) for row in touch)
    assert [Cores(n).neighbours[0] for n in (1, 2, 3, 12)] == [(), (1,), (1, 2), (1, 11)]


def test_100_km_beside_one_core_at_snets2s_coupling_is_minus_31_9_db():
    cores = Cores(2, coupling_per_m=6.4e-9)
    for threshold, name in ((-31.9, "fine"), (-32.0, "coarse")):
        table = (
            Modulation("coarse", 900, 25, None, -9),
            Modulation("fine", 900, 50, None, threshold),
        )
        assert tree_on(line(100), cores=cores, modulations=table).modulation_name == name


def test_in_the_worst_case_the_centre_core_has_half_the_limit():
    cores, outer = Cores(7, coupling_per_m=3.78e-9), {(1, 2): range(60)}  # 16-QAM: 442 and 221 km
    assert tree_on(line(400), total=70, cores=cores).modulation_name == "16-QAM"
    tree = tree_on(line(400), outer, total=70, cores=cores)
    assert (tree.core, tree.modulation_name) == (6, "8-QAM")


#: 16-QAM tolerates 501 km beside one core in use, and 8-QAM 1,000 km.
IN_A_ROW = Cores(3, [[1], [0, 2], [1]], 1e-8, "actual")


def at_slot(slot, modulation=None):
    def builder(request, state):
        links = [(node, node + 1) for node in range(request.source, request.destinations[0])]
        return TreeProposal(links, request.destinations, slot, modulation)

    builder.__name__ = f"at-{slot}"
    return builder


def test_actual_crosstalk_counts_the_most_neighbours_on_any_one_slot():
    def name(used):
        tree = tree_on(line(400), {(1, 2): used}, method=at_slot(5), total=15, cores=IN_A_ROW)
        return tree.modulation_name

    assert name([0, 11]) == "16-QAM"  # one neighbour on each of two slots
    assert name([2, 12]) == "8-QAM"  # two on the guard slot


@pytest.mark.parametrize(
    "builder", [at_slot(6), "n-dlfc", "least-loss", "ksp-ff", "mscl", "layered-spt"]
)
def test_a_tree_may_not_push_an_established_receiver_past_its_threshold(builder):
    """The first tree runs 600 km in the middle core. Each other would lie beside 300 km of it."""

    def first_two(request, state):
        return (
            None
            if request.source == 2
            else at_slot(3 * (3 in request.destinations))(request, state)
        )

    requests = [Request(1, (3,), 100), Request(1, (2,), 100), Request(2, (3,), 100)]
    settings = {"topology": line(300, 300), "slots": 3, "cores": IN_A_ROW}
    env, _ = env_with(requests, candidates=[first_two, builder], **settings)
    assert not env.step(0)[4]["blocked"] and not env.step(0)[4]["blocked"]
    assert env.step(1)[4]["cause"] == "too_much_crosstalk"


def test_an_agent_sees_each_actions_core_band_and_margin():
    def only_once(request, state):
        return None if state.occupancy.any() else at_slot(10)(request, state)

    settings = {"topology": line(400), "bands": TWO_BANDS, "cores": IN_A_ROW}
    env, _ = env_with([ONE_HOP], candidates=[only_once, at_slot(26), at_slot(32)], **settings)
    observation = env.step(0)[0]
    seen = {name: observation[at].tolist() for name, at in env.observation_layout.items()}
    assert (seen["core"], seen["band"]) == ([0, 0.5, 1], [0, 1, 0])
    assert seen["crosstalk_margin"] == pytest.approx([0, 1 - 4e-3 / 10**-2.3, 1])
    assert seen["segment_utilisation"] == [0, 0.25, 0, 0, 0, 0]  # 3 of 6 slots on 1 of 2 links


def test_an_action_of_route_and_slot_has_its_segments_format():
    env, _ = env_with([ONE_HOP], ROUTE_SLOT, topology=line(1000), bands=TWO_BANDS, routes=1)
    assert np.flatnonzero(env.action_masks()).tolist() == [*range(6), *range(10, 14)]
    assert [env.candidates[action].trees[0].width for action in (5, 10)] == [5, 3]


def test_an_offer_that_takes_its_tree_to_a_better_band_adds_no_negative_cost():
    """One link in BPSK takes 9 slots. With the next, the first band is out of reach."""
    bands = {"poor": Band(9, (150, 50, 50, 50)), "good": Band(3, (900, 900, 900, 900))}
    env, _ = env_with([Request(1, (2, 3), 100)], INSERTION, topology=line(100, 100), bands=bands)
    observation = env.step(0)[0]
    assert (env.forest.cost, env.candidates[0].cost) == (9, 6)
    assert observation[env.observation_layout["cost"]][0] == 0


def test_a_tree_moves_to_another_band_only_if_its_format_holds_there():
    settings = {"topology": line(1000), "bands": TWO_BANDS, "load": 3, "alpha": 0, "warm_up": 0}
    env, rng, moves = gym.make(RECONFIGURATION, **settings), np.random.default_rng(0), set()
    env.reset(seed=0)
    for _ in range(400):
        offered = filter(None, env.unwrapped.offered_moves)
        moves |= {(old.modulation_name, old.band, new.band) for old, new in offered}
        env.step(fitting_action(env, rng))
    assert {("QPSK", "poor", "good"), ("QPSK", "good", "poor")} <= moves
    assert {move for move in moves if move[0] == "16-QAM"} == {("16-QAM", "good", "good")}


def test_a_users_builder_sees_the_segments_and_can_hand_its_state_on():
    def mine(request, state):
        assert state.free_blocks([(1, 2)])[-1][0] >= state.segments[-1].start
        return build_forest(request=request, method="least-loss", **vars(state))

    settings = {"bands": TWO_BANDS, "cores": 3, "rate_gbps": (40, 90), "load": 6, "warm_up": 30}
    env = gym.make(SELECTION, topology=line(300, 500), candidates=[mine, "least-loss"], **settings)
    env.reset(seed=0)
    for _ in range(30):
        assert env.unwrapped.candidates[0] == env.unwrapped.candidates[1] is not None
        env.step(0)


def test_a_proposal_is_judged_in_the_segment_that_it_names():
    assert tree_on(line(1000), method=at_slot(10, 3), bands=TWO_BANDS).width == 4
    with pytest.raises(InputError, match="needs modulation 2 or lower"):
        tree_on(line(1000), method=at_slot(0, 3), bands=TWO_BANDS)
    with pytest.raises(InputError, match="slots 7 to 11 are not free"):
        tree_on(line(1000), method=at_slot(7), bands=TWO_BANDS)


def test_measures_of_spectrum_are_means_over_segments():
    settings = {"topology": line(1000), "bands": TWO_BANDS, "alpha": 0, "load": 1, "warm_up": 0}
    log = eon_baselines.simulate("n-dlfc", requests=2, traffic=lambda *_: [ONE_HOP] * 2, **settings)
    assert (log.utilisation[1], log.fragmentation[1]) == (0.5 / 4, 0)


@pytest.mark.parametrize("env_id", IDS)
def test_a_fork_and_a_vector_go_on_as_the_environment_does(env_id):
    settings = {"cores": "7:crosstalk=actual,coupling_per_m=3.78e-9", "slots": 20, "load": 90}
    env = gym.make(env_id, warm_up=200, **settings).unwrapped
    envs = gym.make_vec(env_id, 2, warm_up=200, **settings)
    env.reset(seed=1), envs.reset(seed=0)
    for _ in range(30):
        actions = envs.action_masks().argmax(axis=1)
        twin = env.fork(0)
        twin.step(actions[1])
        assert np.array_equal(env.step(actions[1])[0], envs.step(actions)[0][1])
        assert twin.last_forest == env.last_forest


def test_19_cores_of_358_slots_fit_every_id():
    for env_id in IDS:
        env = gym.make(env_id, cores=Cores(19, crosstalk="actual"), warm_up=10).unwrapped
        env.reset(seed=0)
        assert env.occupancy.shape == (44, 6802)
        assert not env.step(env.action_masks().argmax())[4]["blocked"]


def test_text_shows_the_segments_apart():
    env, _ = env_with([ONE_HOP], topology=line(1000), bands=TWO_BANDS, render_mode="ansi")
    env.step(0)
    lines = env.render().splitlines()
    assert "16-QAM, good, slots 10–12" in lines[1]
    assert lines[2:4] == ["    |poor      |good  | band", "1>2 |          |111   |"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"bands": {"x": Band(9, (900, 400))}}, '"x" has 2 reaches, and there are 4'),
        (lambda: {"bands": {"x": Band(9, (400, 900))}}, "from the longest reach down"),
        (lambda: {"bands": "C+X"}, "Unknown set of bands"),
        (lambda: {"bands": "C+L", "slots": 358}, "leave out slots"),
        (lambda: {"bands": "C+L", "reach_km": (9, 8, 7, 6)}, "leave out reach_km"),
        (lambda: {"bands": "C+L", "slot_ghz": 6.25}, "slots of 12.5 GHz"),
        (lambda: {"bands": "C+L", "impairments": "gn-full"}, "No noise model covers bands"),
        (lambda: {"bands": "C+L+S", "cores": 19}, "30,096 slots"),
        (lambda: {"cores": Cores(2, [[0], [1]])}, "Core 0 neighbours itself"),
        (lambda: {"cores": Cores(2, [[1], []])}, "Core 0 lists 1 as a neighbour, but"),
        (lambda: {"cores": Cores(2, [[2], [1]])}, "from 0 to 1, not 2"),
        (lambda: {"cores": Cores(3, [[1], [0]])}, "each of 3 cores"),
        (lambda: {"cores": Cores(7, crosstalk="worst")}, 'Did you mean "worst-case"'),
        (lambda: {"cores": "7:coupling=1"}, 'Did you mean "coupling_per_m"'),
        (lambda: {"cores": 0}, "cores must be a whole number"),
    ],
)
def test_a_fibre_that_cannot_be_used_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, **make())


def test_a_preset_gives_way_to_bands():
    env = gym.make(ROUTE_SLOT, preset="deeprmsa-nsfnet", bands="C+L").unwrapped
    assert env.action_space.n == 5 * 824 + 1


def test_the_text_of_cores_is_a_flag(cli):
    assert str(IN_A_ROW) == "3:neighbours=1/0-2/1,coupling_per_m=1e-08,crosstalk=actual"
    found = cli(f"forest n-dlfc --source 1 --destinations 2 --bands C+L --json --cores {IN_A_ROW}")
    (tree,) = json.loads(found.out)["forests"]["n-dlfc"]["trees"]
    assert (tree["modulation_name"], tree["core"], tree["band"]) == ("16-QAM", 0, "L")


@pytest.mark.parametrize("settings", [{"cores": 2}, {"bands": "C+L"}])
def test_a_plan_refuses_segments(settings):
    with pytest.raises(InputError, match="bands or cores"):
        eon_gym.plan(3, **settings)


def ceiling_with(**settings):
    sampling = {"target": 0.2, "requests": 300, "seeds": 1, "jobs": 1, "warm_up": 50}
    return eon_baselines.capacity(
        "n-dlfc", topology=line(1000), load=5, **sampling, **settings
    ).ceiling


def test_the_ceiling_counts_cores_that_are_alike():
    assert ceiling_with(slots=20, cores=2).load == pytest.approx(2 * ceiling_with(slots=20).load)


@pytest.mark.parametrize(
    "settings",
    [
        {"bands": TWO_BANDS},
        {"slots": 9, "cores": IN_A_ROW},
        {"slots": 20, "load_profile": [1, 3], "load_period": 2},
    ],
)
def test_there_is_no_ceiling_that_would_ignore_a_setting(settings):
    with said("There is no ceiling with"):
        assert ceiling_with(**settings) is None
