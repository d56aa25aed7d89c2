"""The folder of a training run."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eon_gym import InputError
from eon_gym.errors import warn_once
from eon_gym.files.stored import read_versioned
from eon_gym.files.text import error_at

FORMAT = 1
RUN_FILE = "settings.json"  # written once, before training starts
STATE_FILE = "progress.json"  # each evaluation so far
CURVE_FILE = "learning-curve.png"
LOCK_FILE = ".lock"

_KEYS = {
    "method": str,
    "env": str,
    "settings": dict,
    "training": dict,
    "action_names": list,
    "observation_size": int,
}


def read_run(folder: Path) -> dict[str, Any]:
    run = read_versioned(folder / RUN_FILE, "training run", FORMAT)
    for key, kind in _KEYS.items():
        if not isinstance(run.get(key), kind):
            raise error_at(folder / RUN_FILE, None, f'"{key}" is missing or damaged.')
    return run


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system frees the lock if this process is killed."""
    import filelock

    lock = filelock.FileLock(folder / LOCK_FILE, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another run is training in {folder}. Stop it first, or choose another --out."
        ) from None
    except (OSError, NotImplementedError):  # as on some network file systems
        warn_once(f"{folder} cannot be locked, so see that no other run trains in it meanwhile.")
    try:
        yield
    finally:
        lock.release()
