"""The scenarios that a run trains in, and the settings that its method cannot use."""

from collections.abc import Mapping
from typing import Any

from eon_baselines.training.learner import OVERLOAD, TrainingRun
from eon_baselines.training.methods import METHODS, OWN_PROBLEM
from eon_gym import InputError
from eon_gym.errors import warn_once
from eon_gym.interface import PRESETS, EnvScenario, declared_settings, scenario_for, whole_periods

_OF_EPISODES = {name for name, (one, _) in declared_settings().items() if one.group == "Episodes"}


def scenarios_for(method_name: str, env: str, given: Mapping[str, Any]) -> list[EnvScenario]:
    """Return a scenario for each topology of a run.

    With no load, preset or trace, the load is that at which least-loss blocks 1%.
    """
    method = METHODS[method_name]
    usual = method.settings.get(env, {})
    settings = {**usual, **given}
    if "request_values" in given and "reward_function" not in given and not method.needs_torch:
        settings.setdefault("cost_weight", 0.0)  # it guides PPO, and would mislead a search
    topologies, loads = (
        value if isinstance(value := settings.pop(name, None), tuple | list) else (value,)
        for name in ("topology", "load")
    )
    count = max(len(topologies), len(loads))
    if {len(topologies), len(loads)} - {1, count}:
        raise InputError(f"Give one load, or one for each of the {len(topologies)} topologies.")
    if count > 1 and not method.takes_several:
        others = ", ".join(name for name, one in METHODS.items() if one.takes_several)
        raise InputError(f'"{method_name}" trains on one topology and load; {others} take more.')
    if settings.get("observation", "flat") != (kind := usual.get("observation", "flat")):
        raise InputError(f"This method uses the {kind} observation. See docs/training.md.")
    scenarios = []
    for at in range(count):
        chosen = {"topology": topologies[at % len(topologies)], "load": loads[at % len(loads)]}
        here = {name: value for name, value in chosen.items() if value is not None}
        if isinstance(name := here.get("topology"), str) and name in PRESETS:
            here["preset"] = here.pop("topology")
        scenario = scenario_for(env, settings | here)
        if scenario.settings.load is None and not scenario.trace:
            scenario = scenario.at(scenario.load_at_blocking("least-loss", 0.01))
        if scenario.settings.load_profile and "episode_length" not in given:
            at_most = scenario.at(OVERLOAD * (scenario.load or 1))
            scenario = scenario.changed(episode_length=whole_periods(at_most, 10_000))
        scenarios.append(scenario)
    return scenarios


def check_settings_are_used(name: str, training: TrainingRun, given: Mapping[str, Any]) -> None:
    """Refuse a part of the user's own problem that a method cannot learn from.

    A search also warns of settings that only episodes have, since it has none.
    """
    method = METHODS[name]
    for setting in (one for one in OWN_PROBLEM if given.get(one) and one not in method.takes):
        raise InputError(f'"{name}" cannot learn from {setting}. Use "scorer" or "ppo".')
    unused = given.keys() & {*_OF_EPISODES, "continue_trace"} - {"move_weight"}
    if training.maximises_reward:
        unused -= {"reward_function", "blocking_weight", "cost_weight"}
    if unused and not method.needs_torch:
        measure = "its mean reward" if training.maximises_reward else "blocking alone"
        warn_once(f"{min(unused)} has no effect on a search, which judges by {measure}.")
