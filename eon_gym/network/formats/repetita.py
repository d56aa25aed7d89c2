"""REPETITA's .graph. Its weights are routing costs, so lengths come from the coordinates."""

from eon_gym.network.draft import Draft
from eon_gym.network.formats.source import Format, Source
from eon_gym.network.topology import whole_label


def section(source: Source, name: str, *columns: str) -> list[tuple[int, list[str]]]:
    """Some columns of the rows that follow a line such as `NODES 4` and its header."""
    draft, lines = source.draft(""), [(number, line.split()) for number, line in source.lines()]
    start = next((at for at, (_, words) in enumerate(lines) if words[0] == name), len(lines))
    if start + 1 >= len(lines) or (count := whole_label(lines[start][1][-1])) is None:
        raise draft.error(None, f"the {name} section is missing. Is the file cut off?")
    (line, header), rows = lines[start + 1], lines[start + 2 :][: max(count, 0)]
    if not set(columns) <= set(header):
        raise draft.error(line, f"the header must name {', '.join(columns)}.")
    for number, words in rows:
        if len(words) != len(header):
            raise draft.error(
                number, f"the row has {len(words)} words, and the header {len(header)}."
            )
    beyond = lines[start + 2 + len(rows) :][:1]
    if len(rows) < count or (beyond and beyond[0][1][0] != "EDGES"):
        raise draft.error(
            lines[start][0], f"there are not {count} {name.lower()}. Is the file cut off?"
        )
    return [(number, [words[header.index(one)] for one in columns]) for number, words in rows]


def _read(source: Source) -> Draft:
    draft = source.draft("repetita", directed=True)
    for number, (name, x, y) in section(source, "NODES", "label", "x", "y"):
        draft.add_node(name, number, x, y)
    # A node whose place is unknown lies at 0 0.
    draft.coordinates = {node: at for node, at in draft.coordinates.items() if any(at)}
    nodes = {str(at): node for at, node in enumerate(draft.nodes)}
    for number, ends in section(source, "EDGES", "src", "dest"):
        if not nodes.keys() >= set(ends):
            raise draft.error(
                number, f"a link gives its nodes by position, from 0 to {len(nodes) - 1}."
            )
        draft.add_link(nodes[ends[0]], nodes[ends[1]], None, number)
    return draft


FORMAT = Format(lambda source: source.has_line(r"NODES[ \t]+[0-9]+\s+label\b"), _read)
