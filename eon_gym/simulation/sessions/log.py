"""What the log of a network with changing sessions has besides the columns of `LOG_ROW`."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

ARRIVAL, JOIN, RESTORATION = range(3)
EVENTS = ("arrival", "join", "restoration")

#: An arrival's row also has these totals, over the time since the arrival before it.
TALLY = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("joins", "refused_joins"),  # to sessions that were not blocked
            *("restored", "lost"),  # members that a cut left without a path
            "interrupted",  # members
            "cuts",  # at random
            *("asked_time", "served_time"),  # the time, summed over members
            "event_reward",  # of the joins and restorations, which the row's reward includes
        )
    ]
)
Tallies = Annotated[NDArray[Any], TALLY, 1]

#: If each event is logged, its row has these columns beside those of `LOG_ROW`.
DETAILS = np.dtype(
    [
        ("kind", np.int64),  # an index into EVENTS
        ("session", np.int64),  # the number of its request
        ("interrupted", np.int64),
        ("concluded", np.int64),  # arrivals before it
    ]
)
Details = Annotated[NDArray[Any], DETAILS, 1]


def side_by_side(*tables: NDArray[Any]) -> NDArray[Any]:
    """Return one table with the columns of several that have equally many rows."""
    columns = [(name, one.dtype[name]) for one in tables for name in one.dtype.names or ()]
    wide = np.empty(len(tables[0]), columns)
    for one in tables:
        wide[[*(one.dtype.names or ())]] = one
    return wide
