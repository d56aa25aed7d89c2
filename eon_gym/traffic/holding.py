"""The distributions of holding times. Each has a mean of 1 before `max_holding` cuts it off."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from eon_gym.compiled import Floats
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import one_of, positive

#: The setting `holding_distribution`: a name, or a name and its parameter.
HoldingSetting = str | tuple[str, float]

_MOST_SIGMA, _MOST_SHAPE = 10, 1e6
_normal_below = np.vectorize(lambda z: math.erfc(-z / math.sqrt(2)) / 2, [float])
_normal_quantile = np.vectorize(NormalDist().inv_cdf, [float])


@dataclass(frozen=True)
class Holding(ABC):
    """A distribution of holding times, in which a time of `cut` or more is drawn again."""

    cut: float = math.inf
    needs_rng: ClassVar[bool] = False  # whether `draw` takes numbers from its generator

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean holding time after the cut, or NaN if the cut leaves no time to draw."""

    @abstractmethod
    def draw(self, exponential: Floats, rng: np.random.Generator) -> Floats:
        """Return a holding time for each of these exponential random numbers of mean 1."""

    @abstractmethod
    def times_left(self, ages: Floats, rng: np.random.Generator) -> Floats:
        """Draw the remaining holding times of requests that have been in service for `ages`."""

    def load_to_come(self, time: float) -> float:
        """Return the share of its load that a network still lacks, so long after it was empty.

        It is taken as 0 unless the tail is heavy, since any usual warm-up is then long enough.
        """
        return 0.0


class Exponential(Holding):
    """Exponential times. They are memoryless, so wrapping one around the cut draws it again."""

    @property
    def mean(self) -> float:
        return 1.0 if self.cut > 700 else 1 - self.cut / math.expm1(self.cut)

    def draw(self, exponential: Floats, rng: np.random.Generator) -> Floats:
        return self._wrapped(exponential, 0.0)

    def times_left(self, ages: Floats, rng: np.random.Generator) -> Floats:
        return self._wrapped(rng.standard_exponential(len(ages)), ages)

    def _wrapped(self, times: Floats, ages: Floats | float) -> Floats:
        if self.cut == math.inf:
            return times
        most = np.maximum(self.cut - ages, 1e-12)
        return np.maximum(times - most * np.floor(times / most), 0.0)


class Constant(Holding):
    """Every request holds for exactly one unit of time."""

    @property
    def mean(self) -> float:
        return 1.0 if self.cut > 1 else math.nan

    def draw(self, exponential: Floats, rng: np.random.Generator) -> Floats:
        return np.ones(len(exponential))

    def times_left(self, ages: Floats, rng: np.random.Generator) -> Floats:
        return 1.0 - ages


class _HeavyTailed(Holding):
    """A distribution that is drawn, given an age or a cut, by inverting its survival function."""

    needs_rng = True

    @abstractmethod
    def _survival(self, times: Floats) -> Floats:
        """Return the probability that an uncut holding time exceeds each of these."""

    @abstractmethod
    def _time_at(self, survival: Floats) -> Floats:
        """Return the time that an uncut holding time exceeds with each of these probabilities."""

    def times_left(self, ages: Floats, rng: np.random.Generator) -> Floats:
        beyond = self._survival(np.array([self.cut]))
        survival = beyond + rng.random(len(ages)) * (self._survival(ages) - beyond)
        return np.maximum(self._time_at(survival.clip(1e-300, 1 - 1e-16)) - ages, 0.0)

    def load_to_come(self, time: float) -> float:
        times = np.linspace(0, min(time, self.cut) ** 0.25, 2000) ** 4  # dense where it is steep
        beyond = self._survival(np.array([self.cut]))
        held = np.trapezoid((self._survival(times) - beyond) / (1 - beyond), times)
        return float(1 - held / self.mean)

    def _redrawn(self, times: Floats, rng: np.random.Generator) -> Floats:
        """Replace each time that reaches the cut with a new one that does not."""
        if (too_long := times >= self.cut).any():
            times[too_long] = self.times_left(np.zeros(too_long.sum()), rng)
        return times


@dataclass(frozen=True)
class Lognormal(_HeavyTailed):
    """Times whose logarithm is normal, with the standard deviation `sigma`."""

    sigma: float = 1.0

    @property
    def mean(self) -> float:
        score = math.log(self.cut) / self.sigma + self.sigma / 2
        part, kept = _normal_below([score - self.sigma, score]).tolist()
        return part / kept if kept > 1e-6 else math.nan

    def draw(self, exponential: Floats, rng: np.random.Generator) -> Floats:
        return self._redrawn(rng.lognormal(-(self.sigma**2) / 2, self.sigma, len(exponential)), rng)

    def _survival(self, times: Floats) -> Floats:
        return _normal_below(-np.log(times.clip(1e-300)) / self.sigma - self.sigma / 2)

    def _time_at(self, survival: Floats) -> Floats:
        return np.exp(-self.sigma * (_normal_quantile(survival) + self.sigma / 2))


@dataclass(frozen=True)
class Pareto(_HeavyTailed):
    """Times that exceed t with the probability (shortest / t) ** shape."""

    shape: float = 2.0

    @property
    def shortest(self) -> float:
        return 1 - 1 / self.shape

    @property
    def mean(self) -> float:
        ratio = self.shortest / self.cut
        return (1 - ratio ** (self.shape - 1)) / (1 - ratio**self.shape) if ratio < 1 else math.nan

    def draw(self, exponential: Floats, rng: np.random.Generator) -> Floats:
        return self._redrawn(self.shortest * np.exp(exponential / self.shape), rng)

    def _survival(self, times: Floats) -> Floats:
        return (self.shortest / times.clip(self.shortest)) ** self.shape

    def _time_at(self, survival: Floats) -> Floats:
        return self.shortest * survival ** (-1 / self.shape)


_PLAIN, _SHAPED = {"exponential": Exponential, "fixed": Constant}, ("lognormal", "pareto")


def read_holding(name: str, value: object) -> HoldingSetting:
    """Check the setting `holding_distribution`, and return it as a name or as a pair."""
    kind, *given = value if isinstance(value, list | tuple) and value else [value]
    kind = one_of(name, kind, (*_PLAIN, *_SHAPED))
    if len(given) != (kind in _SHAPED):
        raise InputError(
            f'{name} is "exponential", "fixed", ("lognormal", sigma) or ("pareto", shape), not '
            f"{quote(value)}."
        )
    if kind == "lognormal":
        return kind, positive("A lognormal holding time's sigma", given[0], _MOST_SIGMA)
    if kind == "pareto":
        if (shape := positive("A Pareto holding time's shape", given[0], _MOST_SHAPE)) <= 1:
            raise InputError(f"A Pareto shape must be above 1 to have a mean, not {shape:g}.")
        return kind, shape
    return kind


def holding_for(setting: HoldingSetting, cut: float) -> Holding:
    """Return the distribution for the settings `holding_distribution` and `max_holding`."""
    if isinstance(setting, str):
        holding: Holding = _PLAIN[setting](cut)
    else:
        holding = (Lognormal if setting[0] == "lognormal" else Pareto)(cut, setting[1])
    if math.isnan(holding.mean):
        raise InputError(f"max_holding={cut:g} is shorter than any time of holding_distribution.")
    return holding
