"""Readers of topology files, one to a module. The content picks the reader, never the name."""

import re
from pathlib import Path

from eon_gym.files.stored import parse_json
from eon_gym.files.text import error_at, read_text
from eon_gym.network.draft import Draft
from eon_gym.network.formats.edge_dicts import read_edge_dicts
from eon_gym.network.formats.gml import read_gml
from eon_gym.network.formats.gnpy import read_gnpy
from eon_gym.network.formats.graphml import read_graphml
from eon_gym.network.formats.link_list import read_link_list
from eon_gym.network.formats.markup import parse_xml
from eon_gym.network.formats.matrix import read_link_matrix
from eon_gym.network.formats.node_link import read_node_link
from eon_gym.network.formats.sndlib_native import read_sndlib_native
from eon_gym.network.formats.sndlib_xml import read_sndlib_xml
from eon_gym.network.formats.tabular import open_link_table

_JSON = re.compile(r'\s*(\{|\[\s*[\[{"0-9])')
_XML = re.compile(r"\s*<[?!A-Za-z]")
_GML = re.compile(r"(^|\s)graph\s*\[", re.IGNORECASE)
_SNDLIB = re.compile(r"^[ \t]*(\?SNDlib|NODES[ \t]*\()", re.MULTILINE)
_EDGE_DICTS = re.compile(r"""^(?:[^\s,;#{]+[ \t,;]+){2}\{['"}]""", re.MULTILINE)


def read_file(path: Path) -> Draft:
    text = read_text(path)
    if _JSON.match(text):
        content = parse_json(path, text)
        if not isinstance(content, dict):
            raise error_at(path, 1, 'a topology in JSON is an object with "nodes" and "links".')
        gnpy = content.get("gnpy-network-topology:topology", content)
        if isinstance(gnpy, dict) and "elements" in gnpy and "connections" in gnpy:
            return read_gnpy(path, gnpy)
        return read_node_link(path, content)
    if _XML.match(text):
        document = parse_xml(path, text)
        if document.root.tag == "graphml":
            return read_graphml(path, text, document)
        return read_sndlib_xml(path, document)
    if _SNDLIB.search(text):
        return read_sndlib_native(path, text)
    if _GML.search(text):
        return read_gml(path, text)
    if _EDGE_DICTS.search(text):
        return read_edge_dicts(path, text)
    table, rows = open_link_table(path)
    return read_link_matrix(table, rows) or read_link_list(table, rows)
