"""The settings `modulations` and `slot_ghz`."""

import dataclasses
import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import eon_baselines
import eon_gym
from eon_gym import Band, Cores, Fibre, InputError, Modulation, Request, build_forest
from fibre_checker import PAPER
from helpers import CROWDED, DATA, SELECTION, line, needing, said, workbook

OWN = (Modulation("far", math.inf, 10), Modulation("near", 500, 80, 16.5, -25))


def tree_over(km, **settings):
    return build_forest(line(km), Request(1, (2,), 100), **settings).trees[0]


def test_levels_go_by_capacity_and_widths_by_the_table():
    near, far = (tree_over(km, modulations=OWN[::-1], alpha=0) for km in (500, 501))
    assert (near.modulation, near.modulation_name, near.width) == (2, "near", 3)
    assert (far.modulation, far.modulation_name, far.width) == (1, "far", 11)


def test_one_format_needs_no_list():
    for given in (OWN[0], dataclasses.asdict(OWN[0])):  # the second as JSON returns it
        assert tree_over(100, modulations=given).modulation_name == "far"


def test_a_narrower_slot_carries_less_in_the_default_formats_alone():
    assert (tree_over(100).width, tree_over(100, slot_ghz=6.25).width) == (3, 5)
    assert tree_over(100, slot_ghz=6.25, modulations=OWN).width == 3


@pytest.mark.parametrize("loading", ["gn-full", "gn-actual"])
def test_the_noise_depends_on_the_band_in_ghz_and_not_on_how_it_is_cut(loading):
    wide = tree_over(900, impairments=loading, slots=100, guard_slots=0)
    narrow = tree_over(900, impairments=loading, slots=200, guard_slots=0, slot_ghz=6.25)
    assert narrow.width == 2 * wide.width
    assert narrow.snr_db == pytest.approx(wide.snr_db)


def test_a_noise_model_takes_the_tables_thresholds():
    snr = tree_over(900, impairments="gn-full").snr_db[2] - Fibre().margin_db
    for needed, name in ((snr - 0.01, "near"), (snr + 0.01, "far")):
        table = Modulation("far", 2, 10, 0), Modulation("near", 1, 80, needed)
        assert tree_over(900, impairments="gn-full", modulations=table).modulation_name == name


def test_the_defaults_spelt_out_change_nothing():
    def observations(**settings):
        env = gym.make(SELECTION, **CROWDED, **settings)
        env.reset(seed=0)
        return [env.step(11)[0] for _ in range(50)]

    assert np.array_equal(observations(), observations(modulations=PAPER, slot_ghz=12.5, cores=1))


def test_capacity_loss_counts_widths_that_the_problem_has():
    def widths(**settings):
        env = gym.make(SELECTION, rate_gbps=(100, 400), **settings).unwrapped
        return env._simulation.state.availability.widths.tolist()

    assert widths() == [3, 5, 7, 9, 4]  # as released
    assert widths(cores=2) == [6, 14, 21, 29, 10]  # within 100 Gb/s in 16-QAM to 400 in BPSK


@pytest.mark.parametrize(
    "text",
    [
        "name,reach_km,gbps_per_slot,snr_db,crosstalk_db\nfar,inf,10,,\nnear,500,80,16.5,-25\n",
        "My formats\n\nFormat;Reach (km);Gb/s per slot;SNR (dB);XT (dB)\n"
        "near;500;80;16,5;−25\nfar;unlimited;10,0;-;-\n",
        "modulation\tcapacity\treach [m]\tsnr\txt\nfar\t10\t∞\nnear\t80\t5e5\t16.5 dB\t-25\n",
        "name,reach,capacity,snr,xt\nfar,inf,10 Gb/s\nnear,500km,80 Gbps,16.5 dB,-25 dB\n",
        "name\treach (m)\tcapacity\tsnr\txt\nfar\tinf\t10\nnear\t500.000 m\t80\t16,5 dB\t-25\n",
    ],
)
def test_a_table_is_read_as_people_save_it(folder, text):
    (folder / "formats.csv").write_text(text, "utf-8")
    env = gym.make(SELECTION, modulations="formats.csv", **CROWDED).unwrapped
    assert env._engine.scenario.optics.formats == OWN


