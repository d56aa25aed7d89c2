"""No slot is ever held twice or lies off the band, and the engine refuses to let that happen."""

import gymnasium as gym
import numpy as np
import pytest

from eon_gym import Request, TreeProposal
from helpers import CROWDED, RECONFIGURATION, ROOT, SELECTION

pytestmark = pytest.mark.filterwarnings("ignore:.* was not trained for")


def test_trees_of_the_same_links_and_different_widths_get_blocks_of_their_own():
    """In this run, the 25,000s have trees that differ only in width and in their open slots."""
    settings = {"impairments": "gn-actual", "slots": 40, "load": 20, "warm_up": 25_000}
    env = gym.make(SELECTION, candidates=["least-loss"], warm_up_rule="least-loss", **settings)
    env.reset(seed=0)
    for _ in range(1_000):
        env.step(0)
        assert sum(tree.cost for tree in env.unwrapped.standing) == env.unwrapped.occupancy.sum()


def two_trees(request, state):
    return [TreeProposal([(1, 2)], [2], 10), TreeProposal([(1, 2), (2, 3)], [3], 20)]


def always_the_same(topology, load, rng):
    return (Request(1, (2, 3), 100, arrival=number) for number in range(9))


@pytest.mark.parametrize("slot", [9, 10, 11, -1, 38, 40, 10**6])
def test_a_forest_on_slots_that_are_not_free_is_refused_whole(slot):
    settings = CROWDED | {"warm_up": 0, "traffic": always_the_same, "candidates": [two_trees]}
    env = gym.make(SELECTION, **settings).unwrapped
    env.reset(seed=0)
    env._engine.sub_envs[0].forests[0].first_slot[1] = slot
    with pytest.raises(RuntimeError, match="in use or off the band"):
        env.step(0)
    assert (env.occupancy.sum(), env.standing, env.request.arrival) == (0, (), 0)
    assert env.step(1)[4]["episode_blocking"] == 1  # the request is counted once


@pytest.mark.parametrize("where", ["in use", "off the band"])
def test_a_move_to_slots_that_are_not_free_leaves_the_tree_where_it_was(where):
    env = gym.make(RECONFIGURATION, **CROWDED).unwrapped
    env.reset(seed=0)
    (tree, _), grid, standing = env.offered_moves[15], env.occupancy, env.standing
    used = np.flatnonzero(grid[env.topology.link_indices[tree.links[0]]])
    others = [slot for slot in used if not 0 <= slot - tree.first_slot < tree.width]
    env._engine.sub_envs[0].slots[0] = others[0] if where == "in use" else 41 - tree.width
    with pytest.raises(RuntimeError, match="in use or off the band"):
        env.step(15)
    assert np.array_equal(env.occupancy, grid)
    assert env.standing == standing


def test_the_soak_runs_and_its_ledger_finds_a_slot_that_is_held_twice(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import soak

    for name in ("least-loss", RECONFIGURATION):
        assert soak.soak(name, "gn-actual", 2_000).endswith("no fault")
    env = gym.make(SELECTION, **CROWDED).unwrapped
    env.reset(seed=0)
    with pytest.raises(AssertionError, match="held twice"):
        soak.check(env.topology, (*env.standing, env.standing[0]), env.occupancy)
