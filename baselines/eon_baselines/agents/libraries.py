"""Tells installed libraries, which every worker has, from the user's own code."""

import contextlib
import dis
import functools
import importlib.machinery
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eon_gym.compiled.fingerprint import package_of

#: These are libraries even in an editable install.
_ALWAYS = ("eon_gym", "eon_baselines", "gymnasium", "stable_baselines3", "sb3_contrib")
_STANDARD = Path(sysconfig.get_path("stdlib")).resolve()
_COMPILED = tuple(importlib.machinery.EXTENSION_SUFFIXES)


def _is_installed(path: Path) -> bool:
    """Return whether a file lies in Python's standard library or in site-packages."""
    path = path.resolve()
    return path.is_relative_to(_STANDARD) or bool(
        {"site-packages", "dist-packages"} & {*path.parts}
    )


def _root(package: str) -> Path | None:
    """Return the file or folder of a top-level module, whether or not it has been imported."""
    if package in sys.modules:
        about = getattr(sys.modules[package], "__dict__", {})
        folders, file = about.get("__path__"), about.get("__file__")
    else:
        spec = importlib.util.find_spec(package) if package.isidentifier() else None
        folders, file = spec and spec.submodule_search_locations, spec and spec.origin
    place = next(iter(folders or ()), file)
    return Path(place) if isinstance(place, str) else None


def is_library(module: str) -> bool:
    """Return whether a module belongs to Python or an installed package, and not to the user."""
    package = package_of(module)
    if package in _ALWAYS or package in sys.builtin_module_names:
        return True
    if package in ("__main__", "__mp_main__"):
        return False
    root = _root(package)
    return _was_installed(root) if root and root.exists() else package in sys.stdlib_module_names


@functools.cache
def _was_installed(root: Path) -> bool:
    """Return whether a package was installed, even if only into a folder on PYTHONPATH."""
    if _is_installed(root) or root.name.endswith(_COMPILED):
        return True
    for record in root.resolve().parent.glob("*.dist-info/RECORD"):
        listed = record.read_text("utf-8", "replace").splitlines()
        if any(line.startswith((f"{root.name}/", f"{root.name},")) for line in listed):
            return True
    is_package = (root / "__init__.py").exists()
    return is_package and any(file.name.endswith(_COMPILED) for file in root.rglob("*"))


def imported_by(code: types.CodeType, scope: dict[str, Any]) -> Iterator[types.ModuleType]:
    """Import and yield the user's modules that a function's body imports when it runs."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (level.argval or not is_library(step.argval)):
            with contextlib.suppress(ImportError):
                yield importlib.__import__(step.argval, scope, None, names.argval, level.argval)
