"""Java properties with a line `edge_7=1-2` for each link, and no lengths."""

import re

from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology

_EDGE = r"edge_[0-9]+[ \t]*[=:]"


def _read(source: Source) -> RawTopology:
    raw, counts = source.new_topology("properties", directed=None), {}
    for number, line in source.lines():
        if count := re.fullmatch(r"(vertex|edge)_num\s*[=:]\s*([0-9]{1,9})", line):
            counts[count[1]] = int(count[2]), number
        elif edge := re.match(_EDGE, line):
            ends = [end.strip() for end in line[edge.end() :].strip("\"' \t").split("-")]
            if len(ends) != 2:
                raise raw.error(number, "a link must read: edge_1=1-2")
            raw.list_link(ends[0], ends[1], None, number)
    for kind, found in (("edge", len(raw.links)), ("vertex", len(raw.nodes))):
        if kind in counts and counts[kind][0] != found:
            cause = (
                f"{kind}_num is {counts[kind][0]}, but the links give {found}. Is the file cut off?"
            )
            raise raw.error(counts[kind][1], cause)
    return raw


FORMAT = FileFormat(lambda source: source.has_line(_EDGE), _read)
