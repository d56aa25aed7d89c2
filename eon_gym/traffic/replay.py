"""Replays a trace. It is parsed once, into a temporary file of batches, so memory stays flat."""

import functools
import hashlib
import io
import itertools
import mmap
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eon_gym.errors import InputError
from eon_gym.network.topology import Topology
from eon_gym.traffic.batch import BATCH_SIZE, Batch, pack
from eon_gym.traffic.trace import read_requests

_ARRAYS = ("arrival", "holding", "rate_gbps", "source", "first", "destinations")


class _Spool:
    """All batches of a trace, in a file that vanishes with this object."""

    def __init__(self, topology: Topology, path: Path) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by the line below)
        weakref.finalize(self, self._file.close)
        self._offsets, digest = [0], hashlib.sha256()
        self.size, self.max_destinations, self.max_rate_gbps = 0, 0, 0.0
        requests = read_requests(topology, path)
        while chunk := list(itertools.islice(requests, BATCH_SIZE)):
            batch = pack(topology, chunk)
            for name in _ARRAYS:
                np.save(self._file, getattr(batch, name))
                digest.update(getattr(batch, name))
            self._offsets.append(self._file.tell())
            self.size += batch.size
            self.max_destinations = max(self.max_destinations, int(np.diff(batch.first).max()))
            self.max_rate_gbps = max(self.max_rate_gbps, float(batch.rate_gbps.max()))
        self._file.flush()
        self.digest = digest.hexdigest()

    def batch(self, number: int) -> Batch:
        # A map has no shared position, so threads and forked processes can all read at once.
        with mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            stored = io.BytesIO(content[self._offsets[number] : self._offsets[number + 1]])
        batch = Batch()
        for name in _ARRAYS:
            setattr(batch, name, np.load(stored))
        batch.size = len(batch.source)
        return batch


_spools: weakref.WeakValueDictionary[str, _Spool] = weakref.WeakValueDictionary()
_lock = threading.Lock()


@functools.lru_cache(maxsize=4)
def _spool_of_version(topology: Topology, path: Path, version: object) -> _Spool:
    spool = _Spool(topology, path)
    return _spools.setdefault(spool.digest, spool)


def _spool(topology: Topology, path: Path) -> _Spool:
    status = path.stat() if path.is_file() else None
    version = status and (path.absolute(), status.st_ino, status.st_size, status.st_ctime_ns)
    with _lock:
        return _spool_of_version(topology, path, version)


@dataclass(frozen=True)
class Trace:
    """A trace that has been checked from end to end."""

    topology: Topology
    path: Path
    size: int
    max_destinations: int
    max_rate_gbps: float
    digest: str  # of the requests, not of how they are written

    @classmethod
    def open(cls, topology: Topology, path: Path) -> "Trace":
        spool = _spool(topology, path)
        limits = spool.max_destinations, spool.max_rate_gbps
        return cls(topology, path.absolute(), spool.size, *limits, spool.digest)

    def batches(self, seed: int) -> Iterator[Batch]:
        return _Replay(self)


class _Replay(Iterator[Batch]):
    def __init__(self, trace: Trace, served: int = 0) -> None:
        self._trace, self._served = trace, served
        self._spool = _spools.get(trace.digest) or _spool(trace.topology, trace.path)
        if self._spool.digest != trace.digest:
            raise InputError(f"{trace.path} has changed since it was opened.")

    def __next__(self) -> Batch:
        if self._served * BATCH_SIZE >= self._trace.size:
            raise StopIteration
        self._served += 1
        return self._spool.batch(self._served - 1)

    def __reduce__(self) -> tuple[object, ...]:
        return _Replay, (self._trace, self._served)
