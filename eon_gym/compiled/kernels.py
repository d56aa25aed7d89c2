"""The decorators that turn a function into a kernel.

Kernels allocate nothing and count no references, hold no GIL, and check no bounds unless
NUMBA_BOUNDSCHECK=1 is set.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typeconv import Conversion

import eon_gym.compiled.lowering  # noqa: F401 (teaches Numba about structs)
from eon_gym.compiled.cache import KernelCache
from eon_gym.compiled.pipeline import InnerCompiler, StandAloneCompiler
from eon_gym.compiled.signatures import declared_types, name_of
from eon_gym.compiled.structs import StructType

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
#: Every kernel that has machine code of its own, by its module and name.
STAND_ALONE: dict[str, Any] = {}


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Compiles a kernel for the types that it declares, not for each caller's variant of them."""

    _variants: tuple[tuple[Any, ...], ...] = ()  # those with which Python has called it

    def _as_declared(self, given: Iterable[Any]) -> tuple[Any, ...]:
        """Replace each struct's and array's type with the declared one, if it can pass for that."""
        return tuple(
            wanted
            if isinstance(wanted, StructType | types.Array)
            and one.can_convert_to(self.typingctx, wanted) is Conversion.safe
            else one
            for one, wanted in zip(given, declared_types(self.py_func), strict=True)
        )

    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        plain = (types.unliteral(arg) for arg in args)
        wide = (types.int64 if arg in types.signed_domain else arg for arg in plain)
        return super().get_call_template(self._as_declared(wide), kws)

    @global_compiler_lock  # type: ignore[untyped-decorator]
    def _compile_for_args(self, *args: Any) -> Any:
        given = tuple(map(self.typeof_pyval, args))
        code = self.compile(declared := self._as_declared(given))
        if given not in (declared, *self._variants):  # Numba refuses a call that is listed twice
            self._variants += (given,)
            self._insert([one._code for one in given], code, False)
        return code


class _Inner(_Dispatcher):
    def __call__(self, *args: Any) -> None:
        raise TypeError(f"{self.py_func.__name__} is a kernel: only kernels can call it.")


def _inner(function: Function, **options: bool) -> Function:
    options |= {"no_cpython_wrapper": True}
    dispatcher = _Inner(function, targetoptions=_OPTIONS | options, pipeline_class=InnerCompiler)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _inner(function, forceinline=False)  # else it is inherited from the first caller


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call, into each of its callers."""
    return _inner(function, forceinline=True)


def stand_alone(function: Function, **options: bool) -> Function:
    """Give a function machine code of its own, which is kept on disk."""
    dispatcher = _Dispatcher(
        function, targetoptions=_OPTIONS | options, pipeline_class=StandAloneCompiler
    )
    dispatcher._cache = KernelCache(function)
    STAND_ALONE[name_of(function)] = dispatcher
    return cast(Function, dispatcher)


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    return stand_alone(function, nogil=True)


def fill_cache(name: str) -> bool:
    """Compile one of STAND_ALONE for this very processor, and return whether the cache has it."""
    dispatcher = STAND_ALONE[name]
    cache, signature = dispatcher._cache, declared_types(dispatcher.py_func)
    cache.takes_portable = False
    dispatcher.compile(signature)
    return cache.paths(signature, dispatcher.targetctx.codegen().magic_tuple())[0].exists()


@functools.cache
def direct(function: Function) -> Function:
    """Return an entry's machine code for its declared types, which it does not check."""
    dispatcher = cast(Any, function)
    return dispatcher.compile(declared_types(dispatcher.py_func))
