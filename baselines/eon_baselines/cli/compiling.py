"""`eon-gym compile`."""

import contextlib
import functools
import io
from typing import Annotated

from typer import Option

from eon_baselines.cli import options
from eon_baselines.display.progress import progress_bar
from eon_baselines.study.processes import end_pool, outcomes_in, process_pool
from eon_baselines.study.workers import worker_count
from eon_gym import InputError
from eon_gym.compiled.cache import cache_folder, portable_variables
from eon_gym.compiled.kernels import STAND_ALONE, fill_cache
from eon_gym.errors import printable

_PORTABLE = "Compile for any processor of this architecture, as for an image or a shared folder."


def compile(
    portable: Annotated[bool, Option("--portable", help=_PORTABLE)] = False,
    jobs: options.Jobs = None,
) -> None:
    """Compile the whole simulator now, so that no later run waits."""
    count, folder = min(worker_count(jobs), len(STAND_ALONE)), cache_folder()
    work = {name: functools.partial(_fill_quietly, name) for name in STAND_ALONE}
    pool = process_pool(count, **portable_variables() if portable else {})
    try:
        with progress_bar("Compiling", len(work), True) as bar:
            for _, is_kept in outcomes_in(pool, work, count):
                if not is_kept:
                    raise InputError(
                        f"{folder} cannot be written. Set NUMBA_CACHE_DIR to a folder that can."
                    )
                bar.advance()
    finally:
        end_pool(pool)
    print(f"The {'portable ' * portable}machine code is in {printable(str(folder))}.")


def _fill_quietly(name: str) -> bool:
    """Call `fill_cache` in a worker, whose own progress would spoil the bar."""
    with contextlib.redirect_stderr(io.StringIO()):
        return fill_cache(name)
