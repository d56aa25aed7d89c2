"""`eon-gym compare` and `eon-gym capacity`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from eon_baselines.cli import options
from eon_baselines.cli.agents import named_agents, named_wrappers
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import Command, numbers, parameters, signed, with_settings
from eon_baselines.study import carried_load, comparison
from eon_baselines.study.reports.comparison import BREAKDOWNS
from eon_gym import InputError
from eon_gym.errors.checks import one_of
from eon_gym.interface import DEFAULT_ENV

_OUT = "Keep each finished run here, and do only those that are missing."
_USUAL = "n-dlfc; ksp-ff on a preset"
#: Runs a study's function with the shared flags and more keywords, and shows its report.
Run = Callable[..., None]


def _study(
    agents: options.Agents,
    *,
    requests: Annotated[
        int | None, option("N", "Requests counted for each seed.", "100000")
    ] = None,
    seeds: Annotated[int | None, option("N", "How many seeds.", "10")] = None,
    seed: Annotated[int, option("N", "The first seed.")] = 0,
    wrappers: options.Wrappers = None,
    env: options.Env = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[str | None, option("ADDRESS", "A Dask cluster's tcp://HOST:PORT.")] = None,
    out: Annotated[Path | None, option("FOLDER", _OUT)] = None,
    plot: options.Plot = None,
    json: options.Json = False,
    csv: Annotated[bool, Option("--csv", help="Print CSV in place of the table.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print LaTeX in place of the table.")] = False,
    settings: dict[str, Any],
) -> Run:
    """Declare the flags that studies share, and return a function that runs a study with them."""
    if json + csv + latex > 1:
        raise InputError("Choose one of --json, --csv and --latex. --out writes all three.")
    options.check_plot(plot)
    shared = settings | {"requests": requests, "seeds": seeds, "seed": seed, "progress": True}
    shared |= {"env": env or DEFAULT_ENV, "jobs": jobs, "scheduler": scheduler, "out": out}

    def run(study: Callable[..., Any], *by: str | None, **own: Any) -> None:
        report = study(named_agents(agents), wrappers=named_wrappers(wrappers), **shared, **own)
        table = report.to_csv if csv else report.to_latex if latex else report.to_text
        print(report.to_json() if json else table(*by).rstrip())
        if plot:  # last, so that nothing is lost if it cannot be written
            report.plot(plot)

    return run


def _with_study_flags(command: Command) -> Command:
    """Add the flags that all studies share, and pass the command the `Run` they describe."""
    (agents, *shared), own = parameters(_study, but=""), parameters(command, but="run")

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        chosen = {one.name: arguments.pop(one.name) for one in own}
        command(_study(**arguments), **chosen)

    return with_settings()(signed(run, [agents, *own, *shared]))


@_with_study_flags
def compare(
    run: Run,
    *,
    load: Annotated[str | None, option("ERLANG,...", "One, or a sweep.", "the network's")] = None,
    reference: Annotated[
        str | None, option("AGENT", "Report paired differences from it.", _USUAL)
    ] = None,
    by: Annotated[str | None, option("|".join(BREAKDOWNS), "Break blocking down.")] = None,
) -> None:
    """Compare agents on the same requests, with 95% intervals."""
    by = None if by is None else one_of("breakdown", by, BREAKDOWNS)
    loads = None if load is None else numbers("--load", load)
    run(comparison.compare, by, load=loads, reference=reference)


@_with_study_flags
def capacity(
    run: Run,
    *,
    target: Annotated[float, option("SHARE", "The share of requests blocked; 0.01 is 1%.")] = 0.01,
    ceiling: Annotated[bool, option("", "Estimate the load that no policy can pass.")] = True,
    load: Annotated[float | None, option("ERLANG", "Where to start.", "the network's")] = None,
) -> None:
    """Find the load that each agent carries at a blocking target."""
    run(carried_load.capacity, target=target, ceiling=ceiling, load=load)
