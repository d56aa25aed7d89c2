"""The global generators of Python, NumPy and PyTorch, from which users' agents may draw."""

import contextlib
import random
import sys
from collections.abc import Iterator

import numpy as np

# ruff: noqa: NPY002 (the legacy generator is the subject here)


@contextlib.contextmanager
def random_state_kept() -> Iterator[None]:
    """Restore the global random generators to their present state when the block ends."""
    torch = sys.modules.get("torch")
    states = random.getstate(), np.random.get_state(), torch and torch.get_rng_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
        if torch:
            torch.set_rng_state(states[2])


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Limit PyTorch to one thread in the block, since its rounding depends on their number."""
    torch = sys.modules.get("torch")
    threads = torch and torch.get_num_threads()
    if torch:
        torch.set_num_threads(1)
    try:
        yield
    finally:
        if torch:
            torch.set_num_threads(threads)


@contextlib.contextmanager
def reproducible(seed: int) -> Iterator[None]:
    """Seed the global random generators for the block, and limit PyTorch to one thread."""
    torch = sys.modules.get("torch")
    of_python, of_numpy, of_torch = np.random.SeedSequence([seed, 2]).generate_state(3).tolist()
    with random_state_kept(), one_thread():
        random.seed(of_python)
        np.random.seed(of_numpy)
        if torch:
            torch.manual_seed(of_torch)
        yield


def python_generator() -> object:
    """Return the generator behind the functions of Python's `random` module."""
    return random.random.__self__  # type: ignore[attr-defined]


def numpy_generator() -> object:
    """Return the generator behind the legacy functions of `numpy.random`."""
    return np.random.mtrand._rand
