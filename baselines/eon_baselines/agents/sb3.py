"""Stable-Baselines3 models, saved or live, and the `VecNormalize` statistics that they need."""

import base64
import hashlib
import importlib.metadata
import io
import json
import pickle
import re
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eon_baselines.agents.randomness import random_state_kept
from eon_gym import InputError
from eon_gym.compiled.fingerprint import package_of
from eon_gym.errors import warn_once
from eon_gym.errors.checks import require
from eon_gym.interface import flat_part

_STATISTICS_WORDS = re.compile(r"vec_?norm(ali[sz]e)?|stat(istic)?s|[\W_]", re.IGNORECASE)
_LIBRARIES = ("stable_baselines3", "sb3_contrib", "torch")
_TRUSTED_PACKAGES = {
    *_LIBRARIES,
    "eon_baselines",
    "gymnasium",
    "numpy",
    "builtins",
    "collections",
    "pathlib",
}


def is_a(thing: object, module: str, name: str) -> bool:
    """Test an object's class by name, without importing a library that is not yet loaded."""
    return module in sys.modules and issubclass(type(thing), getattr(sys.modules[module], name))


def is_model(thing: object) -> bool:
    """Return whether an object is a Stable-Baselines3 algorithm, such as PPO."""
    return is_a(thing, "stable_baselines3.common.base_class", "BaseAlgorithm")


def is_normaliser(thing: object) -> bool:
    """Return whether an object is a Stable-Baselines3 `VecNormalize`."""
    return is_a(thing, "stable_baselines3.common.vec_env", "VecNormalize")


def file_digest(content: bytes) -> str:
    """Return a digest of a saved model and of the versions of the libraries that run it."""
    versions = [*map(importlib.metadata.version, _LIBRARIES)]
    return hashlib.sha256(content + repr(versions).encode()).hexdigest()[:20]


class _LibraryUnpickler(pickle.Unpickler):
    """An unpickler that refuses every class and function outside the known libraries."""

    def find_class(self, module: str, name: str) -> Any:
        if package_of(module) not in _TRUSTED_PACKAGES:
            raise pickle.UnpicklingError(module)
        return super().find_class(module, name)


def _names_only_libraries(pickled: bytes | str) -> bool:
    """Return whether a pickle names only libraries' classes and functions, and holds no code."""
    try:
        content = base64.b64decode(pickled) if isinstance(pickled, str) else pickled
        _LibraryUnpickler(io.BytesIO(content)).load()
    except Exception:  # a damaged one gets its message when it is loaded for use
        return False
    return True


@dataclass(frozen=True)
class SavedModel:
    """The path and bytes of a Stable-Baselines3 .zip that has not been loaded yet."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "SavedModel":
        """Read a .zip into memory, and refuse it unless it is a saved model."""
        try:
            saved = cls(str(path), path.read_bytes())
            saved.description()
        except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is not a saved Stable-Baselines3 model ({error}).") from None
        return saved

    def description(self) -> dict[str, Any]:
        """Return the model's attributes as the .zip lists them in JSON, unpickling nothing."""
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            return dict(json.loads(archive.read("data")))

    def digest(self) -> str | None:
        """Return a digest of the file, or None if loading it would bring in the user's code."""
        require("train", *_LIBRARIES)
        parts = (one for one in self.description().values() if isinstance(one, dict))
        pickles = (str(one[":serialized:"]) for one in parts if ":serialized:" in one)
        return file_digest(self.content) if all(map(_names_only_libraries, pickles)) else None

    def load(self) -> Any:
        """Load the model with the algorithm that saved it. This unpickles, so trust the file."""
        require("train", "stable_baselines3", "sb3_contrib")
        from sb3_contrib import QRDQN, TRPO, MaskablePPO, RecurrentPPO
        from stable_baselines3 import A2C, DQN, PPO

        about = self.description()
        policy = json.dumps([about.get("policy_class"), about.get("rollout_buffer_class")])
        signs = (
            (MaskablePPO, "maskable" in policy.lower()),
            (RecurrentPPO, "_last_lstm_states" in about),
            (QRDQN, "qrdqn" in policy),
            (DQN, "exploration_rate" in about),
            (TRPO, "cg_max_steps" in about),
            (PPO, "clip_range" in about),
        )
        algorithm: Any = next((kind for kind, found in signs if found), A2C)
        try:
            with random_state_kept():  # a model seeds every generator as it loads
                return algorithm.load(io.BytesIO(self.content), device="cpu")
        except Exception as error:  # a damaged or foreign model fails in many ways
            raise InputError(
                f"{self.name} does not load as {algorithm.__name__}: {error}"
            ) from None


