"""Topology Bench's workbooks, with the sheets Nodes_NAME and Edges_NAME."""

from eon_gym.files.rows import Row
from eon_gym.files.table import Table
from eon_gym.network.formats.attributes import COORDINATES, LINK_COLUMNS, length_scale
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _sheet(source: Source, prefix: str) -> list[Row] | None:
    return next((rows for name, rows in source.sheets.items() if name.startswith(prefix)), None)


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("topology-bench", directed=None)
    columns = {"node": ("nodeid",), **COORDINATES}
    nodes = Table(source.path, columns, ["node"], _sheet(source, "Nodes_"))
    for row in nodes.rows():
        with nodes.at(row.line):
            cells = nodes.cells(row)
        raw.add_node(cells["node"], row.line, cells.get("x"), cells.get("y"))
    links = Table(source.path, LINK_COLUMNS, ("source", "target"), _sheet(source, "Edges_"))
    for row in links.rows():
        with links.at(row.line):
            cells = links.cells(row)
        if km := cells.get("length"):
            header = links.need_header()
            scale = length_scale(raw, header.cells[links.columns["length"]], header.line)
        length = scale * raw.number(km, "length", row.line) if km else None
        raw.add_link(cells["source"], cells["target"], length, row.line)
    raw.assumptions += nodes.assumptions + links.assumptions
    return raw


FORMAT = FileFormat(lambda source: _sheet(source, "Nodes_") and _sheet(source, "Edges_"), _read)
