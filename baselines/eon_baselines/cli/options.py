"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from eon_baselines.agents.registry import BUILT_IN
from eon_gym.interface import DEFAULT_ENV, ENVIRONMENTS


def option(metavar: str | None, help: str, default: str = "", *names: str, **more: Any) -> Any:
    """Declare a flag. The help shows `default` in place of the parameter's own."""
    return Option(*names, metavar=metavar or None, help=help, show_default=default or True, **more)


_AGENTS = (
    "A builder (n-dlfc, least-loss, learned, ksp-ff, mscl:50:spectrum, ...), "
    f"{', '.join(BUILT_IN)}, a trained model's path, or module:object from your Python. "
    "NAME=AGENT names one, and NAME=RUN,RUN,... reports several training runs as one method."
)
_WRAPPERS = (
    "A wrapper that the models were trained behind, or their VecNormalize file. Repeat it from the "
    "innermost on. NAME= before it gives it to one agent."
)
Agents = Annotated[list[str], Argument(metavar="AGENT...", help=_AGENTS)]
Wrappers = Annotated[list[str] | None, option("MODULE:OBJECT|FILE", _WRAPPERS)]
ENV_HELP = f"One of {', '.join(ENVIRONMENTS)}."
Env = Annotated[str | None, option("ID", ENV_HELP, DEFAULT_ENV)]
Jobs = Annotated[int | None, option("N", "How many workers run side by side.", "all cores")]
Plot = Annotated[Path | None, option("FILE", "Draw to a new .png, .pdf or .svg.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of the table.")]


def check_plot(plot: Path | None) -> None:
    """Refuse a plot that could not be written, before any work is spent on it."""
    if plot is not None:
        from eon_gym.drawing.style import check_picture_path

        check_picture_path(plot)
