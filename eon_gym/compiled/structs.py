"""Structs: named groups of plain arrays and numbers that a kernel receives as one pointer.

A named tuple of arrays costs microseconds to pass from Python, and is copied at each call between
kernels. A jitclass is never cached. A `Struct` is an ordinary Python object that also keeps the
address and shape of each annotated field in one block of memory, which kernels read directly.

A field is an `int`, `float` or `bool`, one of the array types below, another struct, or a tuple of
structs. An array may hold records, whose columns kernels use by name. Kernels may assign to
numbers and to the elements of arrays. A subclass adds fields, and may be given to a kernel that
asks for its base. Other attributes are Python's alone.
"""

import typing
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numba.core import types
from numba.core.typeconv import Conversion
from numpy.typing import NDArray

from eon_gym.compiled.signatures import address_of
from eon_gym.errors import InputError

Flags = Annotated[NDArray[np.bool_], np.bool_, 1]
Flags2 = Annotated[NDArray[np.bool_], np.bool_, 2]
Shorts = Annotated[NDArray[np.int16], np.int16, 1]
Shorts2 = Annotated[NDArray[np.int16], np.int16, 2]
Indices2 = Annotated[NDArray[np.int32], np.int32, 2]
Ints = Annotated[NDArray[np.int64], np.int64, 1]
Ints2 = Annotated[NDArray[np.int64], np.int64, 2]
Words = Annotated[NDArray[np.uint64], np.uint64, 1]
Words2 = Annotated[NDArray[np.uint64], np.uint64, 2]
Words3 = Annotated[NDArray[np.uint64], np.uint64, 3]
Singles = Annotated[NDArray[np.float32], np.float32, 1]
Singles2 = Annotated[NDArray[np.float32], np.float32, 2]
Floats = Annotated[NDArray[np.float64], np.float64, 1]
Floats2 = Annotated[NDArray[np.float64], np.float64, 2]
Floats3 = Annotated[NDArray[np.float64], np.float64, 3]


def ints(*shape: int, fill: int = 0) -> NDArray[np.int64]:
    return np.full(shape, fill, np.int64) if fill else np.zeros(shape, np.int64)


def floats(*shape: int) -> NDArray[np.float64]:
    return np.zeros(shape, np.float64)


def words(*shape: int) -> NDArray[np.uint64]:
    return np.zeros(shape, np.uint64)


class StructType(types.Type):  # type: ignore[misc]
    """Numba's type for one subclass of `Struct`."""

    def __init__(self, cls: type["Struct"]) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__name__}")

    @property
    def key(self) -> type:
        return self.cls  # not its name, which a reloaded module gives to another layout

    def can_convert_to(self, context: Any, other: Any) -> Conversion | None:
        """Let a struct pass for its base class, with whose fields its buffer begins."""
        is_base = isinstance(other, StructType) and issubclass(self.cls, other.cls)
        return Conversion.safe if is_base else None


@dataclass(frozen=True)
class Field:
    """A field of a struct, and its offset in the buffer. Assigning to it updates the buffer."""

    name: str
    offset: int
    item: Any  # int, float, bool, a NumPy scalar type or record dtype, or a Struct class
    ndim: int  # above 0, the buffer holds an address and then the shape

    @property
    def holds_structs(self) -> bool:
        return isinstance(self.item, type) and issubclass(self.item, Struct)

    def __set__(self, struct: "Struct", value: Any) -> None:
        if self.ndim:
            if not isinstance(value, np.ndarray) and self.holds_structs:
                value = tuple(value)
                array = np.array([item._address for item in value], np.int64)
                struct.__dict__[f"_addresses_of_{self.name}"] = array
            else:
                array = value = np.ascontiguousarray(value, self.item)
            for cell, number in enumerate((array.ctypes.data, *array.shape), self.offset):
                struct._ints[cell] = number
        else:
            struct._block[self.offset] = value._address
        struct.__dict__[self.name] = value


class Number(Field):
    """A numeric field. It is stored in the buffer, so Python sees what a kernel assigns."""

    def __get__(self, struct: "Struct", owner: type | None = None) -> Any:
        if struct is None:
            return self
        value = (struct._floats if self.item is float else struct._ints)[self.offset]
        return bool(value) if self.item is bool else value

    def __set__(self, struct: "Struct", value: Any) -> None:
        (struct._floats if self.item is float else struct._ints)[self.offset] = self.item(value)


def _field(name: str, offset: int, hint: Any) -> Field:
    if hint in (int, float, bool):
        return Number(name, offset, hint, 0)
    if typing.get_origin(hint) is Annotated:
        return Field(name, offset, *hint.__metadata__)
    if typing.get_origin(hint) is tuple:
        return Field(name, offset, typing.get_args(hint)[0], 1)
    return Field(name, offset, hint, 0)


class Struct:
    """Base of all structs. Numbers start at zero and arrays empty, as kernels see them."""

    _fields: ClassVar[dict[str, Field]] = {}
    _size: ClassVar[int] = 0
    _numba_type_: ClassVar[StructType]
    _block: NDArray[np.int64]
    _ints: memoryview
    _floats: memoryview
    _address: int

    def __init_subclass__(cls) -> None:
        cls._fields = dict(cls._fields)
        for name, hint in cls.__annotations__.items():
            field = cls._fields[name] = _field(name, cls._size, hint)
            cls._size += 1 + field.ndim
            setattr(cls, name, field)
        cls._numba_type_ = StructType(cls)
        if method := getattr(vars(cls).get("run"), "py_func", None):  # see `Runnable`
            method.__annotations__["self"] = cls

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        self = super().__new__(cls)
        block = np.zeros(cls._size, np.int64)
        self._live_in(block, block.ctypes.data)
        return self

    def _live_in(self, block: NDArray[np.int64], address: int) -> None:
        self._block, self._address = block, address
        self._ints, self._floats = block.data, block.view(np.float64).data

    def __getstate__(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self._fields}
        own = {name: one for name, one in vars(self).items() if not name.startswith("_")}
        return own | {name: None if isinstance(one, Field) else one for name, one in values.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not state.keys() >= self._fields.keys():  # a kernel would follow a null pointer
            raise InputError("This environment was pickled by another version of eon-gym.")
        for name, value in state.items():
            mapped = isinstance(value, np.ndarray) and not value.flags.writeable  # as joblib sends
            if value is not None or name not in self._fields:
                setattr(self, name, np.array(value) if mapped else value)


class Fixed(Struct):
    """A struct that never changes once made, so that copies of an environment can share it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Runnable(Struct):
    """A struct whose class has an `@entry` named `run`, which kernels can call too.

    A field of such a class may hold any subclass, and `run` is then the subclass's own, as in
    Python. It takes structs, arrays and ints, and is compiled when its class is first used.
    """

    if typing.TYPE_CHECKING:
        run: Any

    _size = 1  # the buffer begins with the address of that machine code

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        self = super().__new__(cls)
        self._block[0] = address_of(cls.run)
        return self


def bytes_in(root: Struct) -> int:
    """Return the bytes in a struct's arrays, and in those of all structs that it refers to."""
    structs, total = [root], 0
    seen = {id(root)}
    for struct in structs:
        for value in struct.__getstate__().values():
            for part in value if isinstance(value, tuple) else [value]:
                total += getattr(part, "nbytes", 0)
                if isinstance(part, Struct) and id(part) not in seen:
                    seen.add(id(part))
                    structs.append(part)
    return total
