"""The decorators that turn a function into a kernel.

Kernels allocate nothing and count no references, hold no GIL, and check no bounds unless
NUMBA_BOUNDSCHECK=1 is set.
"""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
from numba.core import codegen, compiler, types
from numba.core.registry import CPUDispatcher

import eon_gym.compiled.lowering  # noqa: F401 (teaches Numba about structs)
from eon_gym.compiled.cache import KernelCache, code_key
from eon_gym.system.interrupts import check_stop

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


class _LinkOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into an entry, where it is optimised and assembled.

    Numba would do both again at every level of calls, which triples the time to compile.
    """

    @property
    def codegen(self) -> "_LinkOnly":
        return self  # so that `set_env` ends up below

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        check_stop()
        self._finalized = True


class _Whole(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The machine code of an entry kernel, together with all the kernels that it calls.

    Nearly all loops run over a few links or words, where LLVM's vector and unrolled versions of a
    loop cost more than they save.
    """

    def _optimize_final_module(self) -> None:
        check_stop()
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:  # an inner kernel
                function.linkage = llvm.Linkage.internal  # so that LLVM may change how it is called
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        options.slp_vectorization = True
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


@contextlib.contextmanager
def _quiet_numba() -> Iterator[None]:
    """Keep Numba's internals out of a log at DEBUG, unless Numba's own logger asks for them."""
    logger = logging.getLogger("numba")
    level = logger.level
    logger.setLevel(level or max(logger.getEffectiveLevel(), logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = _LinkOnly if self.state.flags.no_cpython_wrapper else _Whole
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _quiet_numba():
            return super().compile_extra(function)

    def _compile_bytecode(self) -> Any:
        check_stop()
        # Numba numbers its symbols as it compiles, so a cached one could take a new one's name.
        identity = self.state.func_id
        identity.unique_id = int(code_key(identity.func, self.state.args)[:12], 16)
        return super()._compile_bytecode()


def _inner(function: Function, **options: bool) -> Function:
    options |= {"no_cpython_wrapper": True}
    dispatcher = _Inner(function, targetoptions=_OPTIONS | options, pipeline_class=_Compiler)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _inner(function, forceinline=False)  # else it is inherited from the first caller


def inline(function: Function) -> Function:
    """Compile a small function that only kernels call, into each of its callers."""
    return _inner(function, forceinline=True)


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    dispatcher = _Dispatcher(
        function, targetoptions=_OPTIONS | {"nogil": True}, pipeline_class=_Compiler
    )
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


@functools.cache
def direct(function: Function, *kinds: type) -> Function:
    """Return an entry's machine code for `int`s and these struct classes. It checks no types."""
    signature = tuple(getattr(kind, "_numba_type_", types.int64) for kind in kinds)
    return cast(Any, function).compile(signature)
