"""One link has room for so many requests, and each leaves just as its room is needed."""

import itertools
from decimal import Decimal

import numpy as np
import pytest

from eon_baselines import compare
from eon_gym import Request
from helpers import line

COUNT = 1100  # more than one batch


@pytest.fixture
def blocked(folder):
    names = itertools.count()

    def run(arrivals, holdings, room=1, header="arrival,holding"):
        rows = "".join(f"{a},{h},1,2,50\n" for a, h in zip(arrivals, holdings, strict=False))
        path = folder / f"{next(names)}.csv"
        path.write_text(f"{header},source,destinations,rate_gbps\n{rows}")
        report = compare("n-dlfc", topology=line(100), slots=2 * room, trace=path, jobs=1)
        return report.results[0].blocked

    return run


@pytest.mark.parametrize("epoch", ["0", "0.7", "45000", "1700000000", "1700000000000000000"])
@pytest.mark.parametrize("unit", ["1", "0.1", "0.00001", "0.000001", "1e-9", "3600"])
def test_decimal_times_are_exact(blocked, epoch, unit):
    unit = Decimal(unit)
    arrivals = [Decimal(epoch) + at * unit for at in range(COUNT)]
    assert blocked(arrivals, itertools.repeat(unit)) == 0
    assert blocked(arrivals, itertools.repeat(unit * Decimal("1.001"))) == COUNT // 2


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.15g}"])
@pytest.mark.parametrize("epoch", [0, 45_000, 1_700_000_000])
@pytest.mark.parametrize("unit", [0.1, 1 / 7, 1 / 60])
def test_times_that_a_program_or_a_spreadsheet_rounded_still_tie(blocked, form, epoch, unit):
    arrivals = [form.format(epoch + at * unit) for at in range(COUNT)]
    assert blocked(arrivals, itertools.repeat(form.format(3 * unit)), room=3) == 0
    assert blocked(arrivals, itertools.repeat(form.format(1.01 * unit))) == COUNT // 2


def test_columns_in_two_units_tie(blocked):
    arrivals = [Decimal(at) / 10 for at in range(COUNT)]
    assert blocked(arrivals, itertools.repeat(6), header="arrival (min),holding (s)") == 0


def test_a_crowded_trace_blocks_alike_in_every_unit_and_from_every_epoch(blocked):
    rng = np.random.default_rng(0)
    arrivals, holdings = (
        rng.integers(0, 3, COUNT).cumsum().tolist(),
        rng.integers(0, 9, COUNT).tolist(),
    )
    found = {
        blocked((epoch + at * unit for at in arrivals), (time * unit for time in holdings), room=3)
        for unit in map(Decimal, ("1", "0.001", "0.000001", "60"))
        for epoch in (0, 1_700_000_000, 10**18)
    }
    in_service, expected = [], 0
    for now, holding in zip(arrivals, holdings, strict=True):
        in_service = [end for end in in_service if end > now]
        expected += len(in_service) == 3
        in_service += [now + holding] * (len(in_service) < 3)
    assert found == {expected} != {0}


@pytest.mark.parametrize(("holding", "expected"), [(0.1, 0), (0.101, COUNT // 2)])
def test_traffic_from_python_ties_too(holding, expected):
    def traffic(topology, load, rng):
        return (Request(1, (2,), 50, 1.7e9 + at / 10, holding) for at in itertools.count())

    settings = {"topology": line(100), "slots": 2, "load": 1, "warm_up": 0, "traffic": traffic}
    assert compare("n-dlfc", requests=COUNT, seeds=1, **settings).results[0].blocked == expected
