"""How much memory this process can still take."""

import contextlib
import math
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")


def free_bytes() -> float:
    """The least of what the machine, the address space and a container or batch job allow."""
    import psutil

    process = psutil.Process()
    room = [psutil.virtual_memory().available + psutil.swap_memory().free]
    used = process.memory_info()
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        room.append(limit - used.vms)
    return max(min(*room, _group_limit() - used.rss), 0)


def _group_limit() -> float:
    """Of the process's Linux control group and those above it, in either version."""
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
