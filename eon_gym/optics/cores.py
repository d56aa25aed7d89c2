"""Multi-core fibre: which cores are adjacent, and how strongly they couple."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eon_gym.errors import InputError, quote, unknown
from eon_gym.errors.checks import one_of, real, several, whole
from eon_gym.errors.limits import MAX_CORES
from eon_gym.optics.modulation import SLACK
from eon_gym.settings.fields import rebuilt

CROSSTALK_MODELS = ("worst-case", "actual", "none")

Neighbours = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Cores:
    """The cores of a multi-core fibre, for the setting `cores`.

    The crosstalk at a receiver is the sum, over the links of its path, of n × `coupling_per_m` ×
    the link's length in metres. `str(cores)` is the text that `--cores` takes.

    Attributes:
        count: The number of cores, which count from 0.
        neighbours: For each core, the cores that are adjacent to it. By default, 7 cores are a ring
            of six and then their centre, 19 are a hexagon of 12, 6 and 1 from the outside in, and
            any other count is a ring.
        coupling_per_m: The share of power that leaks into an adjacent core in one metre.
        crosstalk: What n is. With "worst-case" it is the number of adjacent cores. With "actual" it
            is the most of them that are in use on any one slot of the tree's block on that link.
            With "none" it is 0.

    Raises:
        InputError: If a value is out of range, a core is its own neighbour, or one core lists
            another that does not list it.
    """

    count: int
    neighbours: Sequence[Sequence[int]] | None = None
    coupling_per_m: float = 1e-10
    crosstalk: str = "worst-case"

    def __post_init__(self) -> None:
        count = vars(self)["count"] = whole("The number of cores", self.count, 1, MAX_CORES)
        given = self.neighbours
        vars(self)["neighbours"] = _layout(count) if given is None else _checked(count, given)
        vars(self)["coupling_per_m"] = real("coupling_per_m", self.coupling_per_m, 0, 1)
        one_of("crosstalk", self.crosstalk, CROSSTALK_MODELS)

    def __str__(self) -> str:
        """Return the text that `cores` and `--cores` take for this fibre."""
        fields, usual = vars(self).copy(), vars(Cores(self.count))
        changed = [name for name in fields if fields[name] != usual[name]]
        fields["neighbours"] = "/".join("-".join(map(str, one)) for one in self.neighbours or ())
        return f"{self.count}:{','.join(f'{n}={fields[n]}' for n in changed)}".removesuffix(":")


def adjacent_cores(cores: Cores) -> Sequence[Sequence[int]]:
    """Return, for each core, the cores whose crosstalk it receives."""
    is_coupled = cores.crosstalk != "none" and cores.coupling_per_m > 0
    return (is_coupled and cores.neighbours) or ((),) * cores.count


def tolerated_km(cores: Cores, crosstalk_db: float | None) -> float:
    """Return the km beside one adjacent core in use that bring crosstalk up to a threshold."""
    if crosstalk_db is None or not cores.coupling_per_m:
        return math.inf
    return 10 ** (crosstalk_db / 10) / (1000 * cores.coupling_per_m) * (1 + SLACK)


def _ring(first: int, size: int) -> list[tuple[int, int]]:
    return [(first + at, first + (at + 1) % size) for at in range(size)]


def _layout(count: int) -> Neighbours:
    """Return the default neighbours of each core."""
    pairs = _ring(0, count)
    if count in (7, 19):
        inner, centre = count - 7, count - 1
        pairs = _ring(inner, 6) + [(core, centre) for core in range(inner, centre)]
    if count == 19:  # an even core is a corner, which touches one inner core; the others touch two
        pairs += _ring(0, 12)
        pairs += [(core, 12 + (core + side) // 2 % 6) for core in range(12) for side in (0, 1)]
    around = ({a + b - core for a, b in pairs if core in (a, b)} - {core} for core in range(count))
    return tuple(tuple(sorted(one)) for one in around)


def _checked(count: int, given: object) -> Neighbours:
    """Check a user's list of each core's neighbours, and return it with each entry sorted."""
    if isinstance(given, Mapping) and {*given} == {*range(count)}:
        given = [given[core] for core in range(count)]
    lists, neighbours = several("neighbours", given), []
    if len(lists) != count:
        raise InputError(f"neighbours needs a list for each of {count} cores, not {len(lists)}.")
    for core, listed in enumerate(lists):
        if not isinstance(listed, Iterable) or isinstance(listed, str):
            raise InputError(f"The neighbours of core {core} must be a list, not {quote(listed)}.")
        others = sorted(whole(f"A neighbour of core {core}", one, 0, count - 1) for one in listed)
        if core in others:
            raise InputError(f"Core {core} neighbours itself. Cores count from 0.")
        if len({*others}) < len(others):
            raise InputError(f"Core {core} lists a neighbour twice.")
        neighbours.append(tuple(others))
    for core, others_of_core in enumerate(neighbours):
        for other in (one for one in others_of_core if core not in neighbours[one]):
            raise InputError(f"Core {core} lists {other} as a neighbour, but {other} omits {core}.")
    return tuple(neighbours)


def read_cores(name: str, value: object) -> Cores:
    """Parse the setting `cores`: a number, a Cores, or text such as 7:crosstalk=actual."""
    if not isinstance(value, str):
        is_whole = isinstance(value, Cores | Mapping)
        return rebuilt(Cores, name, value) if is_whole else Cores(whole(name, value, 1, MAX_CORES))
    count, _, changes = value.partition(":")
    fields: dict[str, Any] = {}
    for field, _, text in (change.partition("=") for change in changes.split(",") if change):
        if (field := field.strip()) not in _FIELDS:
            raise unknown("field of Cores", field, _FIELDS)
        if field in fields:
            raise InputError(f"{name} gives {field} twice.")
        fields[field] = text.strip()
    try:
        number, fields = int(count), {key: _FIELDS[key](text) for key, text in fields.items()}
    except ValueError:
        example = "7:crosstalk=actual,coupling_per_m=3.78e-9"
        raise InputError(
            f"{name} is a number or text like {example}, not {quote(value)}."
        ) from None
    return Cores(number, **fields)


_FIELDS: dict[str, Any] = {
    "neighbours": lambda text: [
        [*map(int, filter(None, one.split("-")))] for one in text.split("/")
    ],
    "coupling_per_m": float,
    "crosstalk": str,
}
