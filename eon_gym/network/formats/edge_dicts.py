"""NetworkX's `write_edgelist`, whose lines read: 1 2 {'length': 100}. Nothing is evaluated."""

import re

from eon_gym.network.formats.attributes import length_of
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology

_LINK = re.compile(r"([^\s,;{]+)[\s,;]+([^\s,;{]+)[\s,;]+\{([^{}]*)\}")
_TEXT = r"'[^']*'" + '|"[^"]*"'
_ATTRIBUTE = re.compile(rf"({_TEXT}):\s*(?:np\.\w+\()?({_TEXT}|[^\s,)]+)")


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("networkx-edge-list", directed=None)
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        if not (link := _LINK.fullmatch(line)):
            raise raw.error(number, "a link must read: source target {'length': 100}")
        found = _ATTRIBUTE.findall(link[3])
        attributes = {name[1:-1]: value.strip("'\"") for name, value in found}
        raw.list_link(link[1], link[2], length_of(raw, attributes, number), number)
    return raw


FORMAT = FileFormat(lambda source: source.has_line(r"""(?:[^\s,;#{]+[ \t,;]+){2}\{['"}]"""), _read)
