"""Digests of live objects and code, which are the same in every process.

Files cannot tell what a process runs: a notebook has none, and a module may be edited after it is
imported. Nor can pickles, which hold addresses and name most code only by reference.
"""

import copyreg
import dis
import functools
import hashlib
import sys
import types
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from numba.core.dispatcher import Dispatcher

_ATOMS = {type(None), type(...), bool, int, float, complex, str, bytes}
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__slotnames__", "__firstlineno__", "_abc_impl"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__"),
    *("__dataclass_fields__", "__dataclass_params__"),
}
_SOURCE_SUFFIXES = (".py", ".json", ".npz", ".csv")
_LOAD_GLOBAL, _LOAD_NAME = dis.opmap["LOAD_GLOBAL"], dis.opmap["LOAD_NAME"]


def source_digest(package: Path) -> str:
    """Return a digest of a package's code and data files, whatever their line endings."""
    files = (path for path in package.rglob("*") if path.suffix in _SOURCE_SUFFIXES)
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in files):
        if "/." not in f"/{name}":  # editors keep hidden copies
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:20]


PACKAGE_FOLDER = Path(__file__).parents[1]
#: The digest of `eon_gym` as it was imported.
IMPORTED_SOURCE = source_digest(PACKAGE_FOLDER)


def code_within(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object, and those of the functions and classes that are defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from code_within(constant)


@functools.lru_cache(maxsize=4096)
def global_names(code: types.CodeType) -> tuple[str, ...]:
    """Return the globals and builtins that code reads. `dis` would take ten times as long."""
    names, high = set(), 0
    for inner in code_within(code):
        for operation, low in zip(inner.co_code[::2], inner.co_code[1::2], strict=True):
            if operation in (_LOAD_GLOBAL, _LOAD_NAME):
                names.add(inner.co_names[(high | low) >> (operation == _LOAD_GLOBAL)])
            high = (high | low) << 8 if operation == dis.EXTENDED_ARG else 0
    return tuple(sorted(names))


def package_of(module: str | None) -> str:
    return str(module).partition(".")[0]


class Fingerprinter(ABC):
    """Digests an object's state and code, and all that this code refers to, up to a library."""

    @abstractmethod
    def library(self, module: str) -> str | None:
        """Return what identifies a module's library, or None if its code must be digested."""

    def digest(self, thing: object) -> str:
        """Return an object's digest. Raise if a part hides its state, as a lock does."""
        digest, waiting = hashlib.sha256(), [thing]
        seen: dict[int, tuple[int, object]] = {}  # it also keeps each alive, and so its id unique
        while waiting:
            one = waiting.pop()
            if type(one) in _ATOMS:
                label = hashlib.sha256(one).hexdigest() if type(one) is bytes else ascii(one)
            elif id(one) in seen:
                label = f"@{seen[id(one)][0]}"
            else:
                if type(one) not in (tuple, frozenset, types.CodeType):  # equal ones may be merged
                    seen[id(one)] = len(seen), one
                parts = list(self.parts(one))
                label = f"{type(one).__name__}[{len(parts)}]"
                waiting += reversed(parts)
            digest.update(f"{label}\n".encode())
        return digest.hexdigest()[:20]

    def parts(self, thing: Any) -> Iterable[object]:
        """Yield everything that decides how an object behaves."""
        kind = type(thing)
        if kind in (tuple, list):
            return thing
        if kind in (dict, types.MappingProxyType):
            return thing.items()
        if kind in (set, frozenset):
            return sorted(map(self.digest, thing))
        if kind is types.CodeType:
            arguments = thing.co_argcount, thing.co_kwonlyargcount, thing.co_varnames
            return (
                thing.co_code,
                thing.co_exceptiontable,
                thing.co_consts,
                thing.co_names,
                arguments,
            )
        if kind is types.FunctionType:
            return self.function_parts(thing)
        if kind in (types.MethodType, staticmethod, classmethod):
            return thing.__func__, getattr(thing, "__self__", None)
        if kind is property:
            return thing.fget, thing.fset
        if kind is functools.cached_property:
            return [thing.func]
        if issubclass(kind, Dispatcher):
            return thing.py_func, sorted(thing.targetoptions.items())
        if issubclass(kind, types.ModuleType):
            if library := self.library(thing.__name__):
                return library, thing.__name__
            return sorted(item for item in vars(thing).items() if not item[0].startswith("__"))
        if issubclass(kind, type):
            if library := self.library(thing.__module__):
                return library, thing.__module__, thing.__qualname__
            members = [item for item in vars(thing).items() if item[0] not in _BOOKKEEPING]
            return kind, thing.__bases__, sorted(members)
        return self._state(thing)

    def function_parts(self, function: types.FunctionType) -> list[object]:
        code, scope = function.__code__, function.__globals__
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        if library := self.library(scope.get("__name__", "")):  # it may wrap one that is not
            return [library, scope["__name__"], code.co_qualname, code.co_firstlineno, closure]
        named = [(name, scope[name]) for name in global_names(code) if name in scope]
        return [
            code,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function),
            closure,
            named,
        ]

    def _state(self, thing: Any) -> Iterable[object]:
        """Return an object's state as pickle would save it."""
        reducer: Any = copyreg.dispatch_table.get(type(thing))
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(reduced, str):
            module = getattr(thing, "__module__", None) or type(thing).__module__
            library = self.library(module) if module in sys.modules else module
            return reduced, library, getattr(thing, "__wrapped__", None)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
