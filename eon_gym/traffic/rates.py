"""The `rate_gbps` setting."""

import numbers
from collections.abc import Mapping
from typing import NamedTuple

from eon_gym.errors import InputError
from eon_gym.errors.checks import positive, real, several
from eon_gym.errors.limits import MAX_RATE_GBPS

GBPS_PER_UNIT = {"gbps": 1.0, "g": 1.0, "mbps": 1e-3, "tbps": 1e3}


class Rates(NamedTuple):
    values: tuple[float, ...]
    weights: tuple[float, ...]  # none if the values are the two ends of a range


def number_in(key: object) -> object:
    """Convert a mapping's key to a number if it spells one, since JSON's keys are text."""
    try:
        return float(key) if isinstance(key, str) else key
    except ValueError:
        return key


def read_rates(name: str, setting: object) -> Rates:
    """Parse a range (low, high), one rate, a mapping of rates to weights, or a list."""
    if isinstance(setting, Rates):
        return setting
    if isinstance(setting, numbers.Real):
        setting = (setting, setting)
    given = several(name, [*map(number_in, setting)] if isinstance(setting, Mapping) else setting)
    values = tuple(positive(name, rate, MAX_RATE_GBPS) for rate in given)
    if isinstance(setting, Mapping):
        weights = tuple(real("A rate's weight", weight, 0, 1e18) for weight in setting.values())
        if not any(weights):
            raise InputError("rate_gbps needs a rate whose weight is above 0.")
        return Rates(values, weights)
    if len(values) != 2:
        return Rates(values, (1.0,) * len(values))
    if values[0] > values[1]:
        raise InputError(f"rate_gbps is a range from low to high, not {values}.")
    return Rates(values, ())
