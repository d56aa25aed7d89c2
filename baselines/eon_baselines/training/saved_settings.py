"""An environment's settings as a run's JSON holds them."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eon_gym import Fibre, InputError
from eon_gym.interface import BUNDLED_LOADS

#: The settings that may name a file.
FILES = ("topology", "trace", "traffic_matrix", "node_weights")


def as_json(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Convert settings to JSON data. Paths become absolute, and mappings lists of pairs."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {"pairs": [[plain(key), plain(item)] for key, item in value.items()]}
        if isinstance(value, list | tuple | set | frozenset | range):
            return [plain(item) for item in value]
        if isinstance(value, Fibre):
            return str(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        value = value.tolist() if hasattr(value, "tolist") else value
        return "inf" if value == float("inf") else value

    stored = {name: plain(value) for name, value in settings.items() if value is not None}
    stored |= {name: _absolute(stored[name]) for name in FILES if name in stored}
    for name, value in stored.items():
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            cause = "train saves its settings, so it takes only finite numbers, names and paths"
            raise InputError(f"{name} cannot be used here: {cause}.") from None
    return stored


def _absolute(value: Any) -> Any:
    """Make the paths of existing files absolute, so that a run resumes from any folder."""
    if isinstance(value, list):
        return [*map(_absolute, value)]
    if isinstance(value, str) and value not in BUNDLED_LOADS and os.path.lexists(value):
        return str(Path(value).absolute())
    return value


def from_json(value: Any) -> Any:
    """Convert one setting's value back from the form that `as_json` gave it."""
    if isinstance(value, dict):
        return {from_json(key): from_json(item) for key, item in value["pairs"]}
    if isinstance(value, list):
        return tuple(map(from_json, value))
    return float("inf") if value == "inf" else value
