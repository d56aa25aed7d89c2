"""How much memory this process can still take."""

import contextlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

_GROUPS = Path("/sys/fs/cgroup")


def free_bytes() -> float:
    """Return the bytes that the machine, the address space and any container still allow.

    A figure that the system does not give, as in a sandbox, sets no limit.
    """
    import psutil

    machine = _measured(lambda: psutil.virtual_memory().available, math.inf)
    swap = _measured(lambda: psutil.swap_memory().free, 0)
    used = _measured(lambda: psutil.Process().memory_info()[:2], (0, 0))  # resident, virtual
    addresses = _measured(lambda: psutil.Process().rlimit(psutil.RLIMIT_AS)[0], -1)
    addresses = math.inf if addresses < 0 else addresses
    return max(min(machine + swap, addresses - used[1], _group_limit() - used[0]), 0)


def _measured(measure: Callable[[], Any], otherwise: Any) -> Any:
    """Return the result of `measure`, or `otherwise` if the system cannot give it."""
    try:
        return measure()
    except Exception:  # psutil fails in another way on each system
        return otherwise


def _group_limit() -> float:
    """Return the lowest memory limit of this process's Linux cgroup and its ancestors."""
    limit, lines = math.inf, []
    with contextlib.suppress(OSError):
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controller, name = line.split(":", 2)
        file = "memory.limit_in_bytes" if controller else "memory.max"
        for group in (Path(name.lstrip("/")), *Path(name.lstrip("/")).parents):
            with contextlib.suppress(OSError, ValueError):  # there is none, or it says "max"
                limit = min(limit, int((_GROUPS / controller / group / file).read_text()))
    return limit
