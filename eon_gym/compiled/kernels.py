"""The decorators that turn a function into a kernel.

Kernels allocate nothing and count no references, hold no GIL, and check no bounds unless
NUMBA_BOUNDSCHECK=1 is set.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core import types
from numba.core.registry import CPUDispatcher

import eon_gym.compiled.lowering  # noqa: F401 (teaches Numba about structs)
from eon_gym.compiled.cache import SourceKeyedCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Compiles a kernel once, not once for each constant or width of integer passed to it."""

    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        plain = (types.unliteral(arg) for arg in args)
        wide = (types.int64 if arg in types.signed_domain else arg for arg in plain)
        return super().get_call_template(tuple(wide), kws)


class _Inner(_Dispatcher):
    def __call__(self, *args: Any) -> None:
        raise TypeError(f"{self.py_func.__name__} is a kernel: only kernels can call it.")


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _Inner(function, targetoptions=_OPTIONS | {"no_cpython_wrapper": True}))


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call, into each of its callers."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _Inner(function, targetoptions=options))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    dispatcher = _Dispatcher(function, targetoptions=_OPTIONS | {"nogil": True})
    dispatcher._cache = SourceKeyedCache(function)
    return cast(Function, dispatcher)
