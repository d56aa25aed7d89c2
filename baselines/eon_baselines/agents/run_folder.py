"""The files in a training run's folder, which `train` writes and agents are loaded from."""

from pathlib import Path
from typing import Any

from eon_gym.files.stored import read_versioned
from eon_gym.files.text import error_at

#: Version 2 is for a problem of the user's own, and may hold names of functions and a topology.
FORMAT = 2
RUN_FILE = "settings.json"  # written once, before training starts
STATE_FILE = "progress.json"  # each evaluation so far
CURVE_FILE = "learning-curve.png"

_KEYS = {
    "method": str,
    "env": str,
    "settings": dict,
    "training": dict,
    "action_names": list,
    "observation_size": int,
}


def read_run(folder: Path) -> dict[str, Any]:
    """Read and check the settings.json of a training run."""
    run = read_versioned(folder / RUN_FILE, "training run", FORMAT)
    for key, kind in _KEYS.items():
        if not isinstance(run.get(key), kind):
            raise error_at(folder / RUN_FILE, None, f'"{key}" is missing or damaged.')
    return run
