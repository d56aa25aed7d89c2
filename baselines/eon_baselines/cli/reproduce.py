"""`eon-gym reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from eon_baselines.cli import options
from eon_baselines.cli.options import option
from eon_gym.errors import printable


def reproduce(
    out: Annotated[Path, option("FOLDER", "A new folder.")] = Path("reproduction"),
    quick: Annotated[bool, Option("--quick", help="Small samples, to see that it runs.")] = False,
    part: Annotated[str, option("NAME", "paper, benchmarks, physical, bands or all.")] = "all",
    jobs: options.Jobs = None,
) -> None:
    """Run the paper's study and the other published ones again."""
    from eon_baselines.reproduction import report

    for table in report.reproduce(out, part, quick, jobs):
        print(table, end="\n\n")
    print(f"The report, its tables and its figures are in {printable(str(out))}.")
