"""Bands: parts of the spectrum, such as the C and L bands, that have reaches of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import one_of, several, whole
from eon_gym.errors.limits import MAX_SLOTS
from eon_gym.optics.modulation import checked_reaches
from eon_gym.settings.fields import rebuilt


@dataclass(frozen=True)
class Band:
    """One band of a fibre, for the setting `bands`.

    Attributes:
        slots: The number of slots in the band, in each core.
        reach_km: The reach of each modulation format in this band, in the order of rising
            capacity. It replaces the format's own, and `math.inf` is allowed.

    Raises:
        InputError: If there is no slot or no reach, or the reaches do not go from the longest down.
    """

    slots: int
    reach_km: Sequence[float]

    def __post_init__(self) -> None:
        reaches = several("A band's reach_km", self.reach_km)
        vars(self)["slots"] = whole("A band's slots", self.slots, 1, MAX_SLOTS)
        vars(self)["reach_km"] = checked_reaches("A band's reach_km", reaches)


#: Each band with its name, in the order in which they lie in a core.
NamedBands = tuple[tuple[str, Band], ...]

_L = "L", Band(480, (16_700, 8_400, 4_600, 2_200))
#: From the data of Mirko Zitkovich's master's thesis (CC BY 4.0); docs/fibre.md has the details.
BAND_SETS: dict[str, NamedBands] = {
    "C+L": (_L, ("C", Band(344, (19_700, 9_900, 5_400, 2_700)))),
    "C+L+S": (
        ("S", Band(760, (14_800, 7_400, 4_100, 2_000))),
        _L,
        ("C", Band(344, (17_400, 8_700, 4_700, 2_300))),
    ),
}


def named_bands(setting: str | NamedBands | None) -> NamedBands:
    """Return each band of a checked setting `bands`, with its name. None gives no bands."""
    return BAND_SETS[setting] if isinstance(setting, str) else setting or ()


def read_bands(name: str, value: object) -> str | NamedBands:
    """Check the setting `bands`. Return the name of a set, or else each band with its name."""
    if isinstance(value, str):
        return one_of("set of bands", value.upper(), BAND_SETS)
    if isinstance(value, tuple) and all(isinstance(one, tuple) and len(one) == 2 for one in value):
        value = dict(value)  # as this function returned it
    if not isinstance(value, Mapping) or not value:
        raise InputError(
            f'{name} is "C+L", "C+L+S" or a dict from names to eon_gym.Band, not {quote(value)}.'
        )
    for key in value:
        if not isinstance(key, str) or not key.strip():
            raise InputError(f"A band's name must be text, not {quote(key)}.")
    return tuple((key, rebuilt(Band, f"Band {quote(key)}", band)) for key, band in value.items())
