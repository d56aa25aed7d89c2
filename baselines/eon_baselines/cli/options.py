"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Agents = Annotated[
    list[str],
    Argument(
        metavar="AGENT...",
        help="A builder (n-dlfc, least-loss, learned, ...), random, min-cost, pretrained, "
        "the path of a trained model, or module:object from your Python. NAME=AGENT names one, "
        "and NAME=RUN,RUN,... reports several training runs as one method.",
    ),
]
Wrappers = Annotated[
    list[str] | None,
    Option(
        metavar="MODULE:OBJECT|FILE",
        help="A wrapper that the models were trained behind, or their VecNormalize file. Repeat "
        "it from the innermost on. NAME= before it gives it to one agent.",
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
Jobs = Annotated[
    int | None,
    Option(metavar="N", help="How many workers run side by side.", show_default="all cores"),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
]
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
