"""A folder of finished runs, so that a study that was killed does only what is missing."""

import contextlib
import hashlib
import importlib.metadata
import inspect
import json
import platform
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import joblib

import eon_gym
from eon_baselines.agents.models import SavedModel, is_live_sb3
from eon_baselines.study.tally import Tally
from eon_baselines.study.trial import Trial
from eon_gym.errors import InputError
from eon_gym.files.stored import read_versioned
from eon_gym.files.writing import check_writable, write_json
from eon_gym.forests.learned import LearnedBuilder, shipped_builder
from eon_gym.planning.ceiling import Ceiling
from eon_gym.traffic.sources import UserTraffic

FORMAT = 1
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
    if isinstance(thing, SavedModel):
        return hashlib.sha256(thing.content).hexdigest()[:20]
    if isinstance(thing, dict):
        return digest({name: array.tolist() for name, array in thing.items()})
    if is_live_sb3(thing):
        return identity(dict(thing.policy.state_dict()))
    code = thing if inspect.isfunction(thing) or inspect.isclass(thing) else type(thing)
    source = ""
    with contextlib.suppress(OSError, TypeError):
        source = inspect.getsource(inspect.getmodule(code) or code)
    try:
        state = joblib.hash((thing, inspect.getclosurevars(thing) if code is thing else None))
    except Exception:  # plain pickle refuses lambdas, local classes and more
        state = hashlib.sha256(cloudpickle.dumps(thing)).hexdigest()
    return digest([source, state])


class Store:
    """Each run is a file named by a digest of all that made it, so that no others can mix in."""

    def __init__(self, folder: Path) -> None:
        if folder.suffix.lower() in (".csv", ".json", ".tex") and not folder.is_dir():
            raise InputError(f"out is a folder for the runs and reports, not a file like {folder}.")
        self.folder = folder / "runs"
        check_writable(self.folder)
        self._identities: dict[int, tuple[Any, str | None]] = {}

    def _identity(self, thing: Any) -> str | None:
        if id(thing) not in self._identities:
            self._identities[id(thing)] = thing, identity(thing)
        return self._identities[id(thing)][1]

    def describe(self, trial: Trial) -> dict[str, Any]:
        """All that a trial's tally depends on."""
        player, setup, source = trial.player, trial.setup, trial.setup.scenario.replacement
        parts = [player.builder, player.rule and player.rule.weights, player.model]
        parts += [source.source if isinstance(source, UserTraffic) else None]
        parts += setup.settings.builders
        return {
            "agent": player.name,
            "identity": digest([self._identity(part) for part in parts]),
            "settings": setup.profile() | {"observation": setup.settings.observation},
            "seed": trial.seed,
            "requests": trial.requests,
        }

    def _place(self, made_by: dict[str, Any]) -> tuple[Path, dict[str, Any]]:
        made_by = made_by | {"release": eon_gym.__version__}
        return self.folder / f"{digest(made_by)}.json", made_by

    def get(self, made_by: dict[str, Any], kind: type[Outcome]) -> Outcome | None:
        path, made_by = self._place(made_by)
        if not path.exists():
            return None
        stored, outcome = read_stored_run(path, kind)
        if any(stored.get(key) != value for key, value in made_by.items()):
            raise InputError(f"{path} holds another run than its name says. Remove it.")
        return outcome

    def put(self, made_by: dict[str, Any], outcome: Tally | Ceiling) -> None:
        path, made_by = self._place(made_by)
        content = {"format": FORMAT, **made_by, "versions": versions(), **outcome.to_json()}
        write_json(path, content, replace=True)


def read_stored_run(path: Path, kind: type[Outcome]) -> tuple[dict[str, Any], Outcome]:
    try:
        content = read_versioned(path, "run", FORMAT)
        return content, kind.from_json(content)
    except (KeyError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"{path}: the run is damaged."
        raise InputError(f"{cause} Remove the file to do that run again.") from None
