"""`eon-gym compare`."""

from typing import Annotated, Any

from typer import Option

from eon_baselines.cli import options, output
from eon_baselines.cli.agents import named_agents, named_wrappers
from eon_baselines.cli.settings import numbers, with_settings
from eon_baselines.study import comparison
from eon_baselines.study.reports.comparison import BREAKDOWNS
from eon_baselines.study.setup import DEFAULT_ENV
from eon_gym.errors import one_of


@with_settings()
def compare(
    agents: options.Agents,
    *,
    load: Annotated[
        str | None,
        Option(metavar="ERLANG,...", help="One load, or a sweep.", show_default="the network's"),
    ] = None,
    requests: options.Requests = None,
    seeds: options.Seeds = None,
    seed: options.FirstSeed = 0,
    reference: Annotated[
        str, Option(metavar="AGENT", help="Report paired differences from this agent.")
    ] = "n-dlfc",
    by: Annotated[
        str | None, Option(metavar="group-size|cause", help="Break the table's blocking down.")
    ] = None,
    wrappers: options.Wrappers = None,
    env: options.Env = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.StudyFolder = None,
    plot: options.Plot = None,
    json: options.Json = False,
    csv: options.Csv = False,
    latex: options.Latex = False,
    settings: dict[str, Any],
) -> None:
    """Compare agents on the same requests, with 95% intervals."""
    form = output.chosen_form(json, csv, latex)
    output.check_plot(plot)
    if by is not None:
        one_of("breakdown", by, BREAKDOWNS)
    report = comparison.compare(
        named_agents(agents),
        wrappers=named_wrappers(wrappers),
        env=env or DEFAULT_ENV,
        load=None if load is None else numbers("--load", load),
        requests=requests,
        seeds=seeds,
        seed=seed,
        reference=reference,
        jobs=jobs,
        out=out,
        scheduler=scheduler,
        progress=True,
        **settings,
    )
    output.show_report(report, form, plot, by=by)
