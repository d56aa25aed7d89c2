"""The software and the machine that made a result."""

import functools
import hashlib
import importlib.metadata
import math
import platform
from collections.abc import Iterable

import numpy as np
from llvmlite.binding import get_host_cpu_name

import eon_gym


def versions(platforms: Iterable[str] = ()) -> dict[str, str]:
    """Return the software versions in use, and the platforms of the runs or else this one."""
    found = {"eon-gym": eon_gym.__version__, "python": platform.python_version()}
    found |= {name: importlib.metadata.version(name) for name in ("gymnasium", "numba", "numpy")}
    return found | {"platform": "; ".join(sorted(platforms)) or this_platform()}


@functools.cache
def this_platform() -> str:
    """Describe the system, processor and C library, and how exp, log and pow round here.

    A digest of the rounding is needed because one library picks other routines on another
    processor.
    """
    points = np.arange(1, 20_001) / 1024
    values = [[math.exp(-x), math.log(x), x**1.2] for x in points.tolist()]
    content = np.array(values).tobytes() + np.exp(-points).tobytes() + np.log(points).tobytes()
    library = " ".join(platform.libc_ver()).strip() or f"C library of {platform.platform()}"
    machine = f"{platform.system()} {platform.machine()} ({get_host_cpu_name()})"
    return f"{machine}, {library}, rounding {hashlib.sha256(content).hexdigest()[:8]}"
