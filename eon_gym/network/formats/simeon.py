"""SimEON's network file: `node = 1 ...`, and then `-> = from to km`."""

from eon_gym.network.draft import Draft
from eon_gym.network.formats.source import Format, Source


def _read(source: Source) -> Draft:
    draft = source.draft("simeon", directed=True)
    for number, line in source.lines():
        key, _, value = map(str.strip, line.partition("="))
        words = value.split()
        if key == "node":
            draft.add_node(words[0] if words else None, number)
        elif key.startswith(("-", "<")):
            if key != "->" or len(words) < 3:
                raise draft.error(number, "a link must read: -> = from to km")
            draft.add_link(words[0], words[1], words[2], number)
    return draft


FORMAT = Format(lambda source: source.has_line(r"->[ \t]*="), _read)
