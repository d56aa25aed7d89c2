"""Replays a trace. It is parsed once, into a temporary file of batches, so memory stays flat."""

import contextlib
import functools
import hashlib
import io
import mmap
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from eon_gym.errors import InputError
from eon_gym.files.rows import NotPlainError
from eon_gym.files.text import content_digest
from eon_gym.network.topology import Topology
from eon_gym.traffic.batch import BATCH_SIZE, Batch
from eon_gym.traffic.clock import TraceClock
from eon_gym.traffic.trace import TraceFile
from eon_gym.traffic.trace_batches import by_columns, by_rows

_REQUESTS = ("arrival", "holding", "rate_gbps", "source", "first", "destinations")


class _ParsedTrace:
    """Holds all batches of a trace in a temporary file, which vanishes with this object."""

    def __init__(self, topology: Topology, path: Path, valued: bool) -> None:
        self._arrays = (*_REQUESTS, "begins", "ends", *["value"] * valued)
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by the line below)
            weakref.finalize(self, _close, self._file)
            try:
                self._fill(by_columns, TraceFile(topology, path, valued=valued))
            except NotPlainError:
                self._fill(by_rows, TraceFile(topology, path, valued=valued))
        except OSError as error:
            raise InputError(
                f"{path} cannot be unpacked in {tempfile.tempdir or 'a temporary folder'} "
                f"({error.strerror}). Make room there, or set TMPDIR to another folder."
            ) from None

    def _fill(
        self, read: Callable[[TraceFile, TraceClock], Iterator[Batch]], file: TraceFile
    ) -> None:
        """Store every batch that `read` yields, and note the trace's size, maxima and digest."""
        self._offsets, self._clock = [self._file.seek(0)], TraceClock()
        self.size, self.max_destinations, self.max_rate_gbps, self.max_value = 0, 0, 0.0, 0.0
        of_requests, of_all, clock = hashlib.sha256(), hashlib.sha256(), self._clock
        for batch in read(file, clock):
            stored = io.BytesIO()
            for name in self._arrays:
                np.save(stored, getattr(batch, name))
            for name in _REQUESTS:
                of_requests.update(getattr(batch, name))
            of_all.update(stored.getvalue())
            self._offsets.append(self._offsets[-1] + self._file.write(stored.getvalue()))
            self.size += batch.size
            self.max_destinations = max(self.max_destinations, int(np.diff(batch.first).max()))
            self.max_rate_gbps = max(self.max_rate_gbps, float(batch.rate_gbps.max()))
            self.max_value = max(self.max_value, float(batch.value.max(initial=0)))
        self._file.flush()
        of_all.update(clock.departures(np.zeros(1), np.ones(1)).tobytes())
        self.digest = of_requests.hexdigest()[:16] + of_all.hexdigest()

    def batch(self, number: int) -> Batch:
        # A map has no shared position, so threads and forked processes can all read at once.
        with mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            stored = io.BytesIO(content[self._offsets[number] : self._offsets[number + 1]])
        batch = Batch()
        for name in self._arrays:
            setattr(batch, name, np.load(stored))
        batch.instant = batch.arrival
        batch.size, batch.ends = len(batch.source), self._clock.departures(batch.begins, batch.ends)
        return batch


def _close(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # on a full disk, it tries once more to write
        file.close()


_parsed_traces: weakref.WeakValueDictionary[str, _ParsedTrace] = weakref.WeakValueDictionary()
_lock = threading.Lock()


@functools.lru_cache(maxsize=4)
def _parse_once(topology: Topology, path: Path, valued: bool, content: bytes) -> _ParsedTrace:
    """Parse a trace, unless the same path was recently parsed with the same content."""
    parsed = _ParsedTrace(topology, path, valued)
    return _parsed_traces.setdefault(parsed.digest, parsed)


def _parsed_trace(topology: Topology, path: Path, valued: bool) -> _ParsedTrace:
    with _lock:
        return _parse_once(topology, path, valued, content_digest(path))


@dataclass(frozen=True)
class Trace:
    """A trace that has been checked from end to end."""

    topology: Topology
    path: Path
    size: int
    max_destinations: int
    max_rate_gbps: float
    max_value: float | None  # None unless its column `value` is read
    digest: str  # 16 digits for the requests as users see them, and more for their exact times

    @classmethod
    def open(cls, topology: Topology, path: Path, valued: bool = False) -> "Trace":
        parsed = _parsed_trace(topology, path, valued)
        limits = parsed.max_destinations, parsed.max_rate_gbps, parsed.max_value if valued else None
        return cls(topology, path.absolute(), parsed.size, *limits, parsed.digest)

    def batches(self, seed: int) -> Iterator[Batch]:
        return _Replay(self)

    def mean_holding(self) -> float:
        """Return the mean holding time of the requests that leave, or 1 if none takes time."""
        total = count = 0.0
        for batch in _Replay(self):
            times = (batch.ends - batch.begins)[np.isfinite(batch.ends)]
            total, count = total + times.sum(), count + len(times)
        return float(total / count) if total else 1.0


class _Replay(Iterator[Batch]):
    def __init__(self, trace: Trace, served: int = 0) -> None:
        self._trace, self._served = trace, served
        self._parsed = _parsed_traces.get(trace.digest) or _parsed_trace(
            trace.topology, trace.path, trace.max_value is not None
        )
        if self._parsed.digest != trace.digest:
            raise InputError(f"{trace.path} has changed since it was opened.")

    def __next__(self) -> Batch:
        if self._served * BATCH_SIZE >= self._trace.size:
            raise StopIteration
        self._served += 1
        return self._parsed.batch(self._served - 1)

    def __reduce__(self) -> tuple[object, ...]:
        return _Replay, (self._trace, self._served)
