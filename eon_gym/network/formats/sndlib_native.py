"""SNDlib's native format. It has coordinates and no lengths."""

import re
from collections.abc import Iterator

from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import Demands, RawTopology

_WORD = r"([^\s()]+)"
_NODE = re.compile(rf"{_WORD}(?:\s*\(\s*([^\s(),]+)[\s,]+{_WORD}\s*\))?")
_LINK = re.compile(rf"{_WORD}\s*\(\s*{_WORD}\s+{_WORD}\s*\)")
_DEMAND = re.compile(rf"{_LINK.pattern}\s*{_WORD}\s+{_WORD}")


def _read(source: Source) -> RawTopology:
    raw, lines = source.new_topology("sndlib-native"), source.lines()
    for number, line in _section(raw, lines, "NODES"):
        if not (node := _NODE.fullmatch(line)):
            raise raw.error(number, "a node must read: name ( longitude latitude )")
        raw.add_node(node[1], number, node[2], node[3])
    for number, line in _section(raw, lines, "LINKS"):
        if not (link := _LINK.match(line)):
            raise raw.error(number, "a link must start: name ( source target )")
        raw.add_link(link[2], link[3], None, number)
    return raw


def _demands(source: Source) -> Demands:
    raw, rows = source.new_topology(), []
    for number, line in _section(raw, source.lines(), "DEMANDS"):
        if not (demand := _DEMAND.match(line)):
            raise raw.error(number, "a demand must start: name ( source target ) unit demand")
        rows.append(raw.demand(demand[2], demand[3], demand[5], number))
    return Demands(rows, undirected=True)


def _section(
    raw: RawTopology, lines: list[tuple[int, str]], name: str
) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines between `NAME (` and its closing bracket."""
    inside = False
    for number, line in lines:
        if not inside:
            inside = "".join(line.split()) == f"{name}("
        elif line == ")":
            return
        else:
            yield number, line
    cause = "is never closed" if inside else "is missing"
    raise raw.error(
        lines[-1][0] if lines else None, f"the {name} section {cause}. Is the file cut off?"
    )


FORMAT = FileFormat(
    lambda source: source.has_line(r"\?SNDlib|(NODES|DEMANDS)[ \t]*\("), _read, _demands
)
