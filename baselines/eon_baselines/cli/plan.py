"""`eon-gym plan`."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import eon_gym
from eon_baselines.cli import options
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import builder, with_settings
from eon_baselines.display.tables import Table
from eon_gym import Plan, Proof
from eon_gym.files.writing import check_new
from eon_gym.network.loading import network_title

_METHOD = "A builder (n-dlfc, least-loss, ...), optimised or exact."
_REQUESTS = "How many requests to draw, or a CSV of source, destinations, rate_gbps."


@with_settings("Network", "Requests", "Builders")
def plan(
    method: Annotated[str, Argument(metavar="METHOD", help=_METHOD)] = "n-dlfc",
    *,
    requests: Annotated[str, option("N|FILE", _REQUESTS)] = "100",
    seed: Annotated[int, option("N", "The seed of the requests and of the search.")] = 0,
    time_limit: Annotated[float | None, option("SECONDS", "To search.", "30; 60 for exact")] = None,
    max_trees: Annotated[int | None, option("N", "Cap each request's trees, for exact.")] = None,
    out: Annotated[Path | None, option("FILE", "Write the whole assignment as JSON.")] = None,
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
    """Say whether the plan was proved optimal, and give the lower bound."""
    capped = (
        f", among plans of at most {proof.max_trees} trees a request" if proof.max_trees else ""
    )
    verdict = "Proved optimal" if proof.optimal else "Not proved optimal in the time limit"
    return f"{verdict}{capped}. The lower bound on MSI is {proof.msi_lower_bound}."
