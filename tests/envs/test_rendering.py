import gymnasium as gym
import numpy as np
import pytest
from matplotlib import pyplot

from helpers import CROWDED, IDS, SELECTION, SESSION, network


@pytest.mark.parametrize("env_id", IDS)
def test_a_frame_shows_the_forest_that_was_chosen(env_id):
    env = gym.make(env_id, render_mode="rgb_array", warm_up=0)
    env.reset(seed=0)
    before = env.render()
    env.step(0)
    after = env.render()
    first_trees_colour = (0x00, 0x72, 0xB2)
    assert (before.shape, before.dtype) == ((384, 960, 3), np.uint8)
    assert not (before == first_trees_colour).all(axis=2).any()
    for half in np.split(after, 2, axis=1):
        assert (half == first_trees_colour).all(axis=2).any()


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_names_stay_text(mode):
    topology = network((r"$\frac{$", "\x1b[31m", 100))
    env = gym.make(SELECTION, topology=topology, load=1, render_mode=mode)
    env.reset(seed=0)
    env.step(0)
    shown = env.render()
    assert shown.any() if mode == "rgb_array" else "\x1b" not in shown and "tree 1" in shown


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_human_opens_one_figure_and_close_shuts_it():
    pyplot.switch_backend("agg")
    env = gym.make(SELECTION, render_mode="human", **CROWDED)
    env.reset(seed=0)
    env.step(0)
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()


@pytest.mark.extra("video")
def test_record_video_writes_a_film(folder):
    env = gym.make(SELECTION, render_mode="rgb_array", episode_length=3, **CROWDED)
    env = gym.wrappers.RecordVideo(env, "films", lambda _: True, disable_logger=True)
    env.reset(seed=0)
    for _ in range(3):
        env.step(0)
    env.close()
    assert (folder / "films" / "rl-video-episode-0.mp4").stat().st_size > 5000


def test_a_frame_names_the_agent_and_its_choice_and_counts_the_blocked():
    env = gym.make(SELECTION, render_mode="ansi", warm_up=0)
    env.unwrapped.agent_name = "mine"
    env.reset(seed=0)
    for action in (0, 15, 0, 11):
        env.step(action)
    assert env.render().endswith("mine chose least-loss; 1 of 4 blocked so far (25.0%)\n")


@pytest.mark.parametrize(("shared", "rows"), [(False, 1), (True, 2)])
def test_a_shared_block_shows_in_both_directions(shared, rows):
    settings = {"topology": network(("a", "b", 100)), "load": 1, "warm_up": 0}
    env = gym.make(SELECTION, render_mode="ansi", shared_spectrum=shared, **settings)
    env.reset(seed=0)
    env.step(0)
    assert env.render().count("|1") == rows


def test_a_protected_arrival_shows_its_whole_cost_and_its_core():
    settings = {"topology": "dt14", "load": 10, "cores": 2, "join_rate": 0, "warm_up": 0}
    env = gym.make(SESSION, protection="dedicated", render_mode="ansi", **settings)
    env.reset(seed=0)
    cost = env.step(0)[4]["cost"]
    title, tree, *_ = env.render().splitlines()
    assert f": {cost} FS, " in title
    assert "core 0" in tree
