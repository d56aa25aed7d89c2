"""Teaches Numba to read a `Struct`. Only this folder and `optics/bits.py` write LLVM code."""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, bound_function, infer_getattr
from numba.extending import NativeValue, intrinsic, models, overload, register_model, unbox

from eon_gym.compiled.arrays import FieldArray, array_value, set_alias_class
from eon_gym.compiled.structs import Field, Number, StructType

_CELL = ir.IntType(64)
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


class StructsType(types.Type):  # type: ignore[misc]
    """A tuple of structs: a pointer to the cells that hold its address and length."""

    def __init__(self, item: StructType) -> None:
        self.item = item
        super().__init__(f"structs({item})")


@register_model(StructType)
@register_model(StructsType)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _CELL.as_pointer())


def _type_of(field: Field) -> Any:
    if isinstance(field, Number):
        return _NUMBERS[field.item]
    if field.holds_structs:
        return StructsType(field.item._numba_type_) if field.ndim else field.item._numba_type_
    return FieldArray(numba.from_dtype(field.item), field.ndim)


def _load_fixed(builder: Any, cells: Any, offset: Any, pointer_to: Any = None) -> Any:
    """Load a cell that no kernel changes, which lets LLVM lift the load out of loops."""
    cell = builder.gep(cells, [_CELL(offset) if isinstance(offset, int) else offset])
    if pointer_to is not None:
        cell = builder.bitcast(cell, pointer_to.as_pointer().as_pointer())
    value = builder.load(cell)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _number_cell(context: Any, builder: Any, block: Any, field: Field) -> tuple[Any, Any]:
    stored = types.float64 if field.item is float else types.int64
    cell = builder.gep(block, [_CELL(field.offset)])
    return builder.bitcast(cell, context.get_value_type(stored).as_pointer()), stored


def _array(context: Any, builder: Any, block: Any, field: Field) -> Any:
    kind = _type_of(field)
    shape = [_load_fixed(builder, block, field.offset + 1 + axis) for axis in range(field.ndim)]
    data = _load_fixed(builder, block, field.offset, context.get_data_type(kind.dtype))
    return array_value(context, builder, kind, data, shape)


def _unbox(kind: StructType, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    block = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _CELL.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(block)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return _type_of(kind.cls._fields[name]) if name in kind.cls._fields else None

    @bound_function("struct.run")  # type: ignore[untyped-decorator]
    def resolve_run(self, kind: StructType, args: Any, keywords: Any) -> Any:
        return types.int64(*args)


def _call_run(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Call the machine code whose address is the first cell of a `Runnable`'s buffer."""
    convention, kinds = context.call_conv, signature.args
    code = _load_fixed(builder, args[0], 0, convention.get_function_type(types.int64, kinds))
    status, result = convention.call_function(builder, code, types.int64, kinds, args)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def _get_field(context: Any, builder: Any, kind: StructType, block: Any, name: str) -> Any:
    field = kind.cls._fields[name]
    if isinstance(field, Number):
        cell, stored = _number_cell(context, builder, block, field)
        value = set_alias_class(builder.load(cell), f"field {name}")
        return context.cast(builder, value, stored, _type_of(field))
    if not field.holds_structs:
        return _array(context, builder, block, field)
    if field.ndim:
        return builder.gep(block, [_CELL(field.offset)])
    return _load_fixed(builder, block, field.offset, _CELL)


def _set_number(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    field = kind.cls._fields[name]
    if not isinstance(field, Number):
        raise TypeError(f"A kernel cannot replace {kind}.{name}.")
    cell, stored = _number_cell(context, builder, args[0], field)
    value = context.cast(builder, args[1], given, stored)
    set_alias_class(builder.store(value, cell), f"field {name}")


def _item(typing_context: Any, structs: StructsType, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, args[1], _load_fixed(builder, args[0], 1))
        return _load_fixed(builder, _load_fixed(builder, args[0], 0, _CELL), args[1], _CELL)

    return structs.item(structs, types.int64), generate


def _length(typing_context: Any, structs: StructsType) -> Any:
    return types.int64(structs), lambda _, builder, __, args: _load_fixed(builder, args[0], 1)


def _register() -> None:
    unbox(StructType)(_unbox)
    infer_getattr(_Fields)
    for kind, other in ((StructType, StructType), (types.Array, FieldArray)):
        imputils.lower_cast(kind, other)(lambda context, builder, old, new, value: value)
    imputils.lower_builtin("struct.run", StructType, types.VarArg(types.Any))(_call_run)
    imputils.lower_getattr_generic(StructType)(_get_field)
    imputils.lower_setattr_generic(StructType)(_set_number)
    item, length = intrinsic(_item), intrinsic(_length)
    overload(operator.getitem, jit_options={"forceinline": True, "_nrt": False})(
        lambda xs, i: (lambda xs, i: item(xs, i)) if isinstance(xs, StructsType) else None
    )
    overload(len, jit_options={"forceinline": True, "_nrt": False})(
        lambda xs: (lambda xs: length(xs)) if isinstance(xs, StructsType) else None
    )


_register()
