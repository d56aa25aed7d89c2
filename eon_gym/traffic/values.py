"""The `request_values` setting: what each request is worth."""

from collections.abc import Iterator, Mapping

import numpy as np

from eon_gym.errors import InputError, quote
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
    """Draws a value for each request of some batches, unless their first batch brings its own."""

    def __init__(
        self, batches: Iterator[Batch], weights: Mapping[float, float], rng: np.random.Generator
    ) -> None:
        self._batches, self._weights = batches, weights
        self._rng = rng.spawn(1)[0]  # which takes no number from the stream of the requests
        self._draws: bool | None = None

    def __next__(self) -> Batch:
        batch, weights = next(self._batches), np.array([*self._weights.values()])
        has_own = bool((batch.value != 1).any())
        self._draws = not has_own if self._draws is None else self._draws
        if self._draws and has_own:
            raise InputError(
                "traffic gave no request a value at first, so values were drawn from "
                "request_values, and now it gives one. Give values from the first requests on."
            )
        if self._draws:
            batch.value = self._rng.choice([*self._weights], batch.size, p=weights / weights.sum())
        return batch
