"""`eon-gym forest`."""

import json as json_module
from dataclasses import asdict
from typing import Annotated, Any

from typer import Argument

from eon_baselines.cli import options
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import builder, with_settings
from eon_baselines.tables import Table
from eon_gym import LightForest, Request, build_forest
from eon_gym.interface import DEFAULT_ENV, scenario_for
from eon_gym.interface.tools import format_name, network_title


@with_settings("Network")
def forest(
    methods: Annotated[
        list[str] | None,
        Argument(
            metavar="METHOD...",
            help="Builders, such as least-loss or learned. An agent that picks "
            "among forests, such as pretrained, is not one.",
            show_default="n-dlfc minimum",
        ),
    ] = None,
    *,
    source: Annotated[str, option("NODE", "The request's source.")],
    destinations: Annotated[str, option("NODE,...", "Its destinations.")],
    rate_gbps: Annotated[float, option("RATE", "Its rate, in Gb/s.")] = 100,
    plot: options.Plot = None,
    json: options.Json = False,
    settings: dict[str, Any],
) -> None:
    """Show builders' forests for one request, on an empty network."""
    options.check_plot(plot)
    scenario = scenario_for(DEFAULT_ENV, settings | {"load": 1})  # so that none is sought
    topology = scenario.topology
    optics: dict[str, Any] = vars(scenario.optics) | {"max_rate_gbps": scenario.max_rate_gbps}
    names = [source, *destinations.split("|" if "|" in destinations else ",")]
    nodes = [topology.nodes[topology.index(name.strip())] for name in names]
    request = Request(nodes[0], tuple(nodes[1:]), rate_gbps)
    forests = {
        method: build_forest(topology, request, builder(method), **optics)
        for method in methods or ("n-dlfc", "minimum")
    }
    if json:
        found = {name: one and {"cost": one.cost, **asdict(one)} for name, one in forests.items()}
        print(json_module.dumps({"format": 1, "forests": found}))
    else:
        header = ["method", "serves", "links", "modulation", "slots", "tree FS", "forest FS"]
        rows = [row for name, one in forests.items() for row in _rows(name, one)]
        print(Table(header, rows, f"{network_title(topology.name)}: {request}", text_columns=4))
    if plot:
        from eon_gym.interface.drawing import forests_figure, save_figure

        save_figure(forests_figure(topology, request, forests), plot)


def _rows(name: str, found: LightForest | None) -> list[list[object]]:
    if found is None:
        return [[name, "blocked: out of reach, or too few slots", *[""] * 5]]
    return [
        [
            "" if number else name,
            ", ".join(map(str, tree.destinations)),
            " ".join(f"{u}→{v}" for u, v in tree.links),
            format_name(tree.modulation),
            f"{tree.first_slot}–{tree.first_slot + tree.width - 1}",
            tree.cost,
            "" if number else found.cost,
        ]
        for number, tree in enumerate(found.trees)
    ]