def test_a_workbook_is_read_and_a_changed_file_is_read_again(folder):
    for per_slot, width in ((50, 3), (25, 5)):
        rows = [["name", "reach_km", "gbps_per_slot"], ["mine", 900, per_slot]]
        assert tree_over(100, modulations=workbook(folder / "f.xlsx", formats=rows)).width == width


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,10", "line 2: reach_km is missing"),
        (",100,10", "line 2: .* name must be text"),
        ("a,100,10 GB/s", "line 2: gbps_per_slot .* is not a number in gbps"),
        ("a,100 mi,10", "line 2: reach_km .* is not a number in km"),
        ("a,100,0", "line 2: gbps_per_slot .* above 0"),
        ("a,100,10,5,14", "line 2: crosstalk_db"),
        ("a,100,10\nb,200,20", 'formats.csv: "b" has more capacity than "a" and yet reaches far'),
        ("a,200,10,9\nb,100,20,8", "needs less SNR"),
        ("a,200,10\nb,100,10", "the same gbps_per_slot"),
        ("a,200,10\na,100,20", 'named "a"'),
        ("", "no format below the header"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(folder, rows, message):
    (folder / "formats.csv").write_text(f"name,reach_km,gbps_per_slot,snr_db,crosstalk_db\n{rows}")
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, modulations="formats.csv")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"modulations": OWN, "reach_km": (5000, 2500, 1250, 625)}, "leave out reach_km"),
        ({"modulations": OWN, "impairments": "gn-full"}, 'snr_db .* "far" has none'),
        ({"modulations": OWN, "cores": 2}, 'crosstalk_db .* "far" has none'),
        ({"modulations": [("far", 100, 10)]}, "must be an eon_gym.Modulation"),
        ({"modulations": [{"name": "far", "gbps_per_slot": 10}]}, 'reach_km of "far" is missing'),
        ({"slot_ghz": 0}, "slot_ghz must be"),
    ],
)
def test_formats_that_cannot_be_used_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(SELECTION, **settings)


def test_a_study_names_the_users_formats_and_a_shipped_policy_warns(folder):
    with said("not trained for (the network|this setting of .*modulations)"):
        report = eon_baselines.compare(
            "pretrained", modulations=OWN, seeds=1, requests=200, jobs=1, warm_up=0, out="study"
        )
    assert {*report.results[0].modulation_shares} == {"far", "near"}


def test_a_spec_with_formats_bands_and_cores_goes_through_json():
    formats = [dataclasses.replace(one, crosstalk_db=-20) for one in OWN]
    bands, cores = {"x": Band(9, (9000, 300))}, Cores(3, [[1], [0], []], crosstalk="actual")
    env = gym.make(SELECTION, modulations=formats, bands=bands, cores=cores)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped._engine.scenario.optics == env.unwrapped._engine.scenario.optics


@pytest.mark.parametrize("method", ["n-dlfc", "optimised", needing("exact", "exact")])
def test_a_plan_takes_the_formats_and_keeps_their_names(folder, method):
    requests = [Request(1, (2,), 100), Request(1, (3,), 100)]
    plan = eon_gym.plan(requests, method, topology=line(400, 400), modulations=OWN, time_limit=2)
    plan.save("plan.json")
    trees = [forest.trees[0] for forest in eon_gym.load_plan("plan.json").forests]
    assert [(tree.modulation_name, tree.width) for tree in trees] == [("near", 3), ("far", 11)]
    assert plan.msi == 14


def test_a_plan_of_format_3_opens():
    (forest,) = eon_gym.load_plan(DATA / "plan-3.json").forests
    assert forest.trees[0].modulation_name == "far"


def test_named_bands_do_not_lengthen_other_formats_reaches_in_silence():
    formats = [eon_gym.Modulation(f"{100 * n}G", 800 / n, 25 * n) for n in (1, 2, 3, 4)]
    with pytest.warns(eon_gym.AssumptionWarning, match="replace those of your formats"):
        eon_gym.build_forest(
            "nsfnet", eon_gym.Request(1, (2,), 100), modulations=formats, bands="C+L"
        )
