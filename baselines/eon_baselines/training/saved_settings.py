"""An environment's settings as a run's JSON holds them.

A function, or any other object that JSON cannot hold, is recorded only by its name. So it must be
given again when the run resumes.
"""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eon_gym import Band, Cores, Fibre, Modulation, Topology, load_topology
from eon_gym.errors import warn_once
from eon_gym.errors.checks import has_labels
from eon_gym.interface import BUNDLED_LOADS

#: The settings that may name a file.
FILES = ("topology", "trace", "traffic_matrix", "node_weights", "modulations")
_COPIED = ("nodes", "links", "lengths_km", "name", "format", "listed_nodes")  # of a topology


def as_json(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Convert settings to JSON data. Paths become absolute, and mappings lists of pairs."""
    reading = {name: settings[name] for name in ("link_km", "coordinates") if name in settings}

    def plain(value: Any) -> Any:
        if isinstance(value, Topology) or hasattr(value, "is_directed"):
            topology = load_topology(value, **reading)
            return {"topology": {name: plain(getattr(topology, name)) for name in _COPIED}}
        if isinstance(value, Mapping):
            return {"pairs": [[plain(key), plain(item)] for key, item in value.items()]}
        if isinstance(value, list | tuple | set | frozenset | range):
            return [plain(item) for item in value]
        if isinstance(value, Modulation | Band):
            return plain(vars(value))
        if isinstance(value, Fibre | Cores):
            return str(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if hasattr(value, "tolist") and not isinstance(value, type):
            return plain(value.tolist())
        if isinstance(value, float) and not math.isfinite(value):
            return "inf" if value > 0 else {"object": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        return {"object": _name_of(value)}

    for name in (name for name, value in settings.items() if has_labels(value)):
        warn_once(f"{name} is a Series, which is read in order as a list, without its labels.")
    stored = {name: plain(value) for name, value in settings.items() if value is not None}
    return stored | {name: _absolute(stored[name]) for name in FILES if name in stored}


def _name_of(thing: object) -> str:
    """Return a name for an object that is the same in every process."""
    names = (getattr(thing, attribute, None) for attribute in ("__name__", "name"))
    return next((name for name in names if isinstance(name, str)), type(thing).__name__)


def _absolute(value: Any) -> Any:
    """Make the paths of existing files absolute, so that a run resumes from any folder."""
    if isinstance(value, list):
        return [*map(_absolute, value)]
    if isinstance(value, str) and value not in BUNDLED_LOADS and os.path.lexists(value):
        return str(Path(value).absolute())
    return value


def objects_in(value: Any) -> Iterator[str]:
    """Yield the names of the objects that a stored setting holds only by name."""
    if isinstance(value, dict) and "object" in value:
        yield value["object"]
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from objects_in(part)


def described(value: Any) -> str:
    """Return a stored setting as a message shows it."""
    if isinstance(value, list):
        return f"[{', '.join(map(described, value))}]"
    if not isinstance(value, dict):
        return str(value)
    if "pairs" in value:
        return "{" + ", ".join(": ".join(map(described, pair)) for pair in value["pairs"]) + "}"
    return str(value["object"] if "object" in value else value["topology"]["name"])


def from_json(value: Any) -> Any:
    """Convert one setting's value back from the form that `as_json` gave it."""
    if isinstance(value, dict) and "topology" in value:
        return Topology(**{name: from_json(part) for name, part in value["topology"].items()})
    if isinstance(value, dict):
        return {from_json(key): from_json(item) for key, item in value["pairs"]}
    if isinstance(value, list):
        return tuple(map(from_json, value))
    return float("inf") if value == "inf" else value


def version_for(stored: Mapping[str, Any]) -> int:
    """Return the lowest version of a run's format that holds these stored settings."""
    topologies = np.ravel(stored.get("topology", []))
    has_copy = any(isinstance(one, dict) for one in topologies)
    return 1 + (has_copy or "request_values" in stored or any(objects_in(dict(stored))))
