"""Readers of networks and their demands, one to a module. The content picks one, never the name."""

from pathlib import Path

from eon_gym.files.text import encoding_warnings, error_at
from eon_gym.network.formats import (
    connected_nodes,
    dimacs,
    edge_dicts,
    flexgridsim,
    gml,
    gnpy,
    gnpy_workbook,
    graphml,
    net2plan,
    node_link,
    properties,
    repetita,
    simeon,
    sndlib_native,
    sndlib_xml,
    snets,
    tabular,
    topology_bench,
)
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import Demands, RawTopology

#: The first that recognises a file reads it.
FORMATS: tuple[FileFormat, ...] = (
    *(gnpy_workbook.FORMAT, topology_bench.FORMAT),
    *(gnpy.FORMAT, snets.FORMAT, connected_nodes.FORMAT, node_link.FORMAT),
    *(graphml.FORMAT, sndlib_xml.FORMAT, flexgridsim.FORMAT, net2plan.FORMAT),
    *(sndlib_native.FORMAT, repetita.FORMAT, repetita.DEMANDS_FORMAT, simeon.FORMAT),
    *(properties.FORMAT, gml.FORMAT, dimacs.FORMAT, edge_dicts.FORMAT, tabular.FORMAT),
)


def _format_of(source: Source) -> FileFormat:
    for one in FORMATS:
        if one.recognises(source):
            return one
    raise error_at(source.path, 1, "this XML is in no format that we know. See docs/inputs.md.")


def read_file(path: Path) -> RawTopology:
    """Read the network in a file of any known file format."""
    source = Source(path)
    if (read := _format_of(source).network) is None:
        raise error_at(path, None, "this file gives demands, and no network.")
    raw = read(source)
    for warning in () if source.sheets else encoding_warnings(path):
        raw.assume(warning)
    return raw


def read_demands(path: Path) -> Demands | None:
    """Read the demands in a network file, or return None if the file is a plain table."""
    source = Source(path)
    if (found := _format_of(source)) is FORMATS[-1]:
        return None
    if found.demands is None or not (demands := found.demands(source)).rows:
        if source.json is not None and "nodes" not in source.json:
            raise error_at(path, None, "this JSON has no demands that we know. Save them as CSV.")
        raise error_at(path, None, "this file gives a network, and no demands.")
    return demands
