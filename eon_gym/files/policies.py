"""Stored policies: a folder with `policy.json` and the `.npz` of weights that it names."""

import contextlib
import hashlib
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.files.stored import read_arrays, read_versioned
from eon_gym.files.text import error_at
from eon_gym.files.writing import atomic, write_json

VERSION = 2  # which added a scorer's "inputs". A policy without them is still written as version 1.
POLICY_FILE = "policy.json"
POLICY_FOLDER = "policy"  # where a training run keeps its own

#: The settings that a policy depends on, as `Scenario.profile` gives them.
Profile = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class StoredPolicy:
    kind: str  # "builder", "scorer" or "graph"
    weights: Mapping[str, NDArray[np.float64]]
    trained_for: tuple[Profile, ...]
    details: Mapping[str, Any]  # what its kind needs, and how it was trained


def save_policy(folder: Path, policy: StoredPolicy) -> None:
    """Replace the folder's policy. A kill at any moment leaves the old or the new, whole."""
    content = io.BytesIO()
    np.savez(content, **policy.weights)  # type: ignore[arg-type]
    name = f"weights-{hashlib.sha256(content.getvalue()).hexdigest()[:8]}.npz"
    with atomic(folder / name, replace=True) as temporary:
        temporary.write_bytes(content.getvalue())
    header = {"format": 1 + ("inputs" in policy.details), "kind": policy.kind, "weights": name}
    about = {"trained_for": policy.trained_for, "details": policy.details}
    write_json(folder / POLICY_FILE, header | about, replace=True)
    for old in folder.glob("weights-????????.npz"):
        if old.name != name:
            with contextlib.suppress(OSError):  # if it is open elsewhere, the next save removes it
                old.unlink()


def policy_folder(path: str | os.PathLike[str]) -> Path | None:
    """Return the folder that holds a policy, given it or its training run, or else None."""
    folders = Path(path), Path(path, POLICY_FOLDER)
    return next((folder for folder in folders if os.path.lexists(folder / POLICY_FILE)), None)


def load_policy(folder: Path) -> StoredPolicy:
    folder = policy_folder(folder) or folder
    path = folder / POLICY_FILE
    content = read_versioned(path, "policy", VERSION)
    for key, kind in (("kind", str), ("weights", str), ("trained_for", list), ("details", dict)):
        if not isinstance(content.get(key), kind):
            raise error_at(path, None, f'"{key}" is missing or damaged.')
    if not all(isinstance(profile, dict) for profile in content["trained_for"]):
        raise error_at(path, None, '"trained_for" is damaged.')
    weights = read_arrays(folder / Path(content["weights"]).name)
    weights.pop("allow_pickle", None)  # which policies saved under NumPy 2.1 may hold
    return StoredPolicy(content["kind"], weights, tuple(content["trained_for"]), content["details"])
