"""A folder of finished runs, so that a study that was killed does only what is missing."""

import hashlib
import importlib.metadata
import json
import platform
from pathlib import Path
from typing import Any, TypeVar

import eon_gym
from eon_baselines.study.identity import AgentFingerprinter, FilesRead, file_digest
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import Trial
from eon_gym import InputError
from eon_gym.interface import Ceiling, LearnedBuilder, shipped_builder
from eon_gym.interface.tools import check_writable, read_versioned, warn_once, write_json

FORMAT = 2
Outcome = TypeVar("Outcome", Tally, Ceiling)


def versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("gymnasium", "numba", "numpy")}
    return {"eon-gym": eon_gym.__version__, "python": platform.python_version(), **libraries}


def digest(content: Any) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def identity(thing: Any) -> str | None:
    """Changes whenever the weights or the code of an agent, a builder or a traffic source do."""
    thing = shipped_builder() if isinstance(thing, str) and thing == "learned" else thing
    if thing is None or isinstance(thing, str):
        return thing
    if isinstance(thing, LearnedBuilder):
        return digest(repr(thing.recipe))
    return AgentFingerprinter().digest(thing)


class Store:
    """Each run is a file named by a digest of all that made it, so that no others can mix in."""

    def __init__(self, folder: Path) -> None:
        if folder.suffix.lower() in (".csv", ".json", ".tex") and not folder.is_dir():
            raise InputError(f"out is a folder for the runs and reports, not a file like {folder}.")
        self.folder = folder / "runs"
        check_writable(self.folder)
        self._identities: dict[object, str | None] = {}

    def _identity(self, trial: Trial) -> str | None:
        """Of all that a trial depends on besides its settings; None if that cannot be told."""
        spec, scenario = trial.spec, trial.scenario
        weights = spec.rule.weights_in(scenario) if spec.rule else None
        parts = [spec.builder, None, spec.model, scenario.settings.traffic]
        parts += scenario.settings.builders
        if spec.model is not None:
            parts += [spec.wrappers and spec.wrappers.layers, spec.normaliser]
            parts += [scenario.settings.info]
        if scenario.trace:
            parts.append(scenario.trace.digest)
        try:
            identities = [identity(part) for part in parts]
        except Exception as error:  # an object's state can be hidden in many ways
            warn_once(
                f"The runs of {spec.name} cannot be identified ({error}), so they are not kept, "
                "and are run again each time."
            )
            return None
        if weights:
            identities[1] = digest({name: one.tolist() for name, one in weights.items()})
        return digest(identities)

    def _describe(self, trial: Trial) -> dict[str, Any] | None:
        """All that a trial's tally depends on. A store serves one study, so only loads vary."""
        if trial.spec not in self._identities:
            self._identities[trial.spec] = self._identity(trial)
        if self._identities[trial.spec] is None:
            return None
        return {
            "identity": self._identities[trial.spec],
            "settings": trial.scenario.env_profile()
            | {"observation": trial.scenario.settings.observation},
            "seed": trial.seed,
            "requests": trial.requests,
        }

    def find(self, trial: Trial) -> Tally | None:
        if (made_by := self._describe(trial)) is None:
            return None
        if (found := self.get(made_by, Tally)) or not trial.is_compiled or trial.scenario.trace:
            return found  # 0.1.0 could be wrong about traces, and about agents in Python
        return self.get(made_by | {"agent": trial.spec.name, "release": "0.1.0"}, Tally)

    def keep(self, trial: Trial, tally: Tally, files: FilesRead) -> None:
        if made_by := self._describe(trial):
            self.put(made_by, tally, agent=trial.spec.name, **{"files": files} if files else {})

    def _place(self, made_by: dict[str, Any]) -> tuple[Path, dict[str, Any]]:
        made_by = {"release": eon_gym.__version__} | made_by
        return self.folder / f"{digest(made_by)}.json", made_by

    def get(self, made_by: dict[str, Any], kind: type[Outcome]) -> Outcome | None:
        path, made_by = self._place(made_by)
        if not path.exists():
            return None
        stored, outcome = read_stored_run(path, kind)
        if any(stored.get(key) != value for key, value in made_by.items()):
            raise InputError(f"{path} holds another run than its name says. Remove it.")
        files = stored.get("files", {})
        return outcome if all(file_digest(file) == files[file] for file in files) else None

    def put(self, made_by: dict[str, Any], outcome: Tally | Ceiling, **notes: Any) -> None:
        path, made_by = self._place(made_by)
        content = {"format": 1, **made_by, **notes, "versions": versions()} | outcome.to_json()
        write_json(path, content, replace=True)


def read_stored_run(path: Path, kind: type[Outcome]) -> tuple[dict[str, Any], Outcome]:
    try:
        content = read_versioned(path, "run", FORMAT)
        return content, kind.from_json(content)
    except (KeyError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"{path}: the run is damaged."
        raise InputError(f"{cause} Remove the file to do that run again.") from None
