"""Readers of networks and their demands, one to a module. The content picks one, never the name."""

from pathlib import Path

from eon_gym.files.text import doubts_about_text, error_at
from eon_gym.network.draft import Demands, Draft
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
    repetita_demands,
    simeon,
    sndlib_native,
    sndlib_xml,
    snets,
    tabular,
    topology_bench,
)
from eon_gym.network.formats.source import Format, Source

#: The first that recognises a file reads it.
FORMATS: tuple[Format, ...] = tuple(
    module.FORMAT
    for module in (
        *(gnpy_workbook, topology_bench),
        *(gnpy, snets, connected_nodes, node_link),
        *(graphml, sndlib_xml, flexgridsim, net2plan),
        *(sndlib_native, repetita, repetita_demands, simeon, properties, gml),
        *(dimacs, edge_dicts),
        tabular,
    )
)


def _format_of(source: Source) -> Format:
    for one in FORMATS:
        if one.recognises(source):
            return one
    raise error_at(source.path, 1, "this XML is in no format that we know. See docs/inputs.md.")


def read_file(path: Path) -> Draft:
    source = Source(path)
    if (read := _format_of(source).network) is None:
        raise error_at(path, None, "this file gives demands, and no network.")
    draft = read(source)
    for doubt in () if source.sheets else doubts_about_text(path):
        draft.assume(doubt)
    return draft


def read_demands(path: Path) -> Demands | None:
    """None if the file is a plain table."""
    source = Source(path)
    if (found := _format_of(source)) is FORMATS[-1]:
        return None
    if found.demands is None or not (demands := found.demands(source)).rows:
        if source.json is not None and "nodes" not in source.json:
            raise error_at(path, None, "this JSON has no demands that we know. Save them as CSV.")
        raise error_at(path, None, "this file gives a network, and no demands.")
    return demands
