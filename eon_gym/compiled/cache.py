"""The disk cache of compiled kernels.

Numba's own cache watches only the file that defines a function, and keeps an index apart from the
code, so it can serve stale code or another processor's. Here each entry is one file, written whole
or not at all, and named by a digest of everything that its machine code was made from.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import caching, codegen, compiler, extending, serialize

from eon_gym.compiled.fingerprint import Fingerprinter, package_of, source_digest
from eon_gym.compiled.structs import Struct, StructType
from eon_gym.errors import InputError
from eon_gym.files.writing import atomic

_LIBRARIES = {"numba", "llvmlite", "numpy"}
#: This package's code shapes every kernel, though none refers to it, so every key includes it.
_COMPILER = source_digest(Path(__file__).parent)
_CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    """Return the folder in which compiled kernels are kept."""
    base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "eon-gym"  # noqa: PTH111 (Path raises with no home)


class _KernelFingerprinter(Fingerprinter):
    def library(self, module: str) -> str | None:
        package = package_of(module)
        return package if package in _LIBRARIES or package in sys.stdlib_module_names else None

    def parts(self, thing: Any) -> Iterable[object]:
        if isinstance(thing, StructType):
            return [thing.cls]
        if isinstance(thing, type) and issubclass(thing, Struct):
            fields = [(*vars(field).values(),) for field in thing._fields.values()]
            return thing._numba_type_.name, fields
        if isinstance(thing, extending._Intrinsic):
            return [thing._defn]
        if isinstance(thing, numba.types.Type):
            return [str(thing)]
        return super().parts(thing)


def code_key(function: Callable[..., Any], argument_types: Iterable[Any]) -> str:
    """Return a digest of a kernel, of all that it calls and reads, and of its structs."""
    return _KernelFingerprinter().digest((function, tuple(argument_types)))


@functools.cache
def _announce() -> None:
    print("eon-gym: compiling kernels (up to a minute, then cached)...", file=sys.stderr)


def _baseline() -> tuple[str, str]:
    """Return the name and features of a processor that stands for all of this architecture."""
    is_x86 = llvm.get_process_triple().startswith("x86_64")
    return ("x86-64-v2", "+sse4.2,+popcnt,+cx16") if is_x86 else ("generic", "")


def portable_variables() -> dict[str, str]:
    """Return the environment variables with which a new process compiles for any processor."""
    return dict(zip(("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"), _baseline(), strict=True))


@functools.cache
def _portable_processors() -> tuple[object, ...]:
    """Return how Numba describes the baseline processor, if this one can run its code."""
    name, features = _baseline()
    missing = {*features.split(",")} - {"", *codegen.get_host_cpu_features().split(",")}
    return () if missing else ((llvm.get_process_triple(), name, features),)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel. Where the folder cannot be used, nothing is cached.

    Attributes:
        takes_portable: Whether portable code will do, where there is none for this processor.
    """

    takes_portable = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def paths(self, signature: Any, *processors: object) -> list[Path]:
        """Return the file that would hold the machine code for each processor."""
        config = numba.config
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        options = config.BOUNDSCHECK, int(config.OPT), config.DEBUGINFO_DEFAULT
        code = self._function.__module__, code_key(self._function, signature), _COMPILER
        keys = (_KernelFingerprinter().digest((code, versions, options, one)) for one in processors)
        return [cache_folder() / f"{self._function.__name__}-{key}.nbc" for key in keys]

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached machine code, or None if the kernel must be compiled."""
        portable = _portable_processors() if self.takes_portable else ()
        for path in self.paths(signature, context.codegen().magic_tuple(), *portable):
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(path, content):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        if numba.config.DISABLE_JIT:
            raise InputError(
                "eon-gym's kernels cannot run as plain Python, so unset NUMBA_DISABLE_JIT."
            )
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses in this process
            return
        (path,) = self.paths(signature, compiled.codegen.magic_tuple())
        content = serialize.dumps(compiled._reduce())
        with contextlib.suppress(InputError), atomic(path, replace=True) as temporary:
            temporary.write_bytes(_checksum(path, content) + content)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
