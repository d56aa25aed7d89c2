"""The seeds of episodes, and traffic that Python code produces one request at a time."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from eon_gym.errors import InputError, quote
from eon_gym.network.topology import Topology
from eon_gym.traffic.batch import BATCH_SIZE, Batch, pack
from eon_gym.traffic.clock import allowing_for_rounding
from eon_gym.traffic.request import Request

#: A user's traffic: (topology, load, rng) gives requests in order of arrival, all drawn from rng.
TrafficSource = Callable[[Topology, float, np.random.Generator], Iterable[Request]]


def episode_seed(rng: np.random.Generator) -> int:
    """Draw the seed of the next episode, so that it depends on no action of the last."""
    return int(rng.integers(2**63))


def first_episode_seed(seed: int) -> int:
    """Return the seed of the episode that `reset(seed=seed)` starts."""
    return episode_seed(np.random.default_rng(seed))


class _UserBatches(Iterator[Batch]):
    """Batches from a user's iterator. A copy starts it again and skips what was served."""

    def __init__(self, traffic: "UserTraffic", seed: int) -> None:
        self._traffic, self._seed, self._served = traffic, seed, 0
        self._requests: Iterator[Request] | None = None
        self._epoch: float | None = None

    def __next__(self) -> Batch:
        source = self._requests or itertools.islice(
            self._traffic.requests(self._seed), self._served, None
        )
        self._requests = None  # if this raises, it raises again next time
        batch = pack(self._traffic.topology, list(itertools.islice(source, BATCH_SIZE)))
        self._requests = source
        self._served += batch.size
        if not batch.size:
            raise StopIteration
        if self._epoch is None:
            self._epoch = float(batch.arrival[0])
        batch.begins = batch.arrival - self._epoch
        batch.ends = allowing_for_rounding(batch.begins, batch.begins + batch.holding, self._epoch)
        return batch

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_requests": None}


@dataclass(frozen=True)
class UserTraffic:
    """Runs a user's traffic function, and checks each request that it yields."""

    topology: Topology
    source: TrafficSource
    load: float
    max_destinations: int
    max_rate_gbps: float

    def batches(self, seed: int) -> Iterator[Batch]:
        return _UserBatches(self, seed)

    def requests(self, seed: int) -> Iterator[Request]:
        now, requests = 0.0, self.source(self.topology, self.load, np.random.default_rng(seed))
        if not isinstance(requests, Iterable):
            raise InputError(f"traffic must yield requests, but it returned {quote(requests)}.")
        for number, request in enumerate(requests, 1):
            if not isinstance(request, Request):
                cause = f"{quote(request)} is not an eon_gym.Request"
            elif request.arrival < now:
                cause = f"time runs backwards, from {now:g} to {request.arrival:g}"
            elif len(request.destinations) > self.max_destinations:
                cause = f"it has more than max_destinations = {self.max_destinations}"
            else:
                now = request.arrival
                yield request
                continue
            raise InputError(f"traffic, request {number}: {cause}.")
