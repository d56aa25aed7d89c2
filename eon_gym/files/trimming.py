"""Recognises what must be trimmed from a table: notes and units above it, and totals below."""

import re
from collections.abc import Sequence

from eon_gym.files.headers import spell_bytes
from eon_gym.files.numbers import is_number

_TOTAL = re.compile(
    r"((grand|row|column|col) )?(totals?|totale|totaal|sum|sums|summe|gesamt|soma|somme|suma|σ|∑"  # noqa: RUF001
    r"|итого|всего|合计|总计|合計)( ?\(.*\)| (km|length|links?|traffic|demand|in|out))?:?"
)
_STATISTIC = re.compile(r"(average|avg|mean|median|min|max|minimum|maximum|count)( \w+)?[.:]?")
_NOTED_UNIT = re.compile(r"(?:\bin |[(\[]|^)(metres|meters|miles|kms?|m|mi)(?=[)\],;.\t]|$| \W)")
_UNITS = {
    *("km", "kms", "kilometres", "kilometers", "m", "metres", "meters", "mi", "miles", "ft"),
    *("s", "sec", "seconds", "ms", "us", "ns", "min", "h", "hours"),
    *("bps", "kbps", "mbps", "gbps", "tbps", "erl", "erlang", "%"),
}


def is_total(cell: str) -> bool:
    """Return whether a cell is a label such as "Total" or "Sum", in any known language."""
    return bool(_TOTAL.fullmatch(cell.casefold()))


def is_summary(cell: str) -> bool:
    """Return whether a cell labels a total or a statistic, such as "Mean"."""
    return is_total(cell) or bool(_STATISTIC.fullmatch(cell.casefold()))


def is_data(cells: Sequence[str]) -> bool:
    """Return whether a row holds more numbers than a title or a line of counts would."""
    return len(cells) > 2 and sum(map(is_number, cells)) >= max(2, len(cells) - 1)


def length_unit_in(notes: Sequence[str]) -> str:
    """Return the unit of length that the notes state, or "" unless there is just one."""
    found = {
        unit
        for note in notes
        for unit in _NOTED_UNIT.findall(note.casefold().strip())
        if len(unit) > 2 or not note.casefold().startswith(unit)  # which may be a node's name
    }
    return found.pop() if len(found) == 1 else ""


def unit_in(cell: str) -> str | None:
    """Return the unit that a cell names, bare or in brackets, or None if it holds more."""
    bare = re.sub(r"b(it)?/s", "bps", spell_bytes(cell).casefold().strip("[]() ")).removeprefix(
        "in "
    )
    return (
        bare if bare in _UNITS or (bare.isalpha() and cell[0] + cell[-1] in ("[]", "()")) else None
    )
