import dataclasses
import math

import gymnasium as gym
import pytest

from eon_baselines import compare
from eon_gym import InputError, Request, Topology, build_forest, load_builder, load_topology, plan
from helpers import DATA, SELECTION, grid, network, numbers

NODES, LINKS, KM = (1, 2, 3), ((1, 2), (2, 1), (2, 3), (3, 2)), (100.0,) * 4
USES = [
    load_topology,
    lambda topology: gym.make(SELECTION, topology=topology),
    lambda topology: build_forest(topology, Request(1, (2,), 50)),
    lambda topology: plan(1, topology=topology),
]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ((NODES, LINKS[1:], KM[1:]), "no link of the same length the other way"),
        ((NODES, LINKS, (100, 200, 100, 100)), "no link of the same length the other way"),
        ((NODES, LINKS, KM[1:]), "4 links and 3 lengths"),
        ((NODES, LINKS, (-1,) * 4), "a length must be"),
        ((NODES, LINKS, (math.nan,) * 4), "a length must be"),
        ((NODES, LINKS * 2, KM * 2), "listed twice"),
        ((NODES, (*LINKS, (1, 1)), (*KM, 1)), "does not join two of its nodes"),
        (((1, 2), LINKS, KM), "does not join two of its nodes"),
        (((1, 2, 2, 3), LINKS, KM), "same name"),
        (((3, 2, 1), LINKS, KM), "not sorted"),
        ((NODES, (), ()), "1 to 4,096 fibre pairs"),
        ((range(1, 600), LINKS, KM), "up to 512 nodes"),
        ((NODES, None, KM), "not iterable"),
    ],
)
def test_an_unsound_topology_is_refused_wherever_it_is_given(parts, message):
    for use in USES:
        with pytest.raises(InputError, match=message):
            use(Topology(*parts))


def test_links_in_any_order_give_the_numbers_of_the_same_graph():
    nsfnet = load_topology("nsfnet")
    links, lengths = [[1, 14], *nsfnet.links, (14, 1)], [900, *nsfnet.lengths_km, 900]
    by_hand = dataclasses.replace(nsfnet, links=links, lengths_km=lengths)
    graph = network(*((*link, km) for link, km in zip(links, lengths, strict=True)))
    reports = [compare("n-dlfc", topology=one, load=300, requests=2000) for one in (by_hand, graph)]
    assert numbers(reports[0]) == numbers(reports[1])


def test_an_occupancy_follows_the_order_of_the_links_as_they_were_given():
    topology = Topology(NODES, (*LINKS[1:], LINKS[0]), KM)
    occupancy = grid(topology, 10, {(1, 2): range(4)})
    assert (
        build_forest(topology, Request(1, (2,), 50), occupancy=occupancy).trees[0].first_slot == 4
    )


@pytest.mark.parametrize("occupancy", [[[math.nan] * 9] * 4, [["free"] * 9] * 4, [[0], [0, 1]]])
def test_an_occupancy_that_is_no_grid_is_refused(occupancy):
    with pytest.raises(InputError, match="occupancy must be a grid"):
        build_forest(Topology(NODES, LINKS, KM), Request(1, (2,), 50), occupancy=occupancy)


def test_an_edited_builder_is_checked_too():
    parameters = load_builder(DATA / "builder-1").parameters
    no_orders = dataclasses.replace(parameters.pricings[0], orders=0)
    no_weight = dataclasses.replace(parameters.pricings[0], slot=math.nan)
    for pricings in ((), (no_orders,), (no_weight,)):
        with pytest.raises(InputError):
            dataclasses.replace(parameters, pricings=pricings)
