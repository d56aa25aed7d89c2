"""The rows that people put around a table's data: units above it, and totals below."""

import re

_TOTAL = re.compile(
    r"((grand|row|column|col) )?(totals?|totale|totaal|sum|sums|summe|gesamt|soma|somme|suma|σ|∑"  # noqa: RUF001
    r"|итого|всего|合计|总计|合計)( ?\(.*\)| (km|length|links?|traffic|demand|in|out))?:?"
)
_UNITS = {
    *("km", "kms", "kilometres", "kilometers", "m", "metres", "meters", "mi", "miles", "ft"),
    *("s", "sec", "seconds", "ms", "us", "ns", "min", "h", "hours"),
    *("bps", "kbps", "mbps", "gbps", "tbps", "erl", "erlang", "%"),
}


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.casefold()))


def unit_in(cell: str) -> str | None:
    """The unit that a cell names, bare or in brackets, if it holds nothing else."""
    bare = re.sub(r"b(it)?/s", "bps", cell.casefold().strip("[]() ")).removeprefix("in ")
    return (
        bare if bare in _UNITS or (bare.isalpha() and cell[0] + cell[-1] in ("[]", "()")) else None
    )
