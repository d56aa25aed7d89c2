"""A setting is declared once. Its row in the docs, its flag and its profile are held to that."""

import re

import pandas as pd
import pytest
import typer

from eon_baselines.cli.main import app
from eon_gym import InputError
from eon_gym.interface import ENVIRONMENTS, declared_settings, scenario_for
from eon_gym.settings.other_simulators import FOREIGN_SETTINGS
from eon_gym.simulation.settings import ScenarioSettings
from helpers import ROOT


def documented():
    """The default that the docs' table gives for each setting."""
    page = (ROOT / "docs/environments.md").read_text("utf-8")
    table = page.split("## Settings")[1].split("\n## ")[0]
    rows = [row.split(" | ") for row in table.splitlines() if row.startswith("| `")]
    return {name: row[1] for row in rows for name in re.findall(r"`(\w+)`", row[0])}


def test_the_docs_table_has_every_setting_and_no_other():
    assert documented().keys() == declared_settings().keys()


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_the_docs_table_has_each_plain_default(env_id):
    settings = type(scenario_for(env_id, {}).settings)
    for name in settings.declared():
        if isinstance(default := getattr(settings, name), int | float | str):
            assert (f"{default:g}" if type(default) is float else str(default)) in documented()[
                name
            ]


@pytest.mark.parametrize("command", ["compare", "capacity", "train", "render"])
def test_every_setting_that_text_can_give_is_a_flag(command):
    flags = {one.name for one in typer.main.get_command(app).commands[command].params}
    in_python_only = {
        "traffic",
        "reward_function",
        "observation",
        "state_features",
        "action_features",
    }
    of_episodes = {"episode_length", "warm_up_rule"}
    if command in ("capacity", "render"):
        of_episodes |= {"blocking_weight", "cost_weight", "move_weight"}
    assert declared_settings().keys() - flags == in_python_only | of_episodes


def test_the_docs_show_the_table_of_other_simulators_settings():
    page = (ROOT / "docs/environments.md").read_text("utf-8")
    for names, answer in FOREIGN_SETTINGS.items():
        assert f"| {', '.join(f'`{name}`' for name in names)} | {answer} |" in page
        assert not declared_settings().keys() & names


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("slot_size", "Use slot_ghz"),
        ("SLOT_TOTAL", "Use slots"),
        ("holding_time", "is the unit of time"),
        ("slot_count", "Choose from"),
        ("guard_slot", 'Did you mean "guard_slots"'),
    ],
)
def test_an_unknown_setting_is_never_sent_to_one_of_another_meaning(name, answer):
    with pytest.raises(InputError, match=answer):
        scenario_for("EONRouteSlot-v0", {name: 1})


def test_a_list_may_be_a_series_unless_its_labels_would_be_lost():
    for given in (pd.Series([1.0, 2.0]), pd.Index([1, 2]), {"night": 1, "day": 2}.values()):
        assert ScenarioSettings(load_profile=given).load_profile == (1, 2)
    with pytest.raises(InputError, match=r"rate_gbps is a Series with labels.*to_dict"):
        ScenarioSettings(rate_gbps=pd.Series({100: 1, 400: 5}))
    with pytest.raises(InputError, match="must be a list or an array, not a set"):
        ScenarioSettings(load_profile={1, 2})
