"""A GIF of an agent at work."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PIL import Image

from eon_baselines.agents.loading import load_agent
from eon_baselines.agents.naming import identify
from eon_baselines.agents.provenance import as_trained
from eon_baselines.progress import progress_bar
from eon_baselines.study.setup import Setup
from eon_baselines.study.trial import observation_for
from eon_gym.envs.env import envs_around
from eon_gym.envs.kinds import SelectionEngine
from eon_gym.errors import real, whole
from eon_gym.files.writing import atomic, check_new_named

MAX_FRAMES = 2_000


def write_gif(
    path: Path,
    agent: str,
    wrappers: Any,
    env_id: str,
    settings: Mapping[str, Any],
    frames: int,
    fps: float,
    seed: int,
) -> int:
    """Returns the number of frames, which is less than asked if a trace ends."""
    frames, fps = whole("frames", frames, 1, MAX_FRAMES), real("fps", fps, 0.1, 50)
    check_new_named(path, "the name of an animation", ".gif")
    setup = Setup.of(env_id, settings)
    player = as_trained(identify(agent, setup.engine_class), wrappers)
    changes: dict[str, Any] = {"observation": observation_for(setup, player)}
    if player.builder is not None and setup.engine_class is SelectionEngine:
        changes |= {"candidates": [player.builder], "warm_up_rule": player.builder}
    setup = dataclasses.replace(setup, settings=dataclasses.replace(setup.settings, **changes))
    (env,) = envs_around(setup.engine())
    env.render_mode = "rgb_array"
    policy, images = load_agent(agent, env, seed=whole("seed", seed, 0), wrappers=wrappers), []
    observation, _ = env.reset(seed=seed)
    with progress_bar("Frames", frames, shown=True) as bar:
        for _ in range(frames):
            observation, _, _, truncated, _ = env.step(policy.predict(observation)[0])
            frame: Any = env.render()
            images.append(Image.fromarray(frame).quantize())
            bar.advance()
            if truncated:
                break
    with atomic(path) as temporary:
        images[0].save(
            temporary, "GIF", save_all=True, append_images=images[1:], duration=1000 / fps, loop=0
        )
    return len(images)
