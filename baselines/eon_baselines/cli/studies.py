"""`eon-gym compare` and `eon-gym capacity`."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from eon_baselines.cli import options
from eon_baselines.cli.agents import named_agents, named_wrappers
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import (
    STUDY_GROUPS,
    Command,
    numbers,
    parameters,
    signed,
    swept_values,
    with_settings,
)
from eon_baselines.study import carried_load, comparison
from eon_baselines.study.reports.measures import BREAKDOWNS, MEASURES, breakdown_named
from eon_gym import InputError
from eon_gym.errors import quote
from eon_gym.errors.checks import one_of
from eon_gym.interface import DEFAULT_ENV

_OUT = "Keep each finished run here, and do only those that are missing."
_USUAL = "n-dlfc; ksp-ff on a preset"
_SWEEP = "Vary a setting, as in alpha=0,0.12,0.2. Repeat it for a grid. ; parts values with commas."
_COLUMNS = "The measures to show, such as blocking,utilisation. --plot draws the first."
#: The keywords of a report's table, or of its plot.
Form = dict[str, Any]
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

    def run(study: Callable[..., Any], form: Form, drawn: Form, **own: Any) -> None:
        if (json or csv) and (name := next((one for one in form if one != "by"), None)):
            raise InputError(f"--{name} shapes a table, and --json and --csv give all the results.")
        report = study(named_agents(agents), wrappers=named_wrappers(wrappers), **shared, **own)
        table = report.to_csv if csv else report.to_latex if latex else report.to_text
        print(report.to_json() if json else table(**form).rstrip())
        if plot:  # last, so that nothing is lost if it cannot be written
            report.plot(plot, **drawn)

    return run


def _with_study_flags(command: Command) -> Command:
    """Add the flags that all studies share, and pass the command the `Run` they describe."""
    (agents, *shared), own = parameters(_study, but=""), parameters(command, but="run")

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        chosen = {one.name: arguments.pop(one.name) for one in own}
        command(_study(**arguments), **chosen)

    return signed(run, [agents, *own, *shared])


@with_settings(*STUDY_GROUPS, "Reward")
@_with_study_flags
def compare(
    run: Run,
    *,
    load: Annotated[str | None, option("ERLANG,...", "One, or several.", "the network's")] = None,
    reference: Annotated[
        str | None, option("AGENT", "Report paired differences from it.", _USUAL)
    ] = None,
    by: Annotated[str | None, option("|".join(BREAKDOWNS), "Break the results down.")] = None,
    sweep: Annotated[list[str] | None, option("SETTING=VALUE,...", _SWEEP)] = None,
    columns: Annotated[str | None, option("NAME,...", _COLUMNS)] = None,
    wide: Annotated[bool, Option("--wide", help="Put agents down and points across.")] = False,
) -> None:
    """Compare agents on the same requests, with 95% intervals."""
    measures = MEASURES if by is None else breakdown_named(by).measures
    shown = columns and [one_of("column", one.strip(), measures) for one in columns.split(",")]
    form = {name: one for name, one in (("by", by), ("columns", shown), ("wide", wide)) if one}
    drawn = {"y": shown[0]} if shown and not by else {}
    loads = None if load is None else numbers("--load", load)
    run(comparison.compare, form, drawn, load=loads, reference=reference, sweep=_sweep(sweep or []))


def _sweep(arguments: list[str]) -> dict[str, list[object]]:
    """Parse each --sweep into a setting's name and its values."""
    sweep: dict[str, list[object]] = {}
    for text in arguments:
        name, equals, values = text.partition("=")
        if not equals:
            raise InputError(f"--sweep {quote(text)} has no values. Write alpha=0,0.12,0.2.")
        if (name := name.strip().replace("-", "_")) in sweep:
            raise InputError(f"--sweep names {name} twice. Give all its values at once.")
        sweep[name] = swept_values(name, values)
    return sweep


@with_settings()
@_with_study_flags
def capacity(
    run: Run,
    *,
    target: Annotated[float, option("SHARE", "The share of requests blocked; 0.01 is 1%.")] = 0.01,
    ceiling: Annotated[bool, option("", "Estimate the load that no policy can pass.")] = True,
    load: Annotated[float | None, option("ERLANG", "Where to start.", "the network's")] = None,
) -> None:
    """Find the load that each agent carries at a blocking target."""
    run(carried_load.capacity, {}, {}, target=target, ceiling=ceiling, load=load)
