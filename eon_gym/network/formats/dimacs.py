"""DIMACS graphs: a line "p" with the counts, and a line "a" or "e" for each link."""

from eon_gym.network.draft import Draft
from eon_gym.network.formats.source import Format, Source


def _read(source: Source) -> Draft:
    draft, announced = source.draft("dimacs", directed=None), ""
    for line, text in source.lines():
        kind, *cells = text.split()
        if kind == "p" and cells:
            announced = cells[-1]
        elif kind in ("a", "e") and len(cells) in (2, 3):
            draft.weight = "weight" if cells[2:] else draft.weight
            draft.list_link(cells[0], cells[1], cells[2] if cells[2:] else None, line)
        elif kind != "c":
            raise draft.error(line, "a link is: a, source, target and weight.")
    if announced != str(len(draft.links)):
        cause = f"the file announces {announced} links but has {len(draft.links)}. Is it cut off?"
        raise draft.error(None, cause)
    return draft


FORMAT = Format(lambda source: source.has_line(r"p (sp|edge|col) +[0-9]+ +[0-9]+[ \t]*$"), _read)
