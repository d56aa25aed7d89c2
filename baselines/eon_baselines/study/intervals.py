"""95% intervals from replicates: seeds, or the consecutive batches of one run."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from eon_gym.compiled import Floats, floats

Interval = tuple[float, float]
#: A mean and its interval.
Estimate = tuple[float | None, Interval | None]


def around(value: float, deviations: Floats) -> Interval | None:
    """Return Student's 95% interval for a mean, from each replicate's deviation from it.

    Replicates lie along the last axis, and training runs along any others. The half-widths for the
    axes add in squares, which errs on the wide side. With one replicate the result is None.
    """
    if deviations.shape[-1] < 2:
        return None
    halves = []
    for axis, count in enumerate(deviations.shape):
        if count > 1:
            means = np.moveaxis(deviations, axis, 0).reshape(count, -1).mean(axis=1)
            halves.append(float(stdtrit(count - 1, 0.975) * means.std(ddof=1)) / math.sqrt(count))
    return value - math.hypot(*halves), value + math.hypot(*halves)


def ratio(above: Floats, below: Floats) -> tuple[float | None, Interval | None]:
    """Return Σ above / Σ below and its 95% interval by the delta method; None if Σ below is 0."""
    above, below = np.broadcast_arrays(above, below)
    if not below.sum():
        return None, None
    value = float(above.sum() / below.sum())
    return value, around(value, (above - value * below) / below.mean())


def jackknife(estimate: Callable[..., float], *samples: Floats) -> tuple[float, Interval | None]:
    """Return an estimate from samples [case, run, replicate], and its jackknife 95% interval.

    The estimate may be NaN, and then has no interval.
    """
    value, deviations = estimate(*samples), floats(*samples[0].shape[1:])
    for axis, count in enumerate(deviations.shape):
        if count > 1:
            subsets = ([np.delete(one, at, axis + 1) for one in samples] for at in range(count))
            without = np.array([estimate(*subset) for subset in subsets])
            deviations += np.expand_dims((count - 1) * (without - without.mean()), 1 - axis)
    return value, around(value, deviations) if np.isfinite(deviations + value).all() else None


def share(part: Floats, whole: Floats, trials: float) -> tuple[float, Interval]:
    """Return a proportion and its interval, which at 0 or 1 is the one-sided binomial bound."""
    value, interval = ratio(part, whole)
    bound = float(1 - 0.05 ** (1 / trials))
    if not value:
        return 0.0, (0.0, bound)
    if np.array_equal(part, whole):
        return 1.0, (1 - bound, 1.0)
    low, high = interval or (0.0, 1.0)
    return value, (max(low, 0.0), min(high, 1.0))
