"""The types that a kernel's annotations declare, so that it can be compiled before any call."""

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any

from numba import from_dtype
from numba.core import types

from eon_gym.compiled.arrays import FieldArray

_PLAIN = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}


def numba_type(hint: Any) -> Any:
    """Return Numba's type for an annotation, or None if that names no one type."""
    if typing.get_origin(hint) is Annotated:
        item, ndim = hint.__metadata__
        return FieldArray(from_dtype(item), ndim)
    if typing.get_origin(hint) is tuple:
        parts = [numba_type(one) for one in typing.get_args(hint)]
        return None if None in parts else types.Tuple(parts)
    return getattr(hint, "_numba_type_", _PLAIN.get(hint))


def declared_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    """Return `numba_type` of each of a function's parameters."""
    hints = function.__annotations__
    return tuple(
        numba_type(hints.get(name, Any)) for name in inspect.signature(function).parameters
    )


def declared_result(function: Callable[..., Any]) -> Any:
    """Return `numba_type` of a function's result."""
    return numba_type(function.__annotations__["return"])


def name_of(function: Callable[..., Any]) -> str:
    """Return a function's full name, which begins with that of its module."""
    return f"{function.__module__}.{function.__qualname__}"


@functools.cache
def address_of(kernel: Any) -> int:
    """Return the address of a kernel's machine code for its declared types."""
    signature = declared_types(kernel.py_func)
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