def state_for_acting(thing: Any) -> dict[str, Any]:
    """Return a model's or normaliser's attributes, without environments, buffers and logs."""
    if is_normaliser(thing):
        # A missing attribute would be sought for ever if `class_attributes` were missing too.
        return vars(thing) | {"venv": None, "class_attributes": {}, "returns": None}
    state = vars(thing) | dict.fromkeys(("env", "rollout_buffer", "replay_buffer", "_logger"))
    if thing.device.type != "cpu":  # workers may have no other
        saved = io.BytesIO()
        thing.save(saved)
        on_cpu = type(thing).load(io.BytesIO(saved.getvalue()), device="cpu")
        return state_for_acting(on_cpu) | {"_vec_normalize_env": state["_vec_normalize_env"]}
    return state


def is_raw(observation: Any) -> bool:
    """Return whether an observation lies within 0 and 1, as a normalised one does not."""
    if isinstance(observation, dict) and "features" not in observation:
        return False
    values = np.asarray(flat_part(observation))
    return bool(((values >= 0) & (values <= 1)).all())


def saw_raw_observations(model: Any) -> bool | None:
    """Return whether a model's last training observation was unnormalised; None if unknown."""
    if model._last_obs is not None:
        return is_raw(model._last_obs)
    normalised = model._last_original_obs is not None and hasattr(model, "rollout_buffer")
    return False if normalised else None


def read_normaliser(path: Path) -> Any:
    """Load the statistics that `VecNormalize.save` pickled into a file."""
    require("train", "stable_baselines3")
    if not _holds_normaliser(path):
        raise InputError(f"{path} is not a file of VecNormalize statistics.")
    try:
        normaliser = pickle.loads(content := path.read_bytes())
        vars(normaliser).update(state_for_acting(normaliser))
    except Exception as error:  # a damaged pickle fails in many ways
        raise InputError(f"{path}: the VecNormalize statistics are damaged ({error}).") from None
    if _names_only_libraries(content):  # then the file alone says how it acts
        normaliser.saved_as = hashlib.sha256(content).hexdigest()[:20]
    return normaliser


def _holds_normaliser(path: Path) -> bool:
    """Return whether a file begins like a pickled `VecNormalize`."""
    try:
        with path.open("rb") as file:
            return b"VecNormalize" in file.read(200)
    except OSError:
        return False


def normaliser_beside(path: Path, model: Any) -> Any:
    """Find and load the `VecNormalize` that was saved beside a model's .zip, or return None."""
    never_had_any = model._last_obs is not None and model._last_original_obs is None
    if never_had_any or saw_raw_observations(model):
        return None
    beside = *sorted(path.parent.glob("*.p*")), *sorted(path.parent.glob("*/vecnormalize.pkl"))
    files = [file for file in beside if _holds_normaliser(file)]
    named = [file for file in files if _pairing_name(file) == _pairing_name(path)]
    found = {file: read_normaliser(file) for file in named or files}
    matching = [one for one in found.values() if _were_saved_together(one, model)]
    if matching or not found:
        return matching[0] if matching else None
    if len(found) > 1:
        raise InputError(
            f"{len(found)} files of VecNormalize statistics lie beside {path}. Give the right one "
            "as wrappers (--wrappers)."
        )
    ((file, normaliser),) = found.items()
    warning = (
        "though they were not saved at the same step. If they are right, give them as wrappers."
    )
    warn_once(f"{path} is given the VecNormalize statistics in {file}, {warning}")
    return normaliser


def _pairing_name(file: Path) -> str:
    """Return a file's stem without words like "vecnormalize", to pair statistics with a model."""
    return _STATISTICS_WORDS.sub("", file.stem)


def _were_saved_together(normaliser: Any, model: Any) -> bool:
    """Return whether a normaliser's last observation is the last one that the model saw."""
    try:
        last = normaliser.normalize_obs(normaliser.old_obs)
        return np.array_equal(flat_part(last), flat_part(model._last_obs))
    except (AttributeError, KeyError, TypeError, ValueError):  # it has none, or of another shape
        return False
