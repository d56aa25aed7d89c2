"""The disk cache of compiled kernels.

Numba's own cache watches only the file that defines a function, so it would run stale code after
a change to a kernel in another file. This one is keyed on every source that the file imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_IMPORT = re.compile(rb"^(?:from|import) (eon_[\w.]+)", re.MULTILINE)


def cache_folder() -> Path:
    """Where compiled kernels are kept."""
    base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base)) / "eon-gym"  # noqa: PTH111 (Path raises with no home)


@functools.cache
def _source(module: str) -> bytes:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file).read_bytes() if file else b""


def source_key(module: str) -> str:
    """A digest of a module's source, and of all sources of ours that it imports."""
    modules = [module]
    for name in modules:
        imported = {match.decode() for match in _IMPORT.findall(_source(name))}
        modules += sorted(imported.difference(modules))
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for name in modules:
        digest.update(_source(name))
    return digest.hexdigest()[:16]


@functools.cache
def _announce() -> None:
    print("eon-gym: compiling kernels (up to a minute, then cached)...", file=sys.stderr)


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, key: str) -> None:
        self._key = key

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(source_key(function.__module__))

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return self._key

    def get_disambiguator(self) -> str:
        return self._key


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _DiskCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Files


class SourceKeyedCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one entry kernel. Where the folder cannot be used, nothing is cached."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _disk(self) -> _DiskCache:
        return _DiskCache(self._function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The cached code, or None if it must be compiled."""
        compiled = None
        with contextlib.suppress(Exception):  # a damaged file can fail to unpickle in any way
            # `load_overload` would first import all of Numba's library, which no kernel links to.
            compiled = self._disk._load_overload(signature, context)
        if compiled is None:
            _announce()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            self._disk._impl.locator.ensure_cache_path()
            self._disk.flush()
            self._disk.save_overload(signature, compiled)
