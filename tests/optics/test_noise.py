"""The noise model, on cases that can be checked on paper or against GNPy."""

import csv
import dataclasses
import math

import gymnasium as gym
import numpy as np
import pytest

import eon_gym
from eon_gym import Fibre, InputError, LightTree, Request, TreeProposal, build_forest
from helpers import DATA, IDS, ROUTE_SLOT, SELECTION, grid, line, network
from noise_checker import PhysicalChecker

FORK = network((1, 2, 400), (2, 3, 210), (2, 4, 200))
TO_ALL = Request(1, (2, 3, 4), 100)


def replaying(*requests, env_id=SELECTION, **settings):
    """They arrive one after another, and stay."""

    def traffic(topology, load, rng):
        for at, request in enumerate([*requests, requests[-1]]):
            yield dataclasses.replace(request, arrival=at, holding=1e6)

    env = gym.make(env_id, traffic=traffic, load=1, warm_up=0, **settings)
    return env, env.reset(seed=0)[0]


@pytest.mark.parametrize(
    ("impairments", "block", "snr_db"),
    [
        ("gn-full", (3, 4, 4), {2: 18.234310, 3: 16.976815, 4: 16.642523}),
        ("gn-actual", (4, 3, 4), {2: 19.267108, 3: 18.408624, 4: 17.760883}),
    ],
)
def test_the_worked_example(impairments, block, snr_db):
    settings = {"topology": FORK, "impairments": impairments, "candidates": ["spt-ff"]}
    env, _ = replaying(Request(1, (2,), 125), TO_ALL, **settings)
    env.step(0)
    (standing,), (tree,) = env.unwrapped.standing, env.unwrapped.candidates[0].trees
    assert (standing.modulation, standing.first_slot, standing.width) == (4, 0, 4)
    assert (tree.modulation, tree.width, tree.first_slot) == block
    assert tree.snr_db == pytest.approx(snr_db, abs=1e-6)
    if impairments == "gn-actual":
        env.step(0)
        assert standing.snr_db == pytest.approx({2: 19.972872}, abs=1e-6)
        assert standing.snr_db in [one.snr_db for one in env.unwrapped.standing]  # not updated
        checker = PhysicalChecker(FORK, impairments=Fibre(loading="actual"))
        assert checker.snr_db(standing, [tree]) == pytest.approx({2: 19.888591}, abs=1e-6)


