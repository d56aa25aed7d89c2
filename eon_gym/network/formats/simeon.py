"""SimEON's network file: `node = 1 ...`, and then `-> = from to km`."""

from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("simeon", directed=True)
    for number, line in source.lines():
        key, _, value = map(str.strip, line.partition("="))
        words = value.split()
        if key == "node":
            raw.add_node(words[0] if words else None, number)
        elif key.startswith(("-", "<")):
            if key != "->" or len(words) < 3:
                raise raw.error(number, "a link must read: -> = from to km")
            raw.add_link(words[0], words[1], words[2], number)
    return raw


FORMAT = FileFormat(lambda source: source.has_line(r"->[ \t]*="), _read)
