"""Recognises column names, whatever their case, accents, units and language."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from eon_gym.errors import InputError, quote

Columns = Mapping[str, Sequence[str]]  # our name, and its spellings from the most to the least sure

SOURCE = (
    *("source", "src", "from", "origin", "origem", "origen", "origine", "quelle", "von", "tail"),
    *("a", "u", "1", "i", "s", "start", "aend", "enda", "sender", "root", "ingress"),
)
TARGET = (
    *("target", "destination", "dst", "dest", "to", "destino", "ziel", "nach", "cible", "head"),
    *("tgt", "sink", "b", "v", "z", "2", "j", "t", "d", "end", "zend", "bend", "endb", "egress"),
)

_FILLER = re.compile(r"node|site|city|vertex|endpoint|link|edge|fib(re|er)|span|(id|name)s?$")
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_UNIT_WORDS = {"km", "kms", "m", "mi", "miles", "s", "ms", "min", "h", "gbps", "mbps", "tbps"}


def spell_bytes(text: str) -> str:
    """Spell out the B of units such as GB/s, which would read as bits once in lower case."""
    return re.sub("B(/s|ps)", "bytes/s", text)


def name_and_unit(cell: str) -> tuple[str, str]:
    """Split a header cell into name and unit: "Distância (km)" is ("distancia", "km")."""
    text = unicodedata.normalize("NFKD", spell_bytes(cell[:200])).casefold()
    text = re.sub(r"([gmt])b(it)?/s", r"\1bps", "".join(filter(str.isascii, text)))
    bracketed = _UNIT.search(text)
    words = re.findall("[a-z0-9]+", text[: bracketed.start()] if bracketed else text)
    unit = bracketed[1].strip().removeprefix("in ") if bracketed else ""
    if len(words) > 1 and words[-1] in _UNIT_WORDS and words[-2] != "node":
        unit = words.pop()
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return "".join(words), unit


def find_columns(cells: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    """Map each wanted column to the positions of the header cells that match it best."""
    names = [name_and_unit(cell)[0] for cell in cells]
    cores = [
        "" if name.isdigit() else name if name == "node" else _FILLER.sub("", name)
        for name in names
    ]
    cores = [core or name_and_unit(cell)[1] for core, cell in zip(cores, cells, strict=True)]
    found = {}
    for column, spellings in columns.items():
        for spelling in spellings:
            exact = [at for at, name in enumerate(names) if name == spelling and not name.isdigit()]
            if places := exact or [at for at, core in enumerate(cores) if core == spelling]:
                found[column] = places
                break
    return found


def unit_scale(cell: str, scales: Mapping[str, float]) -> float:
    """Return the factor from a header cell's unit to ours, which is the first of `scales`."""
    unit = name_and_unit(cell)[1]
    if unit and unit not in scales:
        raise InputError(f"the unit of {quote(cell)} is unknown. Use {next(iter(scales))}.")
    return scales.get(unit, 1.0)
