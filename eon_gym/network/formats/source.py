"""A file that is to be read, and what every format's module offers."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from eon_gym.files.stored import parse_json
from eon_gym.files.text import error_at, read_text
from eon_gym.files.workbook import read_sheets
from eon_gym.network.formats.markup import parse_xml
from eon_gym.network.raw_topology import Demands, RawTopology

_JSON = re.compile(r'\s*(\{|\[\s*[\[{"0-9])')
_XML = re.compile(r"\s*<[?!A-Za-z]")


class Source:
    """Holds a file parsed once, as a workbook, JSON, XML or text. The other forms are empty."""

    def __init__(self, path: Path) -> None:
        self.path, self.sheets = path, read_sheets(path) or {}
        whole = "" if self.sheets else read_text(path)
        self.json: dict[str, Any] | None = None
        self.xml = parse_xml(path, whole) if _XML.match(whole) else None
        if _JSON.match(whole):
            self.json = parse_json(path, whole)
            if not isinstance(self.json, dict):
                cause = 'a topology in JSON is an object with "nodes" and "links"'
                raise error_at(path, 1, f"this JSON is a list: {cause}. Save a table as CSV.")
        self.text = whole if self.json is None and self.xml is None else ""

    def new_topology(self, file_format: str = "", directed: bool | None = False) -> RawTopology:
        """Return an empty raw topology whose errors name this file."""
        return RawTopology(str(self.path), file_format, directed)

    def has_line(self, pattern: str) -> bool:
        """Return whether some line starts with the pattern, after any indent."""
        return bool(re.search(rf"^[ \t]*+(?:{pattern})", self.text, re.MULTILINE))

    def lines(self) -> list[tuple[int, str]]:
        """Return the numbered, stripped lines, without blank ones or # comments."""
        bare = (line.partition("#")[0].strip() for line in self.text.split("\n"))
        return [(number, line) for number, line in enumerate(bare, 1) if line]

    def element(self, path: str) -> Element | None:
        return self.xml.root.find(path) if self.xml else None

    def elements(self, path: str, within: Element | None = None) -> list[tuple[int, Element]]:
        """Return the line and element of each match of an XPath, or [] if this is not XML."""
        if self.xml is None:
            return []
        found = (self.xml.root if within is None else within).iterfind(path)
        return [(self.xml.lines[element], element) for element in found]


class FileFormat(NamedTuple):
    """A file format has a test that recognises it, and readers of its network and demands."""

    recognises: Callable[[Source], object]
    network: Callable[[Source], RawTopology] | None
    demands: Callable[[Source], Demands] | None = None
