"""The seam that says which format a tree may use."""

import math
import re

import pytest

from eon_gym import BUILDERS, Request, build_forest
from helpers import line, sources

pytestmark = pytest.mark.filterwarnings("ignore:learned was not trained")


@pytest.mark.parametrize("name", BUILDERS)
def test_a_branch_exactly_at_reach_keeps_its_modulation(name):
    def level(*lengths):  # 550 km / (1 - 0.12) is 625 km, the reach of 16-QAM
        request = Request(1, (len(lengths) + 1,), 100)
        return build_forest(line(*lengths), request, name).trees[0].modulation

    assert (level(550), level(0.1, 0.2, 549.7), level(550.001)) == (4, 4, 3)


@pytest.mark.parametrize("name", BUILDERS)
def test_beyond_the_longest_reach_there_is_no_forest(name):
    request = Request(1, (2, 3), 100)
    assert build_forest(line(2200, 2200.1), request, name) is None
    assert build_forest(line(2200, 2200.1), request, name, reach_km=(math.inf,)).cost >= 18


def test_no_builder_knows_a_reach():
    files = [
        file for part in ("builders", "forests", "envs") for file in sources(f"eon_gym/{part}")
    ]
    assert len(files) > 30
    for file in files:
        assert not re.search(r"limits_km|modulation_level|\.(reach_km|alpha)", file.read_text()), (
            file
        )
