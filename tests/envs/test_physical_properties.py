"""Random noise models, splitters, transmitters and actions, held against the slow checker."""

import dataclasses
import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eon_gym
from eon_gym import Fibre, Request
from eon_gym.builders.assignment import RULES
from helpers import IDS, INSERTION, ROUTE_SLOT, SELECTION, fitting_action
from noise_checker import PhysicalChecker
from strategies import seeds, topologies

pytestmark = pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")

fibres = st.builds(
    Fibre,
    loading=st.sampled_from(["actual", "actual", "full"]),
    power_dbm_per_slot=st.sampled_from([-5.3, -1, 1]),  # the higher, the more that light harms
    node_loss_db=st.sampled_from([16.5, 23]),
    span_km=st.sampled_from([100, 70]),
)
physics = st.fixed_dictionaries(
    {
        "impairments": fibres | fibres | st.just("reach"),
        "splitters": st.sampled_from([None, None, (), (1,)]),
        "transmitters": st.sampled_from([None, None, 1, 4]),
        "slots": st.sampled_from([24, 70]),
        "guard_slots": st.integers(0, 2),
        "shared_spectrum": st.booleans(),
    }
)
BUILDERS = [name for name in eon_gym.BUILDERS if name != "minimum"]
CUSTOM = [
    *(eon_gym.custom_builder(placement=rule) for rule in RULES[1:]),
    eon_gym.custom_builder(
        "b-lt-dp-mst", lambda state: state.occupancy.sum(axis=1), lambda *given: given[2][-1]
    ),
]


def check_mask(core, checker):
    """For the next tree of the first open route: a block is allowed just if it is admissible."""
    routes = {at: forest for at, forest in enumerate(core.routes) if forest}
    begun = {at: forest for at, forest in routes.items() if forest.trees[0].first_slot >= 0}
    standing, occupancy = checker.standing_at(core.request.arrival), core.occupancy.copy()
    for at, forest in itertools.islice((begun or routes).items(), 1):
        placed = [tree for tree in forest.trees if tree.first_slot >= 0]
        for tree in placed:
            occupancy[checker.cells(tree)] = True
        tree, allowed = (
            forest.trees[len(placed)],
            core.action_masks()[:-1].reshape(-1, checker.slots),
        )
        free = checker.starts(occupancy, tree.links, tree.width)
        assert set(np.flatnonzero(allowed[at])) <= set(free)
        for slot in free[:2] + free[-1:] if checker.is_actual and not checker.transmitters else ():
            new = [*placed, dataclasses.replace(tree, first_slot=slot)]
            assert allowed[at, slot] == checker.admits(new, standing)


@pytest.mark.parametrize("env_id", IDS)
@settings(max_examples=25)
@given(topologies(most=7, connected=False), physics, seeds)
def test_every_receiver_keeps_its_threshold_whatever_the_agent_does(
    env_id, topology, physics, seed
):
    own = {"candidates": BUILDERS + CUSTOM} if env_id == SELECTION else {}
    env = gym.make(env_id, topology=topology, load=25, warm_up=0, **physics, **own)
    checker = PhysicalChecker(topology, keeps_formats=env_id == ROUTE_SLOT, **physics)
    core, rng, (observation, _) = env.unwrapped, np.random.default_rng(seed), env.reset(seed=seed)
    for _ in range(60 if env_id == INSERTION else 30):
        request, action = core.request, fitting_action(env, rng)
        forest = core._engine.candidate(0, action)
        move = core._engine.sub_envs[0].moved_by(action)
        standing = checker.standing_at(request.arrival)
        assert observation in env.observation_space
        assert {tree: tree.snr_db for tree in core.standing} == {t: t.snr_db for t in standing}
        if env_id == ROUTE_SLOT:
            check_mask(core, checker)
        observation, _, _, _, info = env.step(action)
        assert info["blocked"] == (action == env.action_space.n - 1)
        if move:
            checker.move(*move, request.arrival)
        elif info["request_done"] and forest:
            checker.serve(request, forest)


@pytest.mark.parametrize("env_id", IDS)
def test_a_network_that_has_emptied_is_as_a_new_one(env_id):
    def burst(topology, load, rng):
        for number in range(150):
            source, *group = (int(node) + 1 for node in rng.permutation(14)[:3])
            yield Request(source, group, 100, number / 1000, 1 + rng.random())
        yield Request(1, (5, 9), 100, 10, 1)

    physics = {"impairments": "gn-actual:power_dbm_per_slot=-3", "transmitters": 12, "slots": 64}
    env, rng = gym.make(env_id, traffic=burst, warm_up=0, **physics), np.random.default_rng(0)
    core, most, _ = env.unwrapped, 0, env.reset(seed=0)
    while core.request.arrival < 10:
        most = max(most, len(core.standing))
        env.step(fitting_action(env, rng))
    state = core._simulation.state
    channels = state.channels
    assert most > 30
    assert not core.standing
    for used in (
        core.occupancy,
        state.transmitters_in_use,
        channels.count,
        channels.suffered,
        channels.extra,
    ):
        assert not used.any()
