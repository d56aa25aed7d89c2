"""The optical settings. They are declared here once, for environments, builders and plans alike."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import flag, positive, real, several
from eon_gym.errors.limits import MAX_MODULATIONS, MAX_SLOTS, MAX_TRANSMITTERS
from eon_gym.network.topology import Node
from eon_gym.optics.fibre import BASE_THRESHOLDS_DB, Fibre, read_impairments
from eon_gym.optics.modulation import SLACK, modulation_level, payload_slots
from eon_gym.settings.fields import Settings, in_tuples, setting, whole_from


def _alpha(name: str, value: object) -> float:
    """Check that alpha is at least 0 and below 1, and return it."""
    if (alpha := real(name, value, 0, 1)) == 1:
        raise InputError("alpha must be below 1, which would leave no reach at all.")
    return alpha


def _reaches(name: str, value: object) -> tuple[float, ...]:
    """Check a list of reaches, which must go from the longest down, and return it as a tuple."""
    reach = tuple(math.inf if km == math.inf else positive(name, km) for km in several(name, value))
    if len(reach) > MAX_MODULATIONS:
        raise InputError(f"reach_km has {len(reach)} levels; the limit is {MAX_MODULATIONS}.")
    if any(lower < higher for lower, higher in itertools.pairwise(reach)):
        raise InputError(f"reach_km must go from the longest reach down, not {reach}.")
    return reach


def _nodes(name: str, value: object) -> tuple[object, ...]:
    """Check that a setting is a list of node labels, and return it as a tuple."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        nodes = tuple(map(in_tuples, value))
        if not any(isinstance(node, bool | np.bool_) for node in nodes):
            return nodes
    raise InputError(f"{name} must be a list of nodes, not {quote(value)}.")


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class OpticalSettings(Settings):
    """The settings of the spectrum, the impairment model and the nodes' hardware."""

    slots: int = setting(358, "Network", "Slots on each link.", whole_from(1, MAX_SLOTS), "N")
    alpha: float = setting(
        0.12, "Network", "The share of reach that splitting costs.", _alpha, "SHARE")
    guard_slots: int = setting(
        1, "Network", "Guard slots of each tree.", whole_from(0, MAX_SLOTS), "N")
    reach_km: Sequence[float] = setting(
        (5000.0, 2500.0, 1250.0, 625.0), "Network", "Reach from BPSK up; inf is allowed.",
        _reaches, "KM,...")
    impairments: str | Fibre = setting(
        "reach", "Network", "Judge trees by reach, or by noise: gn-full or gn-actual, which may go "
        "on with fields, as gn-full:span_km=80,margin_db=1.", read_impairments, "MODEL",
        recorded=False)
    splitters: Sequence[Node] | None = setting(
        None, "Network", "The nodes that can split light, or none.", _nodes, "NODE,...",
        shown="all", recorded=False)
    transmitters: int | None = setting(
        None, "Network", "Of each node; a tree holds one.", whole_from(1, MAX_TRANSMITTERS), "N",
        shown="no limit", recorded=False)
    shared_spectrum: bool = setting(
        False, "Network", "Give both directions of a fibre pair one spectrum.", flag, "")
    # fmt: on

    def optical_values(self) -> dict[str, Any]:
        """Return the value of each optical setting, by its name."""
        return {field.name: getattr(self, field.name) for field in fields(OpticalSettings)}


@dataclass(frozen=True, kw_only=True)
class Optics(OpticalSettings):
    """The optical settings alone, in a hashable form, with the values derived from them."""

    band_slots: int | None = setting(None, "", "Slots active at full load, if not `slots`.")

    @property
    def fibre(self) -> Fibre | None:
        """The parameters of the GN model, or None if trees are judged by reach."""
        return self.impairments if isinstance(self.impairments, Fibre) else None

    @property
    def modulations(self) -> int:
        """The number of modulation formats."""
        return len(BASE_THRESHOLDS_DB if self.fibre else self.reach_km)

    @property
    def is_actual(self) -> bool:
        """Whether the GN model counts the active channels rather than a full band."""
        return self.fibre is not None and self.fibre.loading == "actual"

    @property
    def beyond_reach(self) -> list[str]:
        """The names of the settings in use, besides reach and slots, that can rule a forest out."""
        names = "impairments", "splitters", "transmitters"
        return [name for name in names if not self.is_default(name)]

    def keywords(self) -> dict[str, Any]:
        """Return the settings as keywords for `build_forest` and `NetworkState`."""
        return self.optical_values() | dict.fromkeys(("alpha", "reach_km") if self.fibre else ())

    @property
    def limits_km(self) -> tuple[float, ...]:
        """Each modulation level's reach after the reduction by alpha; -1 for unused levels."""
        limits = [min(km * (1 - self.alpha) * (1 + SLACK), 1e300) for km in self.reach_km]
        return (*limits, *[-1.0] * (MAX_MODULATIONS - len(limits)))

    def width(self, rate_gbps: float, modulation: int) -> int:
        """Return the slots that a tree takes on each link, guard slots included."""
        return int(payload_slots.py_func(rate_gbps, modulation)) + self.guard_slots  # type: ignore[attr-defined]

    def modulation(self, km: float) -> int:
        """Return the modulation level for a longest branch of `km`, or 0 if out of reach."""
        return int(modulation_level.py_func(self.limits_km, km))  # type: ignore[attr-defined]
