"""DIMACS graphs: a line "p" with the counts, and a line "a" or "e" for each link."""

from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _read(source: Source) -> RawTopology:
    raw, announced = source.new_topology("dimacs", directed=None), ""
    for line, text in source.lines():
        kind, *cells = text.split()
        if kind == "p" and cells:
            announced = cells[-1]
        elif kind in ("a", "e") and len(cells) in (2, 3):
            raw.weight = "weight" if cells[2:] else raw.weight
            raw.list_link(cells[0], cells[1], cells[2] if cells[2:] else None, line)
        elif kind != "c":
            raise raw.error(line, "a link is: a, source, target and weight.")
    if announced != str(len(raw.links)):
        cause = f"the file announces {announced} links but has {len(raw.links)}. Is it cut off?"
        raise raw.error(None, cause)
    return raw


FORMAT = FileFormat(
    lambda source: source.has_line(r"p (sp|edge|col) +[0-9]+ +[0-9]+[ \t]*$"), _read
)
