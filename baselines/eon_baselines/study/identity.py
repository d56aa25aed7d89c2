"""What an agent is, so that a stored run is found again for that agent and for no other."""

import contextlib
import contextvars
import functools
import hashlib
import os
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from eon_baselines.agents import sb3
from eon_baselines.randomness import numpy_generator, python_generator
from eon_baselines.study.libraries import imported_by, is_installed, is_library, library_digest
from eon_baselines.study.parcels import OPAQUE_CALLS
from eon_gym.interface.tools import Fingerprinter, code_within, global_names, package_of

#: The files that a run has read, each with the digest of its content, or None if it was missing.
FilesRead = dict[str, str | None]

#: What a model changes as it trains or predicts, and that plays no part in its next action.
_PASSING = {
    *("training", "optimizer", "action_dist", "lr_schedule", "start_time", "ep_info_buffer"),
    *("action_space", "observation_space", "tensorboard_log"),
}
_NORMALISING = ("obs_rms", "clip_obs", "epsilon", "norm_obs", "norm_obs_keys")
#: What these find in a folder is not noted, as the files that an agent opens are.
_LOOKS_AT_FOLDERS = {
    *("glob", "iglob", "rglob", "listdir", "scandir", "iterdir", "walk", "getmtime", "getsize"),
    *("exists", "lexists", "isfile", "is_file", "isdir", "is_dir", "st_mtime", "st_size"),
}
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")


class AgentFingerprinter(Fingerprinter):
    def library(self, module: str) -> str | None:
        return library_digest(package_of(module)) if is_library(module) else None

    def parts(self, thing: Any) -> Iterable[object]:
        if thing is python_generator() or thing is numpy_generator():  # each run seeds them
            return []
        if sb3.is_a(thing, "torch", "Tensor"):
            values = thing.detach().cpu().to_dense().flatten().contiguous()
            content = values.view(sys.modules["torch"].uint8).numpy().tobytes()
            return str(thing.dtype), tuple(thing.shape), content
        if sb3.is_normaliser(thing):
            return type(thing), [vars(thing).get(name) for name in _NORMALISING]
        if sb3.is_model(thing):
            own = (
                {} if is_library(type(thing).__module__) else _lasting(sb3.state_for_acting(thing))
            )
            return type(thing), thing.policy, thing.get_vec_normalize_env(), own
        if sb3.is_a(thing, "stable_baselines3.common.policies", "BaseModel"):
            return [thing.state_dict(), *((type(m), _lasting(vars(m))) for m in thing.modules())]
        return super().parts(thing)

    def function_parts(self, function: types.FunctionType) -> list[object]:
        parts, scope = super().function_parts(function), function.__globals__
        if is_library(scope.get("__name__", "")):
            return parts
        if OPAQUE_CALLS.intersection(global_names(function.__code__)):
            raise TypeError(f"{function.__name__} looks up globals as it runs")
        for code in code_within(function.__code__):
            parts += imported_by(code, scope)
            if looks := _LOOKS_AT_FOLDERS.intersection(code.co_names):
                raise TypeError(f"{function.__name__} looks for files with {min(looks)}")
            if {"environ", "getenv"} & set(code.co_names):
                parts += [os.environ.get(text) for text in code.co_consts if isinstance(text, str)]
            if {"argv", "parse_args"} & set(code.co_names):
                parts.append(sys.argv)
        return parts


def _lasting(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in sorted(attributes.items()) if k[0] != "_" and k not in _PASSING}


_files = contextvars.ContextVar[FilesRead | None]("files", default=None)


def file_digest(path: str) -> str | None:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:20]
    except OSError:
        return None


def _note_open(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (files := _files.get()) is None or isinstance(arguments[0], int):
        return
    path, reads = os.fsdecode(arguments[0]), not arguments[2] & (os.O_WRONLY | os.O_TRUNC)
    is_code = path.endswith((".py", ".pyc", ".nbc", ".nbi")) or path.startswith(_SYSTEM)
    if reads and path not in files and not is_code and not is_installed(Path(path)):
        files[path] = None  # which ends the recursion
        files[path] = file_digest(path) if Path(path).is_file() else None


@functools.cache
def _listen() -> None:
    sys.addaudithook(_note_open)  # once, since Python cannot remove a hook


@contextlib.contextmanager
def files_read() -> Iterator[FilesRead]:
    """Notes the files that this thread opens, such as the weights that an agent's class loads."""
    _listen()
    token = _files.set(files := FilesRead())
    try:
        yield files
    finally:
        _files.reset(token)
