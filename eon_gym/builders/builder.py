"""What every builder is, and how builders with a part in common share its work."""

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
    """Makes and places a forest for the waiting request, without taking its slots."""

    @entry
    def run(self, state: State, forest: Forest) -> None:
        forest.status = UNROUTED


class PythonBuilder(Builder):
    """To kernels it builds nothing. Whoever drives them calls `fill`."""

    def fill(self, state: State, forest: Forest) -> None:
        raise NotImplementedError


class FirstThatFits(Builder):
    builders: tuple[Builder, ...]

    def __init__(self, builders: Iterable[Builder]) -> None:
        self.builders = tuple(builders)

    @entry
    def run(self, state: State, forest: Forest) -> None:
        for at in range(len(self.builders)):
            self.builders[at].run(state, forest)
            if forest.status == PLACED:
                return


class BuilderSettings(NamedTuple):
    """What builders are told besides the network."""

    rates_gbps: tuple[float, float]  # the lowest and the highest to come
    fragmentation_by_km: bool = False


class SharedCaches:
    """Builders and their parts, each made once.

    None keeps anything from one request to the next, so simulations that run in turn can share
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
        """`make(self, *arguments)`, or what that gave before."""
        if (make, arguments) not in self._numbers:
            self._made.append(make(self, *arguments))
            self._numbers[make, arguments] = len(self._made) - 1
        return self._made[self._numbers[make, arguments]]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """All else is immutable."""
        other = memo[id(self)] = object.__new__(type(self))
        vars(other).update(vars(self))
        other._numbers = self._numbers.copy()
        other.state, *other._made = copied((self.state, *self._made), memo)
        return other
