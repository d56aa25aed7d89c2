"""`eon-gym plan`."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import eon_gym
from eon_baselines.cli import options
from eon_baselines.cli.settings import builder, with_settings
from eon_baselines.tables import Table
from eon_gym.files.writing import check_new
from eon_gym.network.loading import network_title
from eon_gym.planning.plans import Plan, Proof


@with_settings("Network", "Requests", "Builders")
def plan(
    method: Annotated[
        str,
        Argument(metavar="METHOD", help="A builder (n-dlfc, least-loss, ...), optimised or exact."),
    ] = "n-dlfc",
    *,
    requests: Annotated[
        str,
        Option(
            metavar="N|FILE",
            help="How many requests to draw, or a CSV of source, destinations, rate_gbps.",
        ),
    ] = "100",
    seed: Annotated[
        int, Option(metavar="N", help="The seed of the requests and of the search.")
    ] = 0,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="When the search stops.",
            show_default="30 for optimised, 60 for exact",
        ),
    ] = None,
    max_trees: Annotated[
        int | None, Option(metavar="N", help="Cap each request's trees, for exact.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the whole assignment as JSON.")
    ] = None,
    json: options.Json = False,
    settings: dict[str, Any],
) -> None:
    """Serve a fixed set of requests in the least spectrum."""
    if out is not None:
        check_new(out)
    given = int(requests) if requests.removeprefix("-").isdecimal() else requests
    result = eon_gym.plan(
        given, builder(method), seed=seed, time_limit=time_limit, max_trees=max_trees, **settings
    )
    print(json_module.dumps(result.to_dict()) if json else _table(result))
    if out is not None:
        result.save(out)


def _table(result: Plan) -> Table:
    header = ["method", "MSI", "trees per request", "total FS", "guard FS", "mean modulation"]
    row = [result.method, result.msi, f"{result.trees_per_request:.2f}", result.total_fs]
    row += [result.guard_fs, f"{result.mean_modulation:.2f}"]
    title = f"{network_title(result.settings['topology'])}, {len(result.requests)} requests"
    return Table(header, [row], title, [_verdict(result.proof)] if result.proof else [])


def _verdict(proof: Proof) -> str:
    capped = (
        f", among plans of at most {proof.max_trees} trees a request" if proof.max_trees else ""
    )
    verdict = "Proved optimal" if proof.optimal else "Not proved optimal in the time limit"
    return f"{verdict}{capped}. The lower bound on MSI is {proof.msi_lower_bound}."
