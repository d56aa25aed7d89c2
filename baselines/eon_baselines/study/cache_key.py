"""Identifies what made a run, so that a stored run is reused only where it cannot be stale."""

from pathlib import Path

from eon_baselines.agents.digests import builder_key, digest
from eon_baselines.study.trial import Trial
from eon_gym import Fibre
from eon_gym.compiled.fingerprint import IMPORTED_SOURCE, PACKAGE_FOLDER, source_digest
from eon_gym.interface import is_built_in

_FOLDERS = PACKAGE_FOLDER, Path(__file__).parents[1]
#: The digests of both packages' code and shipped weights, as they were imported.
SOURCE = [IMPORTED_SOURCE, source_digest(_FOLDERS[1])]


def source_is_unchanged() -> bool:
    """Return whether eon-gym's own files are still as they were when it was imported."""
    return [*map(source_digest, _FOLDERS)] == SOURCE


def user_code_in(trial: Trial) -> str | None:
    """Name a part of a run that is the user's Python. A run with none may be stored and reused.

    Every other run is made of data that can be compared whole: settings, the names of built-in
    agents, and saved policies.
    """
    settings = trial.scenario.settings
    for name in settings.declared():
        if callable(getattr(settings, name)):
            return f"the {name} function"
    if trial.metrics:
        return "your own metrics"
    if settings.calls_python:
        return "your own features"
    if not type(settings).__module__.startswith("eon_gym."):
        return f"the environment {settings.env_id}"
    if type(settings.impairments) not in (str, Fibre):
        return f"the class {type(settings.impairments).__name__}"
    if not all(map(is_built_in, trial.builders)):
        return "a builder that is not built in, or a change to CATALOGUE"
    return trial.spec.user_code()


def cache_key(trial: Trial) -> str:
    """Return a digest of all that a trial depends on besides its settings, seed and length.

    It is complete only for a trial in which `user_code_in` finds nothing.
    """
    scenario, own = trial.scenario, trial.spec.key_parts(trial.scenario)
    # Runs that earlier releases stored have these four places, whatever the kind of agent.
    parts = [own.pop("builder", None), own.pop("scorer", None), own.pop("model", None), own or None]
    parts += map(builder_key, scenario.settings.builders)
    names_nodes = scenario.optics.splitters or getattr(scenario.settings, "failures", None)
    if scenario.trace or names_nodes:  # a profile does not say which node has which name
        parts += [scenario.trace and scenario.trace.digest, [*map(str, scenario.topology.nodes)]]
    return digest(parts)
