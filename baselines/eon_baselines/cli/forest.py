"""`eon-gym forest`."""

import json as json_module
from typing import Annotated, Any

from typer import Argument

from eon_baselines.cli import options
from eon_baselines.cli.options import option
from eon_baselines.cli.settings import builder, nodes, with_settings
from eon_baselines.display.tables import Table
from eon_gym import LightForest, Request, build_forest
from eon_gym.forests.light_forest import tree_as_json
from eon_gym.interface import DEFAULT_ENV, scenario_for
from eon_gym.network.loading import network_title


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
    scenario = scenario_for(DEFAULT_ENV, settings | {"load": 1})  # skips calibrating a load
    topology = scenario.topology
    optics: dict[str, Any] = dict(scenario.optics.keywords(), max_rate_gbps=scenario.max_rate_gbps)
    names = [source.strip(), *nodes("--destinations", destinations)]
    labels = [topology.nodes[topology.index(name)] for name in names]
    request = Request(labels[0], tuple(labels[1:]), rate_gbps)
    usual = "n-dlfc", "priced" if scenario.optics.beyond_reach else "minimum"
    forests = {
        method: build_forest(topology, request, builder(method), **optics)
        for method in methods or usual
    }
    named, has_cores = scenario.optics.has_own_fibre, scenario.optics.core_layout.count > 1
    if json:
        found = {
            name: one
            and {"cost": one.cost, "trees": [tree_as_json(tree, named) for tree in one.trees]}
            for name, one in forests.items()
        }
        version = 3 if named else 2 if scenario.optics.fibre else 1
        print(json_module.dumps({"format": version, "forests": found}))
    else:
        header = ["method", "serves", "links", "modulation", "slots", "tree FS", "forest FS"]
        rows = [row for name, one in forests.items() for row in _rows(name, one, has_cores)]
        header[1] += " (SNR, dB)" * bool(scenario.optics.fibre)
        print(Table(header, rows, f"{network_title(topology.name)}: {request}", text_columns=4))
    if plot:
        from eon_gym.drawing.network import forests_figure
        from eon_gym.drawing.style import save_figure

        save_figure(forests_figure(topology, request, forests, has_cores), plot)


def _rows(name: str, found: LightForest | None, has_cores: bool) -> list[list[object]]:
    """Return a table row for each tree of a forest, or one row that says it was blocked."""
    if found is None:
        return [[name, "blocked: no forest is allowed and fits", *[""] * 5]]
    return [
        [
            "" if number else name,
            ", ".join(
                f"{node} ({tree.snr_db[node]:.2f})" if tree.snr_db else str(node)
                for node in tree.destinations
            ),
            " ".join(f"{u}→{v}" for u, v in tree.links),
            tree.modulation_name,
            f"{tree.first_slot}–{tree.first_slot + tree.width - 1}"
            + f", core {tree.core}" * has_cores
            + f", {tree.band}" * bool(tree.band),
            tree.cost,
            "" if number else found.cost,
        ]
        for number, tree in enumerate(found.trees)
    ]
