"""One multicast request, as users see it."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.errors.checks import positive, real
from eon_gym.errors.limits import MAX_DESTINATIONS, MAX_RATE_GBPS, MAX_VALUE
from eon_gym.network.topology import Node
from eon_gym.system.terminal import for_stdout


class UnstatedValue(float):
    """The value 1 of a request that was given none, which `request_values` may replace."""


_UNSTATED = UnstatedValue(1.0)


@dataclass(frozen=True)
class Request:
    """A multicast request asks for one bit rate from a source to a group of destinations.

    A subclass may add fields, such as a priority. They reach `env.request` and users' builders.

    Attributes:
        source: The label of the node that sends.
        destinations: The labels of the 1 to 128 nodes that receive.
        rate_gbps: The bit rate, in Gb/s.
        arrival: The time of arrival. Generated times are in mean holding times.
        holding: How long the request stays in service. By default it never leaves.
        value: What the request is worth. It multiplies the penalty for blocking it.

    Raises:
        InputError: If the destinations are not a list of 1 to 128 distinct nodes other than the
            source, the rate is not above 0 and at most 1,000,000, or a time is invalid.
    """

    source: Node
    destinations: tuple[Node, ...]
    rate_gbps: float
    arrival: float = 0.0
    holding: float = math.inf
    value: float = _UNSTATED

    def __post_init__(self) -> None:
        given: object = self.destinations
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"destinations must be a list of nodes, not {quote(given)}.")
        destinations = tuple(given)
        if not 1 <= len(destinations) <= MAX_DESTINATIONS:
            count = len(destinations)
            raise InputError(f"a request has 1 to {MAX_DESTINATIONS} destinations, not {count}.")
        check_group(self.source, destinations)
        vars(self).update(
            destinations=destinations,
            rate_gbps=positive("rate_gbps", self.rate_gbps, MAX_RATE_GBPS),
            arrival=real("arrival", self.arrival),
            holding=math.inf if self.holding == math.inf else real("holding", self.holding),
        )
        if not isinstance(self.value, UnstatedValue):
            vars(self)["value"] = positive("value", self.value, MAX_VALUE)

    def __str__(self) -> str:
        group = ", ".join(map(str, self.destinations))
        return for_stdout(f"{self.source} → {group} at {self.rate_gbps:.4g} Gb/s")


def check_group(source: Node, destinations: tuple[Node, ...]) -> None:
    """Refuse destinations that include the source, or that list a node twice."""
    if source in destinations:
        raise InputError(f"the source {quote(source)} is among its own destinations.")
    for at, node in enumerate(destinations):
        if node in destinations[:at]:
            raise InputError(f"destination {quote(node)} is listed twice.")


def altered(request: Request, **fields: Any) -> Request:
    """Copy a request with some fields changed and not checked, keeping a subclass's fields."""
    other = copy.copy(request)
    for name, value in fields.items():
        object.__setattr__(other, name, value)
    return other


def for_file(request: Request) -> Request:
    """Return the request, and warn if it is a subclass's, whose fields no file holds."""
    if type(request) is not Request:
        warn_once(f"The file leaves out all that {type(request).__name__} adds to a Request.")
    return request
