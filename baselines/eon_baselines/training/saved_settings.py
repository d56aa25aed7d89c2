"""An environment's settings as a run's JSON holds them."""

import json
import os
from collections.abc import Mapping
from typing import Any

from eon_gym.errors import InputError


def as_json(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as they will be read back. Mappings become pairs, so keys keep their type."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {"pairs": [[plain(key), plain(item)] for key, item in value.items()]}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        value = value.tolist() if hasattr(value, "tolist") else value
        return "inf" if value == float("inf") else value

    stored = {name: plain(value) for name, value in settings.items() if value is not None}
    for name, value in stored.items():
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            cause = "train saves its settings, so it takes only finite numbers, names and paths"
            raise InputError(f"{name} cannot be used here: {cause}.") from None
    return stored


def from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {from_json(key): from_json(item) for key, item in value["pairs"]}
    if isinstance(value, list):
        return tuple(map(from_json, value))
    return float("inf") if value == "inf" else value
