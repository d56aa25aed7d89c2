"""Random networks, events and actions in EONMulticastSession-v0, held against a slow ledger."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eon_gym
from eon_gym import Cores
from fibre_checker import FibreChecker
from helpers import SESSION, fitting_action
from session_ledger import Ledger
from strategies import fibres, seeds, topologies

pytestmark = pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")

plain = st.fixed_dictionaries(
    {
        "cores": st.just(Cores(1, [[]])),
        "slots": st.sampled_from([20, 70]),
        "shared_spectrum": st.booleans(),
    }
)
hardware = st.fixed_dictionaries(
    {
        "splitters": st.sampled_from([None, None, (), (1,)]),
        "transmitters": st.sampled_from([None, None, 3]),
    }
)
membership = st.sampled_from(
    [{}, {}, {"join_rate": 8, "leave_rate": 4}, {"join_rate": 0, "protection": "dedicated"}]
)
BUILDERS = [name for name in eon_gym.BUILDERS if name not in ("minimum", "learned")]
WEIGHTED = eon_gym.custom_builder(link_weights=lambda state: state.occupancy.sum(axis=1))


@settings(max_examples=50)
@given(topologies(most=6), plain | fibres(), hardware, membership, st.sampled_from([0, 0.4]), seeds)
def test_no_action_breaks_the_ledger(topology, fibre, hardware, membership, failure_rate, seed):
    is_plain = "impairments" not in fibre and {*hardware.values()} == {None}
    exact = ["minimum"] * is_plain
    env = gym.make(
        SESSION,
        topology=topology,
        load=6,
        warm_up=10,
        failure_rate=failure_rate,
        candidates=BUILDERS + [WEIGHTED, *exact] * (seed % 2),
        **fibre | hardware | membership,
    ).unwrapped
    rng, (observation, _) = np.random.default_rng(seed), env.reset(seed=seed)
    ledger = Ledger(env, FibreChecker(topology, **fibre, **hardware))
    for _ in range(40):
        assert observation in env.observation_space
        grafts = np.flatnonzero(env.action_masks()[-5:-1]) + env.action_space.n - 5
        action = rng.choice(grafts) if len(grafts) and rng.random() < 0.6 else None
        if rng.random() < 0.1:
            action = rng.integers(env.action_space.n)  # which may be masked
        observation = ledger.step(fitting_action(env, rng) if action is None else action)[0]
