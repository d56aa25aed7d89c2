"""`eon-gym simulate`."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from eon_baselines.cli import options
from eon_baselines.cli.agents import named_wrappers
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import STUDY_GROUPS, with_settings
from eon_baselines.study import simulation
from eon_gym.errors import printable
from eon_gym.files.writing import check_new_named, write_csv, write_rows
from eon_gym.interface import DEFAULT_ENV

_ROWS = 10_000  # that are turned into text at once
_AGENT = "A name, a path or module:object, as for compare."


@with_settings(*STUDY_GROUPS, "Reward")
def simulate(
    agent: Annotated[str, Argument(metavar="AGENT", help=_AGENT)] = "n-dlfc",
    *,
    out: Annotated[Path | None, option("FILE", "A new CSV.", "standard output")] = None,
    requests: Annotated[int | None, option("N", "Requests to log.", "100000")] = None,
    load: Annotated[float | None, option("ERLANG", "The load.", "the network's")] = None,
    seed: Annotated[int, option("N", "The seed of the requests.")] = 0,
    wrappers: options.Wrappers = None,
    env: options.Env = None,
    settings: dict[str, Any],
) -> None:
    """Write the log of one run, with a row for each request."""
    if out is not None:
        check_new_named(out, "a log is written as CSV, so its name", ".csv")
    settings |= {"requests": requests, "load": load, "seed": seed, "env": env or DEFAULT_ENV}
    log = simulation.simulate(agent, wrappers=named_wrappers(wrappers), **settings)
    if out is None:
        write_rows(sys.stdout, [*log.columns], _rows(log))
        return
    write_csv(out, [*log.columns], _rows(log))
    rows, verb = ("events", "refused") if "kind" in log else ("requests", "blocked")
    blocked = f"{log.blocked.mean():.2%} were {verb}"
    print(f"Wrote {len(log):,} {rows} to {printable(str(out))}; {blocked}.")


def _rows(log: Any) -> Iterator[tuple[object, ...]]:
    """Yield a log's rows as cells. As in a trace, "|" parts the items of a tuple."""
    for start in range(0, len(log), _ROWS):
        part = log.iloc[start : start + _ROWS]
        columns = {name: part[name].tolist() for name in part.columns}
        for name in ("destinations", "modulations"):
            columns[name] = ["|".join(map(str, items)) for items in columns[name]]
        for name in ("cause", "action"):
            columns[name] = [one if isinstance(one, str) else None for one in columns[name]]
        yield from zip(*columns.values(), strict=True)
