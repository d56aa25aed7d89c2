"""The `request_values` setting: what each request is worth."""

from collections.abc import Iterator, Mapping

import numpy as np

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.errors.checks import positive, real
from eon_gym.errors.limits import MAX_VALUE
from eon_gym.traffic.batch import Batch
from eon_gym.traffic.rates import number_in

#: The setting's value that takes each request's value from the trace's column `value`.
FROM_TRACE = "trace"


def read_values(name: str, setting: object) -> dict[float, float] | str:
    """Check the setting, which is a dict from values to their weights, or "trace"."""
    if isinstance(setting, str) and setting == FROM_TRACE:
        return FROM_TRACE
    if not isinstance(setting, Mapping) or not setting:
        raise InputError(
            f'{name} is a dict from values to weights, such as {{1: 4, 10: 1}}, or "trace", '
            f"and not {quote(setting)}."
        )
    weights = {
        positive(f"A value of {name}", number_in(value), MAX_VALUE): real(
            "Its weight", one, 0, 1e18
        )
        for value, one in setting.items()
    }
    if not any(weights.values()):
        raise InputError(f"{name} needs a value whose weight is above 0.")
    return dict(sorted(weights.items()))


class WithValues(Iterator[Batch]):
    """Draws a value for each request of some batches, unless all were made with their own."""

    def __init__(
        self, batches: Iterator[Batch], weights: Mapping[float, float], rng: np.random.Generator
    ) -> None:
        self._batches, self._weights = batches, weights
        self._rng = rng.spawn(1)[0]  # which takes no number from the stream of the requests
        self._draws: bool | None = None

    def __next__(self) -> Batch:
        batch, weights = next(self._batches), np.array([*self._weights.values()])
        if self._draws is None:
            self._draws = not batch.stated_values
        if batch.stated_values != (0 if self._draws else batch.size):
            raise InputError(
                "traffic gives a value to some requests and not to others. Give each its value, "
                "even value=1, or give none, so that all are drawn from request_values."
            )
        if self._draws:
            batch.value = self._rng.choice([*self._weights], batch.size, p=weights / weights.sum())
        elif batch.value.max() > max(self._weights):
            raise InputError(
                f"traffic gives the value {batch.value.max():g}, above the highest of "
                f"request_values, {max(self._weights):g}, which scales the observation. Add your "
                "highest value to request_values."
            )
        elif len(weights) > 1:
            warn_once(
                "traffic gives the values, so the weights of request_values have no effect. Give "
                f"only the highest value, as request_values={{{max(self._weights):g}: 1}}."
            )
        return batch
