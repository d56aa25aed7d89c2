"""The values of a traffic function's requests are all its own, or all drawn."""

import dataclasses
import pickle

import pytest

from eon_gym import InputError, Request
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings
from eon_gym.traffic.batch import BATCH_SIZE
from helpers import said

PLAIN = Request(1, (2,), 100)
ONE, TEN = (Request(1, (2,), 100, value=value) for value in (1, 10))


def values_of(requests, weights):
    settings = ScenarioSettings(traffic=lambda *_: requests, request_values=weights)
    return [value for batch in Scenario.of(settings).batches(0) for value in batch.value]


def test_a_stated_value_is_kept_however_late_the_first_other_than_1_comes():
    assert values_of([ONE] * BATCH_SIZE + [TEN], {10: 1}) == [1] * BATCH_SIZE + [10]
    with said("weights of request_values have no effect"):
        assert values_of([ONE] * 50, {1: 1, 10: 9}) == [1] * 50


def test_a_request_with_no_value_draws_one_even_after_it_is_copied():
    copies = [PLAIN, dataclasses.replace(PLAIN, arrival=0), pickle.loads(pickle.dumps(PLAIN))]
    assert values_of(copies, {7: 1}) == [7, 7, 7]
    assert (PLAIN, repr(PLAIN)) == (ONE, repr(ONE))


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        ([PLAIN, ONE], "some requests and not to others"),
        ([PLAIN] * BATCH_SIZE + [ONE], "some requests and not to others"),
        ([ONE] * BATCH_SIZE + [PLAIN], "some requests and not to others"),
        ([ONE, TEN], "value 10, above the highest of request_values, 5"),
    ],
)
def test_values_that_are_mixed_or_too_high_are_refused(requests, message):
    with pytest.raises(InputError, match=message):
        values_of(requests, {5: 1})
