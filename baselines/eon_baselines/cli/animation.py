"""A GIF of an agent at work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from PIL import Image

from eon_baselines.agents.env_resolution import EnvResolver
from eon_baselines.agents.loading import load_agent
from eon_baselines.agents.registry import resolve_agent
from eon_baselines.display.progress import progress_bar
from eon_gym.errors.checks import real, whole
from eon_gym.files.writing import atomic, check_new_named
from eon_gym.interface import env_for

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
    """Write a GIF of an agent, and return its frame count, which is lower if a trace ends."""
    frames, fps = whole("frames", frames, 1, MAX_FRAMES), real("fps", fps, 0.1, 50)
    check_new_named(path, "the name of an animation", ".gif")
    resolver = EnvResolver(env_id, settings)
    spec = resolve_agent(agent, resolver.requested).with_wrappers(wrappers)
    resolver = resolver.for_agents([spec])
    resolver.check_settings_are_used([spec], all_act=True)
    env = env_for(spec.adapted(resolver.scenario_of(spec)), cold=False)
    env.render_mode, env.agent_name = "rgb_array", agent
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
