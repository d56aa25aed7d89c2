"""Teaches Numba to index the arrays of a `Struct`, in far less LLVM code than its own takes."""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.extending import models, register_model
from numba.np import arrayobj, numpy_support

_WHOLE = ir.IntType(64)
_SIZE, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)  # the members of Numba's `ArrayModel`


class FieldArray(types.Array):  # type: ignore[misc]
    """An array field, or a row of one. An index never counts from the end, which saves a test."""

    def __init__(self, dtype: Any, ndim: int) -> None:
        super().__init__(dtype, ndim, "C", name=f"field({dtype}, {ndim})")

    def copy(self, *args: Any, **changes: Any) -> Any:
        """Return the type of a view. Numba calls this for a row or a slice."""
        view = super().copy(*args, **changes)
        return FieldArray(view.dtype, view.ndim) if view.layout == "C" else view


register_model(FieldArray)(models.ArrayModel)


def set_alias_class(access: Any, name: str) -> Any:
    """Tell LLVM that a load or store touches no memory that one of another name does."""
    module = access.module
    kind = module.add_metadata([name, module.add_metadata(["eon-gym"]), _WHOLE(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, _WHOLE(0)]))
    return access


def array_value(context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any]) -> Any:
    """Return Numba's representation of a contiguous array that nothing owns."""
    size, item_size = _WHOLE(1), _WHOLE(numpy_support.as_dtype(kind.dtype).itemsize)
    array, stride = context.get_value_type(kind)(None), item_size
    for axis in reversed(range(len(shape))):
        array = builder.insert_value(array, shape[axis], (_SHAPE, axis))
        array = builder.insert_value(array, stride, (_STRIDES, axis))
        size = shape[axis] if stride is item_size else builder.mul(size, shape[axis])
        stride = builder.mul(size, item_size) if axis else None
    for member, value in ((_SIZE, size), (_ITEM_SIZE, item_size), (_DATA, data)):
        array = builder.insert_value(array, value, member)
    return array


def _locate(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, list[Any]]:
    """Return the address that whole-number indices lead to, and the shape of what lies there."""
    (kind, index_kind, *_), (array, index, *_) = signature.args, args
    if isinstance(index_kind, types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
        indices = [context.cast(builder, *one, types.int64) for one in given]
    else:
        indices = [context.cast(builder, index, index_kind, types.int64)]
    offset, rest = indices[0], []
    for axis in range(0 if context.enable_boundscheck else 1, kind.ndim):
        extent = builder.extract_value(array, (_SHAPE, axis))
        offset = builder.mul(offset, extent) if axis else offset
        if axis >= len(indices):
            rest.append(extent)
            continue
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, indices[axis], extent, axis)
        offset = builder.add(offset, indices[axis]) if axis else offset
    return builder.gep(builder.extract_value(array, _DATA), [offset], inbounds=True), rest


def _count_whole(index: Any) -> int:
    """Count the parts of an index if all are whole numbers, and else return 0."""
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    return len(parts) * all(isinstance(part, types.Integer) for part in parts)


@imputils.lower_builtin(operator.getitem, FieldArray, types.Integer)  # type: ignore[untyped-decorator]
@imputils.lower_builtin(operator.getitem, FieldArray, types.BaseTuple)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index = signature.args
    if not _count_whole(index):
        return arrayobj.getitem_array_tuple(context, builder, signature, args)
    address, shape = _locate(context, builder, signature, args)
    if shape:
        return array_value(context, builder, signature.return_type, address, shape)
    if isinstance(kind.dtype, types.Record):
        return arrayobj.load_item(context, builder, kind, address)
    stored = set_alias_class(builder.load(address), str(kind.dtype))
    return context.data_model_manager[kind.dtype].from_data(builder, stored)


@imputils.lower_builtin(operator.setitem, FieldArray, types.Integer, types.Any)  # type: ignore[untyped-decorator]
@imputils.lower_builtin(operator.setitem, FieldArray, types.BaseTuple, types.Any)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, args: Any) -> None:
    kind, index, given = signature.args
    if _count_whole(index) < kind.ndim or isinstance(kind.dtype, types.Record):
        arrayobj.setitem_array(context, builder, signature, args)
        return
    value = context.cast(builder, args[2], given, kind.dtype)
    stored = context.data_model_manager[kind.dtype].as_data(builder, value)
    address, _ = _locate(context, builder, signature, args)
    set_alias_class(builder.store(stored, address), str(kind.dtype))
