"""Generated traffic: Poisson arrivals, with random groups, bit rates and holding times."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eon_gym.compiled import Floats, Floats2
from eon_gym.traffic.batch import BATCH_SIZE, Batch
from eon_gym.traffic.clock import allowing_for_rounding
from eon_gym.traffic.group_law import GroupLaw, choose
from eon_gym.traffic.holding import Constant, Holding
from eon_gym.traffic.load_profile import LoadProfile
from eon_gym.traffic.rates import Rates


def group_sizes(others: int, mean: float, most: int) -> Floats:
    """Return the probability of each group size, from 1 to `most`.

    Each of `others` nodes joins with one probability, which is chosen to give this mean size.
    """
    sizes = np.arange(1, most + 1)
    log_ways = np.array([math.log(math.comb(others, size)) for size in range(1, most + 1)])
    low, high = -60.0, 60.0
    for _ in range(64):
        log_odds = (low + high) / 2
        log_weights = log_ways + log_odds * sizes
        chances = np.exp(log_weights - log_weights.max())
        chances /= chances.sum()
        low, high = (log_odds, high) if chances @ sizes < mean else (low, log_odds)
    return chances


@dataclass(frozen=True, eq=False)
class Poisson:
    load: float
    size_chances: Floats  # [size - 1]
    rates: Rates
    traffic_matrix: Floats2  # [source, destination] weights; a source is drawn by its row's sum
    time_step: float | None
    whole_rates: bool
    holding: Holding
    profile: LoadProfile

    @property
    def max_destinations(self) -> int:
        return len(self.size_chances)

    @property
    def max_rate_gbps(self) -> float:
        return max(self.rates.values)

    @functools.cached_property
    def groups(self) -> GroupLaw:
        """Return the tables from which sources and destinations are drawn."""
        return GroupLaw(self.traffic_matrix, self.size_chances)

    def batches(self, seed: int) -> Iterator[Batch]:
        return _Arrivals(self, seed)

    def batches_after(self, instant: float, rng: np.random.Generator) -> Iterator[Batch]:
        """Return batches of new random requests that arrive after the given time."""
        return _Arrivals(self, rng, instant)

    def rates_at(self, uniform: Floats) -> Floats:
        """Convert uniform random numbers from 0 to 1 into bit rates in Gb/s."""
        values, weights = self.rates
        if weights:
            return np.array(values)[choose(np.array(weights), uniform)]
        if self.whole_rates and values[0] < values[1]:
            low, high = math.ceil(values[0]), math.floor(values[1])
            return low + np.floor((high - low + 1) * uniform)
        return values[0] + (values[1] - values[0]) * uniform


class _Arrivals(Iterator[Batch]):
    def __init__(self, traffic: Poisson, seed: int | np.random.Generator, now: float = 0.0) -> None:
        self._traffic, self._rng = traffic, np.random.default_rng(seed)
        self._now = traffic.profile.steady_clock(now)
        # Its own stream leaves a seed's requests otherwise unchanged. The first is for values.
        self._for_holding = self._rng.spawn(2)[1] if traffic.holding.needs_rng else self._rng

    def __next__(self) -> Batch:
        traffic, batch = self._traffic, Batch()
        gaps, holding = self._rng.standard_exponential((2, BATCH_SIZE))
        batch.holding = traffic.holding.draw(holding, self._for_holding)
        for_source, for_size, for_rate = self._rng.random((3, BATCH_SIZE))
        steady = self._now + gaps.cumsum() / traffic.load
        arrival = batch.instant = traffic.profile.times(steady)
        self._now, step = steady[-1], traffic.time_step
        batch.size = BATCH_SIZE
        batch.arrival = np.floor(arrival / step) * step if step else arrival
        batch.begins, batch.ends = batch.arrival, batch.arrival + batch.holding
        if step and isinstance(traffic.holding, Constant):  # departures then tie with arrivals
            batch.ends = allowing_for_rounding(batch.begins, batch.ends, 0.0)
        batch.rate_gbps = traffic.rates_at(for_rate)
        traffic.groups.draw(batch, for_source, for_size, self._rng)
        return batch
