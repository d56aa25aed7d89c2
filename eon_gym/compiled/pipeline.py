"""Numba's compiler, cut down to the work that kernels need."""

import contextlib
import gc
import logging
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import PassManager

from eon_gym.compiled.cache import code_key
from eon_gym.system.interrupts import check_stop
from eon_gym.system.progress import Progress, showing

#: Numba's other passes serve closures, `with`, array expressions and parallel loops.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)
_MANY_KERNELS = 25  # a kernel that calls so many, directly or not, is large
_PROGRESS = Progress("Kernels compiled")


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Turn a new kernel's variables into registers, so that its callers link in less code."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                builder = self._pass_builder(speed_level=1)
                builder.getFunctionPassManager().run(function, builder)

    def _pass_builder(self, speed_level: int) -> Any:
        """Return LLVM's passes, without the vector and unrolled versions of loops.

        Nearly all loops run over a few links or words, where those cost more than they save.
        """
        options = llvm.create_pipeline_tuning_options(speed_level=speed_level)
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = False
        options.slp_vectorization = True
        return llvm.create_pass_builder(self._codegen._tm, options)


class _LinkOnly(_Library):
    """Code that is only ever linked into an entry, where it is optimised and assembled.

    Numba would do both again at every level of calls, which triples the time to compile.
    """

    @property
    def codegen(self) -> "_LinkOnly":
        return self  # so that `set_env` ends up below

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def add_ir_module(self, module: Any) -> None:
        """Keep a large `@kernel` out of its callers, since LLVM is slow on very long functions."""
        called = self._linking_libraries
        self.parts: set[object] = {*called}.union(*(getattr(one, "parts", ()) for one in called))
        for function in module.functions if len(self.parts) >= _MANY_KERNELS else ():
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        check_stop()
        self._finalized = True


class _Whole(_Library):
    """The machine code of an entry kernel, together with all the kernels that it calls."""

    def _optimize_final_module(self) -> None:
        check_stop()
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:  # an inner kernel
                function.linkage = llvm.Linkage.internal  # so that LLVM may change how it is called
        builder = self._pass_builder(speed_level=3)
        builder.getModulePassManager().run(self._final_module, builder)


class _RememberingTypes:
    """Numba's typing context, which works out only once what an operator gives for some types."""

    _known: dict[object, Any] = {}  # noqa: RUF012

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if keywords or isinstance(function, types.Dispatcher):
            return self._context.resolve_function_type(function, args, keywords)
        if (key := (function, *args)) not in self._known:
            self._known[key] = self._context.resolve_function_type(function, args, keywords)
        return self._known[key]


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Pause the garbage collector, and keep Numba's internals out of a user's log at DEBUG."""
    logger, was_collecting = logging.getLogger("numba"), gc.isenabled()
    level = logger.level
    logger.setLevel(level or max(logger.getEffectiveLevel(), logging.WARNING))
    gc.disable()
    try:
        yield
    finally:
        logger.setLevel(level)
        if was_collecting:
            gc.enable()


class InnerCompiler(compiler.CompilerBase):  # type: ignore[misc]
    """Compiles a kernel that is linked into its callers, for one set of argument types."""

    library: type[_Library] = _LinkOnly

    def define_pipelines(self) -> list[PassManager]:
        pipeline = PassManager("nopython")
        for one in _PASSES:
            pipeline.add_pass(one, one.name())
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.typingctx = _RememberingTypes(self.state.typingctx)
        with _undisturbed():
            return super().compile_extra(function)

    def _compile_bytecode(self) -> Any:
        check_stop()
        # Numba numbers its symbols as it compiles, so a cached one could take a new one's name.
        identity = self.state.func_id
        identity.unique_id = int(code_key(identity.func, self.state.args)[:12], 16)
        compiled = super()._compile_bytecode()
        _PROGRESS.advance()
        return compiled


class StandAloneCompiler(InnerCompiler):
    """Compiles a kernel, with all those that are linked into it, to machine code."""

    library = _Whole

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with showing(_PROGRESS, 0):
            return super().compile_extra(function)
