"""Java properties with a line `edge_7=1-2` for each link, and no lengths."""

import re

from eon_gym.network.draft import Draft
from eon_gym.network.formats.source import Format, Source

_EDGE = r"edge_[0-9]+[ \t]*[=:]"


def _read(source: Source) -> Draft:
    draft, counts = source.draft("properties", directed=None), {}
    for number, line in source.lines():
        if count := re.fullmatch(r"(vertex|edge)_num\s*[=:]\s*([0-9]{1,9})", line):
            counts[count[1]] = int(count[2]), number
        elif edge := re.match(_EDGE, line):
            ends = [end.strip() for end in line[edge.end() :].strip("\"' \t").split("-")]
            if len(ends) != 2:
                raise draft.error(number, "a link must read: edge_1=1-2")
            draft.list_link(ends[0], ends[1], None, number)
    for kind, found in (("edge", len(draft.links)), ("vertex", len(draft.nodes))):
        if kind in counts and counts[kind][0] != found:
            cause = (
                f"{kind}_num is {counts[kind][0]}, but the links give {found}. Is the file cut off?"
            )
            raise draft.error(counts[kind][1], cause)
    return draft


FORMAT = Format(lambda source: source.has_line(_EDGE), _read)
