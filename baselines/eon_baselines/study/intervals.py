"""95% intervals from replicates: seeds, or the consecutive batches of one run."""

import math

import numpy as np
from scipy.special import stdtrit

from eon_gym.compiled import Floats

Interval = tuple[float, float]


def around(value: float, deviations: Floats) -> Interval | None:
    """Student's interval for a mean, from each replicate's deviation. None with one replicate."""
    count = len(deviations)
    if count < 2:
        return None
    half = float(stdtrit(count - 1, 0.975) * deviations.std(ddof=1)) / math.sqrt(count)
    return value - half, value + half


def ratio(above: Floats, below: Floats) -> tuple[float | None, Interval | None]:
    """Σ above / Σ below. With equal `below`, the interval is Student's for the mean ratio."""
    if not below.sum():
        return None, None
    value = float(above.sum() / below.sum())
    return value, around(value, (above - value * below) / below.mean())


def share(part: Floats, whole: Floats, trials: float) -> tuple[float, Interval]:
    """A ratio between 0 and 1. If it is 0 or 1, the interval is the one-sided binomial bound."""
    value, interval = ratio(part, whole)
    bound = float(1 - 0.05 ** (1 / trials))
    if not value:
        return 0.0, (0.0, bound)
    if np.array_equal(part, whole):
        return 1.0, (1 - bound, 1.0)
    low, high = interval or (0.0, 1.0)
    return value, (max(low, 0.0), min(high, 1.0))
