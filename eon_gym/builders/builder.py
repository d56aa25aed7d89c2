"""The base classes of builders, and the caches through which builders share their work."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, Self, TypeVar

from eon_gym.compiled import Runnable, entry
from eon_gym.compiled.copying import copied
from eon_gym.forests.forest import PLACED, UNROUTED, Forest
from eon_gym.forests.state import State
from eon_gym.network.topology import Topology
from eon_gym.optics.settings import Optics

Part = TypeVar("Part")


class Builder(Runnable):
    """An RMSA heuristic: it routes the current request and chooses formats and slot blocks."""

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Fill `forest` for the current request without taking slots; its status shows success."""
        forest.status = UNROUTED


class PythonBuilder(Builder):
    """A builder that runs in Python. Its `run` builds nothing, so callers must use `fill`."""

    def fill(self, state: State, forest: Forest) -> None:
        """Fill `forest` for the current request without taking slots; its status shows success."""
        raise NotImplementedError


class FirstThatFits(Builder):
    """A builder that tries several builders in order, and keeps the first forest that fits."""

    builders: tuple[Builder, ...]

    def __init__(self, builders: Iterable[Builder]) -> None:
        self.builders = tuple(builders)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Run each builder in turn until one places a forest."""
        for at in range(len(self.builders)):
            self.builders[at].run(state, forest)
            if forest.status == PLACED:
                return


class BuilderSettings(NamedTuple):
    """The settings that builders need besides those of the network."""

    rates_gbps: tuple[float, float]  # the lowest and the highest bit rate of the traffic
    fragmentation_by_km: bool = False


class SharedCaches:
    """A store in which each builder, and each part that builders share, is made only once.

    No part keeps anything from one request to the next, so simulations that run in turn can share
    them, which keeps them in the processor's cache. Their spectra must differ in version.
    """

    def __init__(
        self, topology: Topology, optics: Optics, state: State, settings: BuilderSettings
    ) -> None:
        self.topology, self.optics, self.state = topology, optics, state
        self.rates_gbps, self.fragmentation_by_km = settings
        self._numbers: dict[Hashable, int] = {}
        self._made: list[Any] = []

    def get(self, make: Callable[..., Part], *arguments: Hashable) -> Part:
        """Return `make(self, *arguments)`, which is called only the first time it is asked for."""
        if (make, arguments) not in self._numbers:
            self._made.append(make(self, *arguments))
            self._numbers[make, arguments] = len(self._made) - 1
        return self._made[self._numbers[make, arguments]]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copy the state and the stored parts, and share the rest, which is immutable."""
        other = memo[id(self)] = object.__new__(type(self))
        vars(other).update(vars(self))
        other._numbers = self._numbers.copy()
        other.state, *other._made = copied((self.state, *self._made), memo)
        return other
