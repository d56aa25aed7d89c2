"""Finding room for a forest that is routed."""

import pytest

from eon_gym import BUILDERS, Request, build_forest
from helpers import grid, line

pytestmark = pytest.mark.filterwarnings("ignore:learned was not trained")


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize(
    ("slots", "rate", "width"), [(64, 100, 3), (130, 100, 3), (200, 7000, 141)]
)
def test_the_last_possible_start_slot_is_tried(name, slots, rate, width):
    topology, request = line(100), Request(1, (2,), rate)
    occupancy = grid(topology, slots, {(1, 2): range(slots - width)})
    assert (
        build_forest(topology, request, name, occupancy=occupancy).trees[0].first_slot
        == slots - width
    )
    occupancy[0, slots - width] = True
    assert build_forest(topology, request, name, occupancy=occupancy) is None


def test_two_trees_on_one_link_take_different_blocks():
    forest = build_forest(line(100, 100), Request(1, (2, 3), 100), "ksp-ff")
    assert [(tree.first_slot, tree.width) for tree in forest.trees] == [(0, 3), (3, 3)]
