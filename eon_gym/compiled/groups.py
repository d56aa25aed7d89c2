"""Kernels that are compiled on their own, and only in a process that needs them.

Any other kernel is compiled again into each entry that calls it, even if that call is never made.
"""

import ctypes
from typing import Any, cast

import llvmlite.binding as llvm
from numba.core import cgutils, types
from numba.extending import intrinsic

from eon_gym.compiled.kernels import Function, stand_alone
from eon_gym.compiled.signatures import address_of, declared_result, declared_types, name_of

_NOT_LOADED = "A kernel was not loaded. That is a fault in eon-gym itself: please report it."


class KernelGroup:
    """Kernels that other kernels call by their addresses, which `load` fills in."""

    def __init__(self) -> None:
        self.addresses: dict[Any, ctypes.c_void_p] = {}  # by kernel; machine code reads them

    def kernel(self, function: Function) -> Function:
        """Add a kernel to the group. Its parameters and its result must be annotated."""
        compiled = stand_alone(function, no_cpython_wrapper=True, forceinline=False)
        cell = self.addresses[compiled] = ctypes.c_void_p()
        llvm.add_symbol(name_of(function), ctypes.addressof(cell))
        caller = _caller(name_of(function), declared_result(function), declared_types(function))
        return cast(Function, caller)

    def load(self) -> None:
        """Compile the kernels, or read them from the cache. Call it before any of them can run."""
        for kernel, cell in self.addresses.items():
            if not cell.value:
                address, (found,) = address_of(kernel), kernel.nopython_signatures
                if found.return_type != declared_result(kernel.py_func):
                    raise TypeError(f"{kernel.__name__} returns {found.return_type}.")
                cell.value = address


def _caller(symbol: str, result: Any, parameters: tuple[Any, ...]) -> Any:
    """Return what a kernel calls in place of the function whose address the symbol holds."""

    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        given = zip(
            cgutils.unpack_tuple(builder, args[0]), *signature.args, parameters, strict=True
        )
        values = [context.cast(builder, *one) for one in given]
        convention, module = context.call_conv, builder.module
        pointer = convention.get_function_type(result, parameters).as_pointer()
        code = builder.load(
            module.globals.get(symbol) or cgutils.add_global_variable(module, pointer, symbol)
        )
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, code)):
            convention.return_user_exc(builder, RuntimeError, (_NOT_LOADED,))
        status, value = convention.call_function(builder, code, result, parameters, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    return intrinsic(lambda _, *given: (result(types.StarArgTuple.from_types(given)), call))
