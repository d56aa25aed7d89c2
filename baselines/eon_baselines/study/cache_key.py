"""Says what made a run, so that a stored one is found again only where it cannot be stale."""

import hashlib
import json
from pathlib import Path
from typing import Any

from eon_baselines.agents.wrapping import Wrappers
from eon_baselines.study.trial import Trial
from eon_gym import Fibre
from eon_gym.compiled.fingerprint import IMPORTED_SOURCE, PACKAGE_FOLDER, source_digest
from eon_gym.interface import BuilderSpec, LearnedBuilder, is_built_in, shipped_builder

_FOLDERS = PACKAGE_FOLDER, Path(__file__).parents[1]
#: The digests of both packages' code and shipped weights, as they were imported.
SOURCE = [IMPORTED_SOURCE, source_digest(_FOLDERS[1])]


def digest(content: Any) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def source_is_unchanged() -> bool:
    """Whether eon-gym's files are as they were imported. If not, a part may have been reloaded."""
    return [*map(source_digest, _FOLDERS)] == SOURCE


def user_code_in(trial: Trial) -> str | None:
    """Name a part of a run that is the user's Python. A run with none may be stored and reused.

    Every other run is made of data that can be compared whole: settings, the names of built-in
    agents, and saved policies.
    """
    spec, settings = trial.spec, trial.scenario.settings
    for name in settings.declared():
        if callable(getattr(settings, name)):
            return f"the {name} function"
    if not type(settings).__module__.startswith("eon_gym."):
        return f"the environment {settings.env_id}"
    if type(settings.impairments) not in (str, Fibre):
        return f"the class {type(settings.impairments).__name__}"
    if not all(map(is_built_in, trial.builders)):
        return "a builder that is not built in, or a change to CATALOGUE"
    if spec.model is not None and spec.saved_as is None:
        return f"the agent {spec.name}"
    if (spec.wrappers or Wrappers()).layers:
        return f"the wrappers of {spec.name}"
    if spec.normaliser is not None and "saved_as" not in vars(spec.normaliser):
        return f"the VecNormalize of {spec.name}"
    return None


def cache_key(trial: Trial) -> str:
    """A digest of all that a run depends on besides its settings, if it has no user's Python."""
    spec, scenario = trial.spec, trial.scenario
    weights = spec.rule.weights_in(scenario) if spec.rule else None
    scorer = digest({name: one.tolist() for name, one in weights.items()}) if weights else None
    model = spec.saved_as and [spec.saved_as, spec.normaliser and spec.normaliser.saved_as]
    parts: list[Any] = [
        _builder_key(spec.builder),
        scorer,
        model,
        None,
    ]  # in the order that releases wrote
    parts += map(_builder_key, scenario.settings.builders)
    if scenario.trace or scenario.optics.splitters:  # these name nodes, which a profile does not
        parts += [scenario.trace and scenario.trace.digest, [*map(str, scenario.topology.nodes)]]
    return digest(parts)


def _builder_key(builder: BuilderSpec | None) -> str | None:
    builder = shipped_builder() if builder == "learned" else builder
    if isinstance(builder, LearnedBuilder):
        text = repr(builder.parameters).replace(
            "BuilderParameters", "Recipe"
        )  # as releases wrote it
        return digest(text.replace("loss_weights=LossWeights", "valuation=Valuation"))
    return builder if isinstance(builder, str) else None  # a function that this run never calls
