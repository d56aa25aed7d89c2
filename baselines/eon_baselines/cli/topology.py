"""`eon-gym topology`."""

import json as json_module
import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument

from eon_baselines.cli import options
from eon_baselines.cli.options import option
from eon_gym import AssumptionWarning, InputError
from eon_gym.errors import printable
from eon_gym.files.writing import check_new_named
from eon_gym.interface import DEFAULT_ENV, scenario_for
from eon_gym.network.loading import network_title, save_topology
from eon_gym.optics.reach import share_beyond_reach


def topology(
    source: Annotated[
        str | None, Argument(metavar="NAME|FILE", help="A file, or a bundled name.")
    ] = None,
    preset: Annotated[str | None, option("NAME", "Take its network, reach and load.")] = None,
    link_km: Annotated[float | None, option("KM", "Of links that have no length.")] = None,
    coordinates: Annotated[bool, option("", "Work out missing lengths from coordinates.")] = True,
    out: Annotated[Path | None, option("FILE", "Convert it to a CSV of links.")] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Show how a topology is read, and convert or draw it."""
    if source is None and preset is None:
        raise InputError("Name a topology, or a --preset.")
    options.check_plot(plot)
    if out is not None:
        check_new_named(out, "a topology is written as CSV, so its name", ".csv")
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):  # listed below
        settings = {"topology": source, "link_km": link_km, "coordinates": coordinates}
        scenario = scenario_for(DEFAULT_ENV, settings | {"preset": preset})
    network = scenario.topology
    facts = {
        "name": network_title(network.name),
        "file_format": network.format,
        "nodes": len(network.nodes),
        "fibre_pairs": len(network.links) // 2,
        "total_km": round(sum(network.lengths_km) / 2, 6),
        "diameter_km": round(network.diameter_km, 6),
        "share_beyond_reach": share_beyond_reach(network, scenario.optics),
        "default_load": scenario.load,
    }
    if json:
        print(json_module.dumps({"format": 1, **facts, "assumptions": network.assumptions}))
    else:
        reach = "preset's" if preset else "default"
        lines = [
            f"{facts['name']}, read as {network.format}",
            f"nodes         {facts['nodes']}",
            f"links         {facts['fibre_pairs']} fibre pairs, {facts['total_km']:,.0f} km in all",
            f"diameter      {network.diameter_km:,.0f} km",
            f"beyond reach  {facts['share_beyond_reach']:.1%} of node pairs, at the {reach} reach",
            f"default load  {scenario.load:g} Erlang",
            *(f"assumed       {assumption}" for assumption in network.assumptions or ["nothing"]),
        ]
        print("\n".join(map(printable, lines)))
    if out is not None:
        save_topology(network, out)
    if plot:
        from eon_gym.drawing.network import topology_figure
        from eon_gym.drawing.style import save_figure

        save_figure(topology_figure(network), plot)
