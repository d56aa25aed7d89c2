"""Parses XML without expanding entities, and remembers each element's line."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from eon_gym.errors.limits import MAX_NESTING
from eon_gym.files.text import error_at


class Document(NamedTuple):
    root: Element  # tags have no namespace
    lines: dict[Element, int]


def parse_xml(path: Path, text: str) -> Document:
    parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
    lines: dict[Element, int] = {}
    open_tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > MAX_NESTING:
            cause = f"nesting is deeper than the limit of {MAX_NESTING}."
            raise error_at(path, parser.CurrentLineNumber, cause)
        lines[builder.start(open_tags[-1], attributes)] = parser.CurrentLineNumber

    def refuse_entity(*declaration: object) -> None:
        cause = "the file declares an XML entity, and entities are never expanded."
        raise error_at(path, parser.CurrentLineNumber, cause)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"the XML is broken or cut off ({expat.ErrorString(error.code)})."
        raise error_at(path, error.lineno, cause) from None
    return Document(builder.close(), lines)
