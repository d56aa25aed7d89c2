"""REPETITA's .graph and .demands. Its weights are routing costs, so coordinates give lengths."""

from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import Demands, RawTopology
from eon_gym.network.topology import whole_label


def _section(source: Source, name: str, *columns: str) -> list[tuple[int, list[str]]]:
    """Return the line and chosen columns of each row in a section such as `NODES 4`."""
    raw, lines = source.new_topology(), [(number, line.split()) for number, line in source.lines()]
    start = next((at for at, (_, words) in enumerate(lines) if words[0] == name), len(lines))
    if start + 1 >= len(lines) or (count := whole_label(lines[start][1][-1])) is None:
        raise raw.error(None, f"the {name} section is missing. Is the file cut off?")
    (line, header), rows = lines[start + 1], lines[start + 2 :][: max(count, 0)]
    if not set(columns) <= set(header):
        raise raw.error(line, f"the header must name {', '.join(columns)}.")
    for number, words in rows:
        if len(words) != len(header):
            raise raw.error(
                number, f"the row has {len(words)} words, and the header {len(header)}."
            )
    beyond = lines[start + 2 + len(rows) :][:1]
    if len(rows) < count or (beyond and beyond[0][1][0] != "EDGES"):
        raise raw.error(
            lines[start][0], f"there are not {count} {name.lower()}. Is the file cut off?"
        )
    return [(number, [words[header.index(one)] for one in columns]) for number, words in rows]


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("repetita", directed=True)
    for number, (name, x, y) in _section(source, "NODES", "label", "x", "y"):
        raw.add_node(name, number, x, y)
    # A node whose place is unknown lies at 0 0.
    raw.coordinates = {node: at for node, at in raw.coordinates.items() if any(at)}
    nodes = {str(at): node for at, node in enumerate(raw.nodes)}
    for number, ends in _section(source, "EDGES", "src", "dest"):
        if not nodes.keys() >= set(ends):
            raise raw.error(
                number, f"a link gives its nodes by position, from 0 to {len(nodes) - 1}."
            )
        raw.add_link(nodes[ends[0]], nodes[ends[1]], None, number)
    return raw


def _demands(source: Source) -> Demands:
    raw, rows = source.new_topology(), _section(source, "DEMANDS", "src", "dest", "bw")
    listed = [raw.demand(start, end, amount, number) for number, (start, end, amount) in rows]
    return Demands(listed, undirected=False, positions_in="repetita")


FORMAT = FileFormat(lambda source: source.has_line(r"NODES[ \t]+[0-9]+\s+label\b"), _read)
DEMANDS_FORMAT = FileFormat(
    lambda source: source.has_line(r"DEMANDS[ \t]+[0-9]+\s+label\b"), None, _demands
)
