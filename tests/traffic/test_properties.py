"""A plain trace is read by columns. That must give what reading it row by row gives."""

import itertools
import tempfile
from decimal import Decimal
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from eon_gym import load_topology
from eon_gym.traffic.clock import TraceClock
from eon_gym.traffic.trace import TraceFile
from eon_gym.traffic.trace_batches import by_columns, by_rows

FIELDS = "arrival", "holding", "begins", "ends", "rate_gbps", "source", "first", "destinations"
FORMS = {
    "repr": repr,
    "numpy": "{:.18e}".format,
    "spreadsheet": "{:.15g}".format,
    "fixed": "{:.6f}".format,
    "exact": lambda time: f"{Decimal(time):.22f}",
}


def read(reader, path):
    clock = TraceClock()
    batches = list(reader(TraceFile(load_topology("nsfnet"), path), clock))
    arrays = [getattr(batch, field) for batch in batches for field in FIELDS]
    return [one.tolist() for one in (*arrays, clock.departures(batches[0].begins, batches[0].ends))]


@settings(max_examples=60)
@given(
    seed=st.integers(0, 999),
    rows=st.sampled_from([1, 30, 1100]),
    epoch=st.sampled_from([0, 0.7, 45_000, 1.7e9, 1.7e18]),
    unit=st.sampled_from([1e-5, 0.1, 1, 3600]),
    form=st.sampled_from(sorted(FORMS)),
    ending=st.sampled_from(["holding", "departure"]),
)
def test_columns_and_rows_agree_to_the_last_bit(seed, rows, epoch, unit, form, ending):
    rng, write = np.random.default_rng(seed), FORMS[form]
    gaps, holdings = (unit * rng.exponential(size=(2, rows)) * [[1], [50]]).tolist()
    lines = [f"arrival,{ending},source,destinations,rate_gbps"]
    for since, holding in zip(itertools.accumulate(gaps), holdings, strict=True):
        source, *group = rng.permutation(14)[: rng.integers(2, 6)] + 1
        times = epoch + since, holding + (epoch + since) * (ending == "departure")
        cells = *map(write, times), source, "|".join(map(str, group)), write(rng.uniform(1, 125))
        lines.append(",".join(map(str, cells)))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "trace.csv")).write_text("\n".join(lines) + "\n")
        assert read(by_columns, path) == read(by_rows, path)
