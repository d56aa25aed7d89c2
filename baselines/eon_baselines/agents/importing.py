"""Imports `module:object`, by which a command names something in the user's Python."""

import contextlib
import functools
import importlib
import re
import sys
from pathlib import Path
from typing import Any

from eon_gym import InputError
from eon_gym.errors import quote

_IMPORT = re.compile(r"(?P<module>[^\W\d][\w.]*|.+\.py):(?P<name>[^\W\d][\w.]*)")


def is_import(text: str) -> bool:
    """Return whether text has the form `module:object` or `file.py:object`."""
    return bool(_IMPORT.fullmatch(text))


def imported(text: str) -> Any:
    """Import and return the object that `module:object` or `file.py:object` names.

    A module is looked for in the working directory first.
    """
    module, _, name = text.rpartition(":")
    folder = Path.cwd()
    if is_file := module.endswith(".py"):
        folder, module = Path(module).absolute().parent, Path(module).stem
    sys.path.insert(0, str(folder))
    try:
        importlib.invalidate_caches()
        found = importlib.import_module(module)
    except (ImportError, SyntaxError) as error:
        raise InputError(f"{quote(text)} cannot be imported: {error}.") from None
    finally:
        with contextlib.suppress(ValueError):  # it stays last, for what the module imports later
            sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    if is_file and Path(found.__file__ or "").parent != folder:
        cause = f"is missing, or hidden by {found.__file__}"
        raise InputError(f"{quote(text)} {cause}. Give each agent's file a name of its own.")
    try:
        return functools.reduce(getattr, name.split("."), found)
    except AttributeError:
        raise InputError(f"{quote(text)}: {module} has nothing named {name}.") from None
