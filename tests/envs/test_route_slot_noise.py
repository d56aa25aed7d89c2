"""The mask of EONRouteSlot-v0 under the actual load, whose slots are judged in runs."""

import dataclasses

import gymnasium as gym
import numpy as np

from eon_gym import Fibre
from helpers import ROUTE_SLOT, fitting_action, line
from noise_checker import PhysicalChecker


def test_each_free_block_is_allowed_just_if_the_slow_checker_admits_it():
    topology, rng = line(1000), np.random.default_rng(0)
    fibre = Fibre(loading="actual", margin_db=2.16, power_dbm_per_slot=-7)  # it barely passes
    physics = {"impairments": fibre, "slots": 60}
    env = gym.make(ROUTE_SLOT, topology=topology, load=20, warm_up=0, **physics).unwrapped
    checker, mixed = PhysicalChecker(topology, keeps_formats=True, **physics), 0
    env.reset(seed=0)
    for _ in range(80):
        request, (tree,) = env.request, env.routes[0].trees
        standing = checker.standing_at(request.arrival)
        free = checker.starts(env.occupancy, tree.links, tree.width)
        admitted = [
            slot
            for slot in free
            if checker.admits([dataclasses.replace(tree, first_slot=slot)], standing)
        ]
        assert np.flatnonzero(env.action_masks()[:-1]).tolist() == admitted
        mixed += 0 < len(admitted) < len(free)
        if forest := env.candidates[action := fitting_action(env, rng)]:
            checker.serve(request, forest)
        env.step(action)
    assert mixed >= 10
