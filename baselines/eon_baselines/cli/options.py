"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eon_gym.errors import InputError

Agents = Annotated[
    list[str],
    Argument(
        metavar="AGENT...",
        help="A builder (n-dlfc, least-loss, learned, ...), random, min-cost, pretrained, "
        "or the path of a trained model.",
    ),
]
Env = Annotated[
    str | None,
    Option(
        metavar="ID",
        help="EONMulticast-v0 or EONMulticastInsertion-v0.",
        show_default="EONMulticast-v0",
    ),
]
Requests = Annotated[
    int | None, Option(metavar="N", help="Requests counted for each seed.", show_default="100000")
]
Seeds = Annotated[int | None, Option(metavar="N", help="How many seeds.", show_default="10")]
FirstSeed = Annotated[int, Option(metavar="N", help="The first seed.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Workers.", show_default="all cores")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
StudyFolder = Annotated[
    Path | None,
    Option(
        metavar="FOLDER", help="Keep each finished run here, and do only those that are missing."
    ),
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw to a new .png, .pdf or .svg.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of the table.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV in place of the table.")]
Latex = Annotated[bool, Option("--latex", help="Print LaTeX in place of the table.")]


def check_outputs(plot: Path | None, *forms: bool) -> None:
    """Refuse outputs that would fail, before the work that they are for."""
    if sum(forms) > 1:
        raise InputError("Choose one of --json, --csv and --latex. --out writes all three.")
    if plot is not None:
        from eon_gym.drawing.style import check_picture_path

        check_picture_path(plot)
