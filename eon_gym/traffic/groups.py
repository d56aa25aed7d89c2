"""Reads the nodes in a table's cell: 2|3, or a list, tuple, set or array as Python writes it."""

import re

from eon_gym.errors import InputError, quote
from eon_gym.files.text import tidy_text
from eon_gym.network.topology import Node, Topology

_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")""")
_TOKEN = re.compile(rf"{_QUOTED.pattern}|\w+|.")
_ESCAPE = re.compile(r"\\u([0-9a-fA-F]{4})|\\(.)")
_WRAPPED = re.compile(
    r"(?:(?:np\.|numpy\.)?(?:array|tensor|list|tuple|(?:frozen)?set|str_|(?:u?int|float)[0-9]+))?"
    r"[(\[{](.*?)(?:, dtype=[^,]*|,)?[)\]}]"
)
_DEPTHS = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_MOST_STEPS = 12  # of splitting and unwrapping


def read_group(topology: Topology, cell: str, what: str) -> tuple[Node, ...]:
    """Return the nodes that a cell names. `what` stands for one of them in messages."""
    try:
        return tuple(topology.nodes[topology.index(name.strip())] for name in cell.split("|"))
    except InputError:
        names = _names(topology, cell, _MOST_STEPS)
    if "" in names:
        raise InputError(f"{what} is missing.")
    return tuple(topology.nodes[topology.index(name)] for name in names)


def _names(topology: Topology, text: str, steps: int) -> list[str]:
    """Split and unwrap a text until each part is a node's name, or can be reduced no further."""
    if (text := tidy_text(text)) in topology or not steps:
        return [text]
    numbered = type(topology.nodes[0]) is int
    spaces = " " if numbered or text.endswith(("'", '"')) else ""  # a bare name may hold spaces
    splits = (_split(text, separators) for separators in ("|", ",;", spaces))
    if parts := next((parts for parts in splits if len(parts) > 1), None):
        return [name for part in parts for name in _names(topology, part, steps - 1)]
    if _QUOTED.fullmatch(text):
        bare = _ESCAPE.sub(lambda found: found[2] or chr(int(found[1], 16)), text[1:-1])
        return _names(topology, bare, steps - 1)
    if wrapped := _WRAPPED.fullmatch(text):
        return _names(topology, wrapped[1], steps - 1)
    return [text.removesuffix(".") if numbered else text]  # NumPy writes 2.0 as 2.


def _split(text: str, separators: str) -> list[str]:
    """Split a text at the separators that lie outside all quotes and brackets."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += _DEPTHS.get(token, 0)
        if not depth and token in separators:
            parts.append("")
        else:
            parts[-1] += token
    if depth:
        raise InputError(f"{quote(text)} lacks a bracket. Put the whole group in double quotes.")
    return parts
