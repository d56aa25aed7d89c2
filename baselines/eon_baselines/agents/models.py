"""Models from Stable-Baselines3, and any other object with a `predict`."""

import inspect
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eon_gym.envs import views
from eon_gym.envs.engine import Engine
from eon_gym.errors import InputError, require


@dataclass(frozen=True)
class SavedModel:
    """A Stable-Baselines3 .zip, held in memory so that it can be sent to a worker."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "SavedModel":
        try:
            saved = cls(str(path), path.read_bytes())
            saved.description()
        except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is not a saved Stable-Baselines3 model ({error}).") from None
        return saved

    @classmethod
    def of(cls, name: str, model: Any) -> "SavedModel":
        content = io.BytesIO()
        model.save(content)
        return cls(name, content.getvalue())

    def description(self) -> dict[str, Any]:
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            return dict(json.loads(archive.read("data")))

    def load(self) -> Any:
        """Unpickles, as Stable-Baselines3 does: load only files that you trust."""
        require("train", "stable_baselines3", "sb3_contrib")
        from sb3_contrib import QRDQN, TRPO, MaskablePPO
        from stable_baselines3 import A2C, DQN, PPO

        about = self.description()
        policy = json.dumps([about.get("policy_class"), about.get("rollout_buffer_class")])
        signs = (
            (MaskablePPO, "maskable" in policy.lower()),
            (QRDQN, "qrdqn" in policy),
            (DQN, "exploration_rate" in about),
            (TRPO, "cg_max_steps" in about),
            (PPO, "clip_range" in about),
        )
        algorithm: Any = next((kind for kind, found in signs if found), A2C)
        try:
            return algorithm.load(io.BytesIO(self.content), device="cpu")
        except Exception as error:  # a damaged or foreign model fails in many ways
            raise InputError(
                f"{self.name} does not load as {algorithm.__name__}: {error}"
            ) from None


def is_live_sb3(model: object) -> bool:
    """A Stable-Baselines3 model in memory. It holds its environment and logs, so is not copied."""
    return hasattr(model, "get_parameters")


def check_spaces(name: str, model: Any, engine: Engine) -> None:
    """Refuse a model that was made for other spaces, if it says what it was made for."""
    actions = getattr(getattr(model, "action_space", None), "n", len(engine.action_names))
    if actions != len(engine.action_names):
        raise InputError(
            f"{name} has {actions} actions and this environment {len(engine.action_names)}. "
            "Use the environment id and the candidates or offers that it was trained with."
        )
    ours = views.observation_space(engine)
    theirs = getattr(model, "observation_space", ours)
    if _shapes(theirs) != _shapes(ours):
        raise InputError(
            f"{name} takes observations of shape {_shapes(theirs)}, and this environment gives "
            f"{_shapes(ours)}. Use the topology and the observation that it was trained with."
        )


def _shapes(space: Any) -> object:
    parts = getattr(space, "spaces", None)
    if isinstance(parts, dict):
        return {key: part.shape for key, part in parts.items()}
    return space.shape


class ModelAgent:
    """Gives any model the `predict` of MaskablePPO. One that knows no masks is not shown them."""

    def __init__(self, model: Any, engine: Engine) -> None:
        self.model = model
        self._fits, self._may_reject = engine.layout["fits"], engine.settings.allow_reject
        parameters = inspect.signature(model.predict).parameters
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        names = ("state", "episode_start", "deterministic", "action_masks")
        self._takes = [name for name in names if takes_any or name in parameters]

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        if action_masks is None and "action_masks" in self._takes:
            fits = views.flat_part(observation)[..., self._fits] > 0
            reject = self._may_reject | ~fits.any(axis=-1, keepdims=True)
            action_masks = np.concatenate([fits, reject], axis=-1)
        given = {"state": state, "episode_start": episode_start}
        given |= {"deterministic": deterministic, "action_masks": action_masks}
        result = self.model.predict(observation, **{name: given[name] for name in self._takes})
        return result if isinstance(result, tuple) else (result, None)
