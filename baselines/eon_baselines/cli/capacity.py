"""`eon-gym capacity`."""

from typing import Annotated, Any

from typer import Option

from eon_baselines.cli import options, output
from eon_baselines.cli.agents import named_agents, named_wrappers
from eon_baselines.cli.settings import with_settings
from eon_baselines.study import carried_load
from eon_baselines.study.setup import DEFAULT_ENV


@with_settings()
def capacity(
    agents: options.Agents,
    *,
    target: Annotated[
        float, Option(metavar="SHARE", help="The share of requests blocked; 0.01 is 1%.")
    ] = 0.01,
    ceiling: Annotated[
        bool, Option(help="Estimate the load that no policy can pass, as by default.")
    ] = True,
    load: Annotated[
        float | None,
        Option(metavar="ERLANG", help="Where to start looking.", show_default="the network's"),
    ] = None,
    requests: options.Requests = None,
    seeds: options.Seeds = None,
    seed: options.FirstSeed = 0,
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
    """Find the load that each agent carries at a blocking target."""
    form = output.chosen_form(json, csv, latex)
    output.check_plot(plot)
    sampling: dict[str, Any] = {"requests": requests, "seeds": seeds, "seed": seed, "load": load}
    running: dict[str, Any] = {"jobs": jobs, "out": out, "scheduler": scheduler, "progress": True}
    report = carried_load.capacity(
        named_agents(agents),
        wrappers=named_wrappers(wrappers),
        target=target,
        ceiling=ceiling,
        env=env or DEFAULT_ENV,
        **sampling | running | settings,
    )
    output.show_report(report, form, plot)
