"""`eon-gym render`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from eon_baselines.cli import options
from eon_baselines.cli.agents import named_wrappers
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import with_settings
from eon_gym.errors import printable
from eon_gym.interface import DEFAULT_ENV, settings_class


@with_settings()
def render(
    agent: Annotated[
        str | None,
        Argument(
            metavar="AGENT",
            help="A name, a path or module:object, as for compare.",
            show_default="the environment's hand rule",
        ),
    ] = None,
    *,
    out: Annotated[Path, option("FILE", "The new GIF.")] = Path("eon-gym.gif"),
    frames: Annotated[int, option("N", "Steps to show, one a frame.")] = 30,
    fps: Annotated[float, option("N", "Frames a second.")] = 1.5,
    load: Annotated[float | None, option("ERLANG", "The load.", "the network's")] = None,
    seed: Annotated[int, option("N", "The seed of the requests.")] = 0,
    wrappers: options.Wrappers = None,
    env: options.Env = None,
    settings: dict[str, Any],
) -> None:
    """Write a GIF of an agent at work."""
    from eon_baselines.cli.animation import write_gif

    env, settings = env or DEFAULT_ENV, settings | {"load": load}
    agent = agent or settings_class(env).hand_rule
    written = write_gif(out, agent, named_wrappers(wrappers), env, settings, frames, fps, seed)
    print(f"Wrote {written} frames to {printable(str(out))}.")
