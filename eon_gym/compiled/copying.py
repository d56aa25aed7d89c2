"""Copies a struct, and every struct that it refers to, many times faster than `deepcopy`.

All buffers and arrays are copied into one piece of memory, and their pointers are then corrected.
Kernels need no more. The Python object of each struct is filled in only when Python first uses it.
"""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled.structs import Fixed, Number, Struct

Thing = TypeVar("Thing")
_PLAIN = frozenset((type(None), bool, int, float, str))


def copy_attributes(thing: Thing, memo: dict[int, Any], state: dict[str, Any]) -> Thing:
    """Deep-copy an object that has this state, without the slow pickling protocol."""
    other = memo[id(thing)] = object.__new__(type(thing))
    vars(other).update(zip(state, copied(state.values(), memo), strict=True))
    return other


def copied(values: Iterable[Any], memo: dict[int, Any]) -> list[Any]:
    """Deep-copy each value. Plain values, and those already in the memo, skip `deepcopy`."""
    return [
        one if type(one) in _PLAIN else memo[id(one)] if id(one) in memo else deepcopy(one, memo)
        for one in values
    ]


class _StructPlan(NamedTuple):
    """How to copy one struct. A place is an offset in bytes from the start of the copy."""

    kind: type[Struct]
    place: int
    fixed: dict[str, Any]
    arrays: list[tuple[str, tuple[int, ...], Any, int]]  # name, shape, type and place
    children: list[int]  # the indices of the structs that it refers to
    fields: list[tuple[str, int | slice]]  # each field's position in `children`


class CopyPlan:
    """How to copy a tree of structs. It is valid until an array or a struct in it is replaced."""

    def __init__(self, root: Struct) -> None:
        self._structs: list[Struct] = []  # each comes after all that it refers to
        self._numbers: dict[int, int] = {}
        self._list(root)
        self._pieces: list[memoryview] = []
        self._places: dict[int, int] = {}  # by the address of the original
        self._size = 0
        self._addresses: list[tuple[int, int]] = []  # the cell, and the place that it points to
        self._watched: list[int] = []  # the cells whose change makes this plan stale
        self._plans = [self._plan(struct) for struct in self._structs]
        self._cells, self._targets = np.array(self._addresses, int).reshape(-1, 2).T.copy()
        self._watched_cells = np.array(self._watched, int)
        self._expected = self._gather().view(np.int64)[self._watched_cells].tobytes()
        self._with_more = [struct for struct in self._structs if _python_part(struct)]

    def _list(self, struct: Struct) -> None:
        if id(struct) not in self._numbers:
            for name in struct._fields:
                value = vars(struct).get(name)
                for part in value if isinstance(value, tuple) else [value]:
                    if isinstance(part, Struct) and (
                        part is not value or not isinstance(part, Fixed)
                    ):
                        self._list(part)
            self._numbers[id(struct)] = len(self._structs)
            self._structs.append(struct)

    def _take(self, array: NDArray[Any]) -> int:
        """Reserve memory for an array and return its place. A shared array is copied once."""
        if not array.size:
            return 0
        if (address := array.ctypes.data) not in self._places:
            self._places[address], padding = self._size, -array.nbytes % 8
            self._pieces.append(array.reshape(-1).view(np.uint8).data)
            self._pieces += [memoryview(bytes(padding))] if padding else []
            self._size += array.nbytes + padding
        return self._places[address]

    def _plan(self, struct: Struct) -> _StructPlan:
        plan = _StructPlan(type(struct), self._take(struct._block), {}, [], [], [])
        for name, field in struct._fields.items():
            if isinstance(field, Number):
                continue
            cell, value = plan.place // 8 + field.offset, vars(struct).get(name)
            self._watched += range(cell, cell + 1 + field.ndim)
            if isinstance(value, Fixed):
                plan.fixed[name] = value
            elif isinstance(value, Struct):
                plan.fields.append((name, len(plan.children)))
                self._point(plan, cell, value)
            elif isinstance(value, tuple):
                plan.fields.append(
                    (name, slice(len(plan.children), len(plan.children) + len(value)))
                )
                addresses = vars(struct)[key := f"_addresses_of_{name}"]
                plan.arrays.append((key, addresses.shape, np.int64, place := self._take(addresses)))
                self._addresses.append((cell, place))
                for at, child in enumerate(value, place // 8):
                    self._point(plan, at, child)
            elif value is not None:
                plan.arrays.append((name, value.shape, value.dtype, self._take(value)))
                self._addresses.append((cell, self._take(value)))
        return plan

    def _point(self, plan: _StructPlan, cell: int, child: Struct) -> None:
        plan.children.append(self._numbers[id(child)])
        self._addresses.append((cell, self._take(child._block)))

    def _gather(self) -> NDArray[np.uint8]:
        return np.frombuffer(bytearray().join(self._pieces), np.uint8)

    def copy_into(self, memo: dict[int, Any]) -> bool:
        """Put each struct's copy in a memo of `deepcopy`. Return False if the plan is stale."""
        memory = self._gather()
        cells, start = memory.view(np.int64), memory.ctypes.data
        if cells[self._watched_cells].tobytes() != self._expected:
            return False
        cells[self._cells] = self._targets + start
        copies: list[Any] = [_new(_LazyStruct) for _ in self._plans]
        numbered = copies.__getitem__
        for copy, plan in zip(copies, self._plans, strict=True):
            children = plan.children and [*map(numbered, plan.children)]
            _set(copy, "_pending", (plan, memory, start, children))
        memo.update(zip(self._numbers, copies, strict=True))
        for struct in self._with_more:
            own = _python_part(struct)
            vars(memo[id(struct)]).update(zip(own, copied(own.values(), memo), strict=True))
        return True


def _python_part(struct: Struct) -> dict[str, Any]:
    fields = struct._fields
    return {key: one for key, one in vars(struct).items() if key[0] != "_" and key not in fields}


_new, _set = object.__new__, object.__setattr__


class _LazyStruct:
    """A placeholder that turns into its struct when an attribute is first used."""

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":  # `isinstance` goes wrong if the type changes while it asks
            return object.__getattribute__(self, "_pending")[0].kind
        return getattr(_materialised(self), name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(_materialised(self), name, value)


def _materialised(copy: Any) -> Struct:
    own = object.__getattribute__(copy, "__dict__")
    plan, memory, start, children = own.pop("_pending")
    own.update(plan.fixed)
    for name, shape, kind, place in plan.arrays:
        own[name] = np.ndarray(shape, kind, memory, place)
    for name, at in plan.fields:
        own[name] = children[at] if type(at) is int else tuple(children[at])
    _set(copy, "__class__", plan.kind)
    copy._live_in(np.ndarray(plan.kind._size, np.int64, memory, plan.place), start + plan.place)
    return copy
