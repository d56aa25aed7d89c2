"""SNDlib's native format. It has coordinates and no lengths."""

import re
from collections.abc import Iterator
from pathlib import Path

from eon_gym.network.draft import Draft

_WORD = r"([^\s()]+)"
_NODE = re.compile(rf"{_WORD}(?:\s*\(\s*([^\s(),]+)[\s,]+{_WORD}\s*\))?")
_LINK = re.compile(rf"{_WORD}\s*\(\s*{_WORD}\s+{_WORD}\s*\)")


def read_sndlib_native(path: Path, text: str) -> Draft:
    draft = Draft(str(path), "sndlib-native")
    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    for number, line in _section(draft, lines, "NODES"):
        if not (node := _NODE.fullmatch(line)):
            raise draft.error(number, "a node must read: name ( longitude latitude )")
        draft.add_node(node[1], number, node[2], node[3])
    for number, line in _section(draft, lines, "LINKS"):
        if not (link := _LINK.match(line)):
            raise draft.error(number, "a link must start: name ( source target )")
        draft.add_link(link[2], link[3], None, number)
    return draft


def _section(draft: Draft, lines: list[str], name: str) -> Iterator[tuple[int, str]]:
    inside = False
    for number, line in enumerate(lines, 1):
        if not inside:
            inside = "".join(line.split()) == f"{name}("
        elif line == ")":
            return
        elif line:
            yield number, line
    cause = "is never closed" if inside else "is missing"
    raise draft.error(len(lines), f"the {name} section {cause}. Is the file cut off?")
