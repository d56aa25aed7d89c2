"""What `build_forest` refuses."""

import math

import numpy as np
import pytest

from eon_gym import InputError, Request, build_forest


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Request(1, (), 100), "1 to 128 destinations"),
        (lambda: Request(1, 2, 100), "a list of nodes"),
        (lambda: Request(1, (1, 2), 100), "among its own destinations"),
        (lambda: Request(1, (2,), math.nan), "rate_gbps"),
        (lambda: build_forest("six-node", Request(0, (2,), 100)), "Unknown node 0"),
        (lambda: build_forest("six-node", Request(1, ("1",), 100)), "among its own destinations"),
        (
            lambda: build_forest("six-node", Request(1, (2, 3), 100), "ndlfc"),
            'Did you mean "n-dlfc"',
        ),
        (
            lambda: build_forest("six-node", Request(1, (2, 3), 100), occupancy=np.zeros((3, 9))),
            r"shape \(16, 9\)",
        ),
    ],
)
def test_a_bad_request_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
