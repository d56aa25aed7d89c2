"""What `build_forest` refuses, and what it keeps."""

import math

import gymnasium as gym
import numpy as np
import pytest

from eon_gym import InputError, Request, build_forest
from helpers import SELECTION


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


@pytest.mark.parametrize("slots", [63, 64, 358])
def test_no_call_remembers_an_earlier_one(slots):
    """Benches are kept, so each call is held to the candidate of an environment."""
    builders = ["n-dlfc", "f-n-dlfc", "least-loss"]
    env = gym.make(SELECTION, slots=slots, load=0.7 * slots, candidates=builders).unwrapped
    env.reset(seed=0)
    for step in range(60):
        for builder, forest in zip(builders, env.candidates, strict=False):
            build_forest("nsfnet", env.request, builder, slots=slots, alpha=0.1 * (step % 2))
            assert build_forest("nsfnet", env.request, builder, occupancy=env.occupancy) == forest
        env.step(0)