#: Twelve lines, each with the SNR that GNPy 3.0.1 gives it.
LINES = list(csv.DictReader((DATA / "gnpy-lines.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", LINES)
def test_one_link_agrees_with_gnpy(row):
    link, guard, slots = line(float(row["length_km"])), int(row["guard_slots"]), int(row["slots"])
    blocks = [[*map(int, block.split(":"))] for block in row["neighbours"].split()]
    lit = grid(
        link, slots, {(1, 2): [a + at for a, width in blocks for at in range(width - guard)]}
    )
    fibre = Fibre(float(row["span_km"]), power_dbm_per_slot=float(row["power_dbm_per_slot"]))
    fibre = dataclasses.replace(fibre, loading="actual", margin_db=0)
    width = int(row["width"])
    tree = LightTree(((1, 2),), (2,), 1, width, int(row["first_slot"]))
    forest = build_forest(
        link, Request(1, (2,), 12.5 * (width - guard)), lambda *_: [tree],
        impairments=fibre, guard_slots=guard, occupancy=lit,
    )  # fmt: skip
    assert forest.trees == (tree,)
    assert forest.trees[0].snr_db[2] == pytest.approx(float(row["gsnr_db"]), abs=0.3)


@pytest.mark.parametrize(("level", "km"), [(1, 6086), (2, 2999), (3, 1188), (4, 664)])
def test_the_reach_of_one_link_at_full_load(level, km):
    def modulation(km):
        forest = build_forest(line(km), Request(1, (2,), 100), impairments="gn-full")
        return forest.trees[0].modulation if forest else 0

    assert (modulation(km), modulation(km + 1)) == (level, level - 1)


def test_a_drop_on_the_way_costs_noise():
    def snr_at_3(*group):
        forest = build_forest(line(100, 100), Request(1, group, 100), impairments="gn-full")
        return 10 ** (-forest.trees[0].snr_db[3] / 10)

    assert snr_at_3(2, 3) - snr_at_3(3) == pytest.approx(8.603102e-4, rel=1e-6)


def test_snr_plays_no_part_in_equality_and_reach_has_none():
    by_noise, by_reach = (
        build_forest(line(100), Request(1, (2,), 100), impairments=model).trees[0]
        for model in ("gn-full", "reach")
    )
    assert (by_noise, hash(by_noise)) == (by_reach, hash(by_reach))
    assert by_reach.snr_db is None


def test_a_block_wider_than_the_table_has_the_same_noise():
    link, fibre = line(300), Fibre(loading="actual")
    occupancy = grid(link, 358, {(1, 2): range(7)})
    (tree,) = build_forest(
        link, Request(1, (2,), 5000), impairments=fibre, occupancy=occupancy
    ).trees
    expected = PhysicalChecker(link, impairments=fibre).snr_db(
        tree, [LightTree(tree.links, (2,), 1, 8, 0)]
    )
    assert tree.width > 64
    assert tree.snr_db == pytest.approx(expected, abs=1e-6)


HOT = Fibre(loading="actual", power_dbm_per_slot=2.3)


def test_a_newcomer_that_would_harm_a_standing_receiver_is_blocked():
    """At this power, a tree over 600 km has 16-QAM only while it is alone."""
    topology, checker = line(600, 1), PhysicalChecker(line(600, 1), impairments=HOT)
    settings = {"topology": topology, "impairments": HOT, "slots": 12, "candidates": ["n-dlfc"]}
    env, _ = replaying(Request(1, (2,), 50), Request(1, (3,), 100), **settings)
    env.step(0)
    (first,) = env.unwrapped.standing
    assert first.modulation == 4
    for modulation, width in enumerate((9, 5, 4, 3), 1):
        beside = LightTree(((1, 2), (2, 3)), (3,), modulation, width, first.width)
        assert checker.margin_db(first, [beside]) < 0
    assert env.step(0)[4]["cause"] == "harms_standing_traffic"


def test_a_tree_that_splits_too_much_is_too_noisy():
    star = network((0, 1, 5800), *((1, leaf, 1) for leaf in range(2, 14)))
    settings = {"topology": star, "impairments": "gn-full", "candidates": ["spt-ff", "n-dlfc"]}
    env, _ = replaying(Request(0, range(2, 14), 25), **settings)
    assert len(env.unwrapped.candidates[1].trees) > 1
    assert env.step(0)[4]["cause"] == "too_much_noise"


@pytest.mark.parametrize("env_id", IDS)
def test_only_actual_load_shows_margins(env_id):
    assert "snr_margin" not in gym.make(env_id, impairments="gn-full").unwrapped.observation_layout
    env, observation = replaying(
        Request(1, (2,), 125), env_id=env_id, topology=FORK, impairments="gn-actual"
    )
    if not env.unwrapped._engine.candidate(0, 0).trees[0].snr_db:  # it is yet to be placed
        observation = env.step(0)[0]
    margin = 19.972872 - 17.19
    shown = observation[env.unwrapped.observation_layout["snr_margin"]]
    assert shown[0] == pytest.approx(margin / (margin + 2), abs=1e-6)


def test_the_dict_of_routes_and_slots_has_each_blocks_margin():
    env = gym.make(ROUTE_SLOT, impairments="gn-actual", observation="dict", load=100)
    observation, info = env.reset(seed=0)
    assert np.array_equal(observation["block_snr_margin"] > 0, info["action_mask"][:-1])


def test_a_users_tree_gets_the_best_format_that_the_load_allows():
    proposal = [TreeProposal(FORK.links[:1], [2], first_slot=9)]
    at = {"method": lambda *_: proposal, "request": Request(1, (2,), 100), "topology": line(790)}
    formats = [build_forest(**at, impairments=model).trees[0] for model in ("gn-full", "gn-actual")]
    assert [(tree.modulation, tree.first_slot) for tree in formats] == [(3, 9), (4, 9)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fibre(span_km=0), "span_km"),
        (lambda: Fibre(loss_db_per_km=math.nan), "loss_db_per_km"),
        (lambda: Fibre(margin_db="2"), "margin_db"),
        (lambda: Fibre(span_km=5000), "1000 dB"),
        (lambda: Fibre(loading="acutal"), 'Did you mean "actual"'),
        (lambda: gym.make(SELECTION, impairments="gn"), "impairments"),
        (lambda: gym.make(SELECTION, impairments="gn-full:span=80"), '"span_km"'),
        (lambda: gym.make(SELECTION, impairments="gn-full", alpha=0.12), "alpha plays no part"),
        (
            lambda: build_forest(FORK, TO_ALL, impairments=Fibre(), reach_km=[9]),
            "reach_km plays no",
        ),
        (lambda: gym.make(SELECTION, impairments="gn-actual", slots=16384, topology=BIG), "actual"),
        (lambda: gym.make(SELECTION, splitters=[1, 99]), "splitters: Unknown node 99"),
        (lambda: gym.make(SELECTION, splitters="1,2"), "list of nodes"),
        (lambda: gym.make(SELECTION, splitters=[True] * 14), "list of nodes"),
        (lambda: gym.make(SELECTION, impairments="gn-full:span_km=1,span_km=2"), "twice"),
        (lambda: gym.make(SELECTION, transmitters=0), "transmitters"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


BIG = line(*[1] * 130)


def test_a_presets_own_reach_is_dropped():
    env = gym.make(SELECTION, preset="ptrnet-usnet", impairments="gn-full:margin_db=0")
    env.reset(seed=0)
    assert {tree.modulation for tree in env.unwrapped.standing} > {1}


def test_a_fibre_is_spelt_as_the_setting_takes_it():
    fibre = Fibre(span_km=80, margin_db=0.5, loading="actual")
    assert str(fibre) == "gn-actual:span_km=80,margin_db=0.5"
    assert eon_gym.optics.fibre.read_impairments("impairments", str(fibre)) == fibre
