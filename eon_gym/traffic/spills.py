"""Notices a group without quotes that may have pushed a row's cells into an optional column."""

import re
from collections.abc import Iterable

from eon_gym.errors import quote
from eon_gym.files.headers import name_and_unit
from eon_gym.files.numbers import is_number
from eon_gym.network.topology import Topology

_FOR_TEXT = re.compile(r"(note|comment|remark|description|memo)s?")


class SpillWatch:
    """Watches the first column after the destinations that is not read.

    A row such as `2,3` is as wide as the header if it leaves that column out. That is suspected
    where the column holds a number or a node, though its name or another row shows that it is
    optional or for text.
    """

    def __init__(self, topology: Topology, group_at: int, at: int, name: str) -> None:
        #: The positions of the destinations, the next column, and the one that is watched.
        self.places = group_at, group_at + 1, at
        self._topology, self._name = topology, name
        self._is_optional = bool(_FOR_TEXT.fullmatch(name_and_unit(name)[0]))
        self._suspect = ""

    def see(self, cells: Iterable[str], line: int = 0) -> None:
        """Take note of one row's cells at `places`."""
        group, beside, watched = map(str.strip, cells)
        nodes = self._topology
        if not is_number(watched) and watched not in nodes:
            self._is_optional = True
        elif not self._suspect and beside != group and beside in nodes and group in nodes:
            self._suspect = f"on line {line}, {quote(beside)}"

    @property
    def assumption(self) -> str | None:
        """What was assumed about the first row that may have spilled, if there is one."""
        if not (self._suspect and self._is_optional):
            return None
        return (
            f"{self._suspect} is not taken as a destination, though a group may have pushed the "
            f'row into column {quote(self._name)}. Write a group with "|" between its nodes'
        )
