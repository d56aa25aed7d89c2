import gymnasium as gym
import numpy as np
import pytest

from eon_baselines import load_agent
from helpers import CROWDED, INSERTION, SELECTION, fitting_action


@pytest.mark.parametrize("settings", [{}, CROWDED, {"topology": "usb28"}])
def test_n_dlfc_builds_and_blocks_the_same_in_both_environments(settings):
    whole, stepwise = gym.make(SELECTION, **settings), gym.make(INSERTION, **settings)
    agent, blocked = load_agent("n-dlfc", stepwise), 0
    whole.reset(seed=5)
    observation, _ = stepwise.reset(seed=5)
    for _ in range(400):
        expected, info = whole.unwrapped.candidates[0], {"request_done": False}
        while not info["request_done"]:
            action, _ = agent.predict(observation)
            forest = stepwise.unwrapped.candidates[action]
            observation, reward, _, _, info = stepwise.step(action)
            assert info["request_done"] or reward == 0
        assert (forest, reward) == (expected, whole.step(0)[1])
        blocked += info["blocked"]
    assert blocked > 0


def test_offers_differ_come_cheapest_first_and_show_what_they_add():
    env, rng = gym.make(INSERTION, observation="dict"), np.random.default_rng(0)
    core, (observation, _) = env.unwrapped, env.reset(seed=0)
    for _ in range(200):
        part = {name: observation["features"][at] for name, at in core.observation_layout.items()}
        offers = {action: one for action, one in enumerate(core.candidates) if one}
        so_far = {link for tree in core.forest.trees for link in tree.links}
        assert {
            core.topology.links[at] for at in np.flatnonzero(observation["forest_links"])
        } == so_far
        if not part["placing"]:
            km = core.topology.distances_km[core.request.source - 1]
            waiting = np.flatnonzero(part["waiting_destinations"])
            assert np.flatnonzero(part["next_destination"]) == min(waiting, key=km.__getitem__)
            assert len(set(offers.values())) == len(offers)
            assert (
                np.diff([part["priced_cost"][action] for action in offers if action]) > -1e-6
            ).all()
            for action, forest in offers.items():
                added = forest.cost - core.forest.cost
                assert part["cost"][action] == pytest.approx(added / (added + 32))
        observation, *_ = env.step(fitting_action(env, rng))


def test_on_an_empty_network_placements_go_from_first_fit_to_last_fit():
    env = gym.make(INSERTION, max_destinations=1, warm_up=0)
    env.reset(seed=0)
    env.step(0)
    trees = [forest.trees[0] for forest in env.unwrapped.candidates[:-1]]
    assert (trees[0].first_slot, trees[1].first_slot) == (0, 0)
    assert trees[7].first_slot + trees[7].width == 358
