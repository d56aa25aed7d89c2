"""A network as a file gives it, before any assumption is made."""

import contextlib
import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from eon_gym.errors import InputError, quote
from eon_gym.errors.limits import MAX_LINK_KM, MAX_NODE_PAIRS, MAX_NODES
from eon_gym.files.text import error_at

Place = int | str | None  # a line's number, or words such as "link 7"

MAX_LISTED_LINKS = 16 * MAX_NODE_PAIRS  # with both directions and parallel fibres


def mostly_both_ways(pairs: Collection[tuple[Hashable, ...]]) -> bool:
    """Return whether most node pairs are also listed in the opposite direction."""
    return 2 * sum(pair[::-1] in pairs for pair in pairs) > len(pairs)


class Link(NamedTuple):
    source: Hashable
    target: Hashable
    km: float | None
    place: Place


class Demands(NamedTuple):
    """These are the traffic demands that a file lists between pairs of nodes."""

    rows: list[tuple[Hashable, Hashable, float, Place]]  # source, destination, amount
    undirected: bool  # whether a file that lists no pair both ways means each demand for both
    positions_in: str = ""  # the format of the network file in whose list of nodes it counts
    names: tuple[Hashable, ...] = ()  # what the rows call those positions, if not 0, 1, 2 and so on


@dataclass
class RawTopology:
    """A file's reader collects nodes, links and assumptions here, for `assemble` to finish."""

    origin: str  # the file or graph, as messages name it
    file_format: str
    directed: bool | None = False  # None: judge by whether most links are listed both ways
    nodes: dict[Hashable, None] = field(default_factory=dict)
    coordinates: dict[Hashable, tuple[float, float]] = field(default_factory=dict)  # (lon, lat)
    geographic: bool = True  # else the coordinates serve only for drawing
    weight: str | None = None  # the name of a weight that stands in for the lengths
    links: list[Link] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def error(self, place: Place, cause: object) -> InputError:
        """Return an `InputError` that names the file and the place in it."""
        if isinstance(place, str):
            return error_at(f"{self.origin}, {place}", None, cause)
        return error_at(self.origin, place, cause)

    def add_node(self, node: Hashable, place: Place, x: object = None, y: object = None) -> None:
        """Declare a node, and its longitude and latitude if it has them."""
        if node in self.nodes:
            raise self.error(place, f"node {quote(node)} is declared twice.")
        if node is None or not str(node).strip():
            raise self.error(place, "a node's name is missing.")
        if len(self.nodes) == MAX_NODES:
            raise self.error(place, f"there are more nodes than the limit of {MAX_NODES}.")
        self.nodes[node] = None
        if x not in (None, "") and y not in (None, ""):
            longitude = self.number(x, "longitude", place)
            self.coordinates[node] = longitude, self.number(y, "latitude", place)

    def add_link(self, source: Hashable, target: Hashable, km: object, place: Place) -> None:
        """Add a link between declared nodes. `km` is None if the file gives no length."""
        for node in (source, target):
            if node not in self.nodes:
                raise self.error(place, f"the link names an unknown node, {quote(node)}.")
        if len(self.links) == MAX_LISTED_LINKS:
            raise self.error(place, f"there are more links than the limit of {MAX_LISTED_LINKS:,}.")
        length = None if km is None else self.length(km, place)
        if length is not None and length > MAX_LINK_KM:
            cause = f"length {length:,.0f} km is over the limit of {MAX_LINK_KM:,.0f} km"
            raise self.error(place, f"{cause}. Are the lengths in metres?")
        self.links.append(Link(source, target, length, place))

    def list_link(self, source: str, target: str, km: object, place: Place) -> None:
        """Add a link, and declare either of its nodes that is new."""
        for node in (source, target):
            if node not in self.nodes:
                self.add_node(node, place)
        self.add_link(source, target, km, place)

    def number(self, value: object, what: str, place: Place) -> float:
        """Convert a value to a finite float, or raise an error that calls it `what`."""
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            number = float(value)  # type: ignore[arg-type]
            if math.isfinite(number) and not isinstance(value, bool) and "_" not in str(value):
                return number
        raise self.error(place, f"{what} {quote(value)} is not a number.")

    def length(self, value: object, place: Place) -> float:
        """Convert a value to a length, which must be finite and not negative."""
        if (length := self.number(value, "length", place)) < 0:
            raise self.error(place, f"length {length:g} is negative.")
        return length

    def demand(
        self, source: Hashable, to: Hashable, amount: object, place: Place
    ) -> tuple[Hashable, Hashable, float, Place]:
        """Return a row for `Demands`, after checking that the amount is a number."""
        return source, to, self.number(amount, "demand", place), place

    def assume(self, assumption: str) -> None:
        """Record an assumption, unless it is already recorded."""
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)
