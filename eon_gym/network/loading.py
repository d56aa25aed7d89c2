"""`load_topology`, and the bundled networks."""

import csv
import dataclasses
import functools
import os
from pathlib import Path
from typing import Any

from eon_gym.errors import InputError, quote, unknown, warn_once
from eon_gym.errors.checks import flag, positive
from eon_gym.errors.limits import MAX_LINK_KM
from eon_gym.files.writing import write_csv
from eon_gym.network.assembly import assemble
from eon_gym.network.checking import checked
from eon_gym.network.formats import read_file
from eon_gym.network.formats.graph import read_graph
from eon_gym.network.topology import Topology

#: Each bundled network, with a load in Erlang at which N-DLFC blocks 5 to 10% of what is in reach.
BUNDLED_LOADS = {
    "nsfnet": 250.0,
    "dt14": 430.0,
    "usb28": 250.0,
    "usnet24": 440.0,
    "usnet24-long": 410.0,
    "cost239": 500.0,
    "jpn48": 360.0,
    "six-node": 240.0,
}
_DATA = Path(__file__).parent / "data"

TopologySource = Any  # a bundled name, a path, a NetworkX graph or a Topology


def load_topology(
    source: TopologySource, *, link_km: float | None = None, coordinates: bool = True
) -> Topology:
    """Load a bundled network, a topology file or a NetworkX graph.

    Each assumption made in reading it is given once as an `AssumptionWarning`, and kept in
    `Topology.assumptions`.

    Args:
        source: A bundled name such as "nsfnet", the path of a file in any known file format, a
            NetworkX graph, or a `Topology`, which is only checked.
        link_km: The length of links that have neither a length nor coordinates. It also overrules
            coordinates that look like a drawing grid.
        coordinates: Whether missing lengths may be worked out from the nodes' coordinates.

    Returns:
        The network, with two directed links for each fibre pair.

    Raises:
        InputError: If an argument is invalid, the name is unknown, the file is unreadable or
            malformed, a link's length cannot be found, or the network is over a size limit.
    """
    if link_km is not None:
        link_km = positive("link_km", link_km, MAX_LINK_KM)
    flag("coordinates", coordinates)
    if isinstance(source, Topology):
        return checked(source)
    if isinstance(source, str) and source in BUNDLED_LOADS:
        return _bundled(source)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser() if str(source).startswith("~/") else Path(source)
        if str(source) == path.stem and not os.path.lexists(path):
            raise InputError(f"{unknown('topology', source, BUNDLED_LOADS)} No file has that name.")
        topology = assemble(read_file(path), path.name, link_km, coordinates)
    elif hasattr(source, "is_directed"):
        name = str(source.name or "graph")
        topology = assemble(read_graph(source, name, "networkx"), name, link_km, coordinates)
    else:
        raise InputError(f"A topology is a name, a path or a NetworkX graph, not {quote(source)}.")
    for assumption in topology.assumptions:
        warn_once(f"{topology.name}: {assumption}.")
    return topology


@functools.cache
def _bundled(name: str) -> Topology:
    topology = assemble(read_file(_DATA / f"{name}.csv"), name, None)
    positions = {}
    if (nodes := _DATA / f"{name}.nodes.csv").exists():
        rows = csv.DictReader(nodes.read_text("utf-8").splitlines())
        positions = {int(row["node"]): (float(row["lon"]), float(row["lat"])) for row in rows}
    return dataclasses.replace(topology, format="bundled", positions=positions)


def bundled_name(topology: Topology) -> str | None:
    """Return the topology's name if it is a bundled network, or else None."""
    return (
        topology.name if topology.format == "bundled" and topology.name in BUNDLED_LOADS else None
    )


def network_title(name: str) -> str:
    """Return a topology's name for display, marking the bundled one that is not real."""
    return f"{name} (constructed)" if name == "six-node" else name


def save_topology(topology: Topology, path: Path) -> None:
    """Write a `source,target,length_km` file. A node with no link is listed as its own link."""
    rows = [
        (u, v, km)
        for (u, v), km in zip(topology.links, topology.lengths_km, strict=True)
        if topology.index(u) < topology.index(v)
    ]
    linked = {u for u, _ in topology.links}
    rows += [(node, node, 0.0) for node in topology.nodes if node not in linked]
    text = ([n if type(n) is int else str(n) for n in row[:2]] + [row[2]] for row in rows)
    write_csv(path, ("source", "target", "length_km"), text)
