"""The optical settings. They are declared here once, for environments, builders and plans alike."""

import functools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Self, cast

import numpy as np

from eon_gym.errors import InputError, quote, warn_once
from eon_gym.errors.checks import flag, real, several
from eon_gym.errors.limits import MAX_MODULATIONS, MAX_SLOTS, MAX_TRANSMITTERS
from eon_gym.network.topology import Node
from eon_gym.optics.bands import Band, NamedBands, named_bands, read_bands
from eon_gym.optics.cores import Cores, adjacent_cores, read_cores, tolerated_km
from eon_gym.optics.fibre import Fibre, read_impairments
from eon_gym.optics.modulation import (
    PAPER_REACH_KM,
    SLACK,
    SLOT_GHZ,
    Modulation,
    checked_reaches,
    default_formats,
    modulation_level,
    payload_slots,
)
from eon_gym.optics.modulation_table import read_modulations
from eon_gym.optics.segments import Segment, segments_in_a_row
from eon_gym.settings.fields import Settings, in_tuples, setting, whole_from


def _alpha(name: str, value: object) -> float:
    """Check that alpha is at least 0 and below 1, and return it."""
    if (alpha := real(name, value, 0, 1)) == 1:
        raise InputError("alpha must be below 1, which would leave no reach at all.")
    return alpha


def _reaches(name: str, value: object) -> tuple[float, ...]:
    """Check a list of reaches, which must go from the longest down, and return it as a tuple."""
    return checked_reaches(name, several(name, value))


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

    slots: int = setting(
        358, "Network", "Slots on each link, in each core.", whole_from(1, MAX_SLOTS), "N")
    alpha: float = setting(
        0.12, "Network", "The share of reach that splitting costs.", _alpha, "SHARE")
    guard_slots: int = setting(
        1, "Network", "Guard slots of each tree.", whole_from(0, MAX_SLOTS), "N")
    reach_km: Sequence[float] = setting(
        PAPER_REACH_KM, "Network", "Reach from BPSK up; inf is allowed.",
        _reaches, "KM,...")
    modulations: Sequence[Modulation] | str | os.PathLike[str] | None = setting(
        None, "Network", "A CSV of formats: name, reach_km, gbps_per_slot, snr_db, crosstalk_db.",
        read_modulations, "FILE", shown="the paper's four", recorded=False)
    slot_ghz: float = setting(
        SLOT_GHZ, "Network", "The width of a slot. It scales the default formats' Gb/s a slot.",
        partial(real, least=0.1, most=1000), "GHZ", recorded=False)
    bands: str | Mapping[str, Band] | NamedBands | None = setting(
        None, "Network", "C+L or C+L+S, in place of slots.", read_bands, "NAME", shown="one",
        recorded=False)
    cores: int | str | Cores = setting(
        1, "Network", "How many, which may go on with fields, as "
        "7:crosstalk=actual,coupling_per_m=3.78e-9.", read_cores, "N[:...]", recorded=False)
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.is_default("reach_km"):
            self._refuse_reach_km()
        if self.bands is not None:
            self._check_bands()
            given, vars(self)["slots"] = self.slots, sum(band.slots for _, band in self.named_bands)
            if given != OpticalSettings.slots:
                self._refuse_other_slots(given)
        if self.link_slots > MAX_SLOTS:
            raise InputError(
                f"A link would have {self.link_slots:,} slots over its bands and cores, and the "
                f"limit is {MAX_SLOTS:,}."
            )
        for name, user, is_needed in (
            ("snr_db", "A noise model", self.fibre and self.modulations),
            ("crosstalk_db", "Crosstalk between cores", self.has_crosstalk),
        ):
            for one in (one for one in self.formats if is_needed and getattr(one, name) is None):
                raise InputError(
                    f"{user} needs the {name} of each format in modulations, and "
                    f"{quote(one.name)} has none."
                )

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Make the settings, and also refuse a default value that another setting would replace."""
        settings = super().from_keywords(keywords)
        if "reach_km" in keywords:
            settings._refuse_reach_km()
        settings._refuse_other_slots(keywords.get("slots", settings.slots))
        return settings

    def _refuse_reach_km(self) -> None:
        """Refuse `reach_km` if another setting gives the reaches."""
        for name in (name for name in ("modulations", "bands") if not self.is_default(name)):
            raise InputError(f"{name} gives each format's reach, so leave out reach_km.")

    def _refuse_other_slots(self, given: int) -> None:
        """Refuse a setting `slots` that is not the sum of the bands' slots."""
        if given != self.slots:
            raise InputError(f"bands gives each core {self.slots:,} slots, so leave out slots.")

    def _check_bands(self) -> None:
        """Refuse bands that do not suit the other settings."""
        if self.fibre:
            raise InputError(
                "No noise model covers bands, whose signals exchange power. Leave out bands or "
                "impairments."
            )
        if isinstance(self.bands, str) and not self.is_default("slot_ghz"):
            raise InputError(
                f"The bands {self.bands} are counted in slots of {SLOT_GHZ} GHz. With another "
                "slot_ghz, give bands as a dict of eon_gym.Band."
            )
        for name, band in self.named_bands:
            if len(band.reach_km) != len(self.formats):
                raise InputError(
                    f"Band {quote(name)} has {len(band.reach_km)} reaches, and there are "
                    f"{len(self.formats)} modulation formats. It needs a reach for each."
                )
        names = [re.sub("[^a-z0-9]", "", one.name.lower()) for one in self.formats]
        longest = np.max([band.reach_km for _, band in self.named_bands], axis=0)
        is_lengthened = any(longest > [one.reach_km for one in self.formats])
        is_foreign = isinstance(self.bands, str) and names != ["bpsk", "qpsk", "8qam", "16qam"]
        if is_foreign and is_lengthened:
            warn_once(
                f"The bands {self.bands} have the reaches of BPSK to 16-QAM, which replace those "
                "of your formats. To keep your own, give bands as a dict of eon_gym.Band."
            )

    def optical_values(self) -> dict[str, Any]:
        """Return the value of each optical setting, by its name."""
        return {field.name: getattr(self, field.name) for field in fields(OpticalSettings)}

    @property
    def fibre(self) -> Fibre | None:
        """The parameters of the GN model, or None if trees are judged by reach."""
        return self.impairments if isinstance(self.impairments, Fibre) else None

    @functools.cached_property
    def formats(self) -> tuple[Modulation, ...]:
        """The modulation formats, in the order of rising capacity."""
        usual = PAPER_REACH_KM if self.fibre else self.reach_km
        given = cast(tuple[Modulation, ...], self.modulations)
        return given or default_formats(usual, self.slot_ghz)

    @property
    def named_bands(self) -> NamedBands:
        """Each band with its name. There are none without the setting `bands`."""
        return named_bands(cast(Any, self.bands))

    @property
    def core_layout(self) -> Cores:
        """The setting `cores`, in the form that its check gives it."""
        return cast(Cores, self.cores)

    @property
    def has_crosstalk(self) -> bool:
        """Whether any core receives crosstalk from another."""
        return any(adjacent_cores(self.core_layout))

    @property
    def link_slots(self) -> int:
        """The slots of a link, over all its bands and cores."""
        return self.slots * self.core_layout.count

    @functools.cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The segments of a link, in the order of its slots."""
        return segments_in_a_row(self.core_layout.count, self.named_bands, self.slots)


@dataclass(frozen=True, kw_only=True)
class Optics(OpticalSettings):
    """The optical settings alone, in a hashable form, with the values derived from them."""

    band_slots: int | None = setting(None, "", "Slots active at full load, if not `slots`.")

    @property
    def is_actual(self) -> bool:
        """Whether the GN model counts the active channels rather than a full band."""
        return self.fibre is not None and self.fibre.loading == "actual"

    @property
    def has_actual_crosstalk(self) -> bool:
        """Whether crosstalk counts the adjacent cores in use, rather than all of them."""
        return self.has_crosstalk and self.core_layout.crosstalk == "actual"

    @property
    def has_own_fibre(self) -> bool:
        """Whether there are bands or cores, or other formats than `reach_km` alone could give."""
        formats = [(one.name, one.reach_km, one.gbps_per_slot) for one in self.formats]
        usual = default_formats(PAPER_REACH_KM if self.fibre else self.reach_km)
        is_usual = formats == [(one.name, one.reach_km, one.gbps_per_slot) for one in usual]
        return not is_usual or self.bands is not None or len(self.segments) > 1

    @property
    def segments_differ(self) -> bool:
        """Whether some format reaches farther in one segment than in another."""
        return len({*self.segment_limits_km}) > 1

    @property
    def beyond_reach(self) -> list[str]:
        """The names of the settings in use, besides reach and slots, that can rule a forest out."""
        names = "impairments", "splitters", "transmitters"
        return [name for name in names if not self.is_default(name)]

    def keywords(self) -> dict[str, Any]:
        """Return the settings as keywords for `build_forest` and `NetworkState`."""
        unused = ["alpha"] * bool(self.fibre)
        unused += ["reach_km"] * bool(self.fibre or self.modulations or self.bands)
        bands = {"bands": dict(self.named_bands)} if isinstance(self.bands, tuple) else {}
        return self.optical_values() | dict.fromkeys(unused) | bands

    @functools.cached_property
    def segment_limits_km(self) -> tuple[tuple[float, ...], ...]:
        """For each segment, the longest branch that each modulation level serves; -1 if unused.

        That is its reach after the reduction by alpha, or less if worst-case crosstalk says so. The
        GN model takes the place of reach.
        """
        cores, bands, found = self.core_layout, dict(self.named_bands), []
        for segment in self.segments:
            neighbours = len(adjacent_cores(cores)[segment.core]) * (not self.has_actual_crosstalk)
            limits = [-1.0] * MAX_MODULATIONS
            for at, one in enumerate(self.formats):
                km = bands[segment.band].reach_km[at] if segment.band else one.reach_km
                km = math.inf if self.fibre else km * (1 - self.alpha) * (1 + SLACK)
                most = tolerated_km(cores, one.crosstalk_db) / neighbours if neighbours else km
                limits[at] = min(km, most, 1e300)
            found.append(tuple(limits))
        return tuple(found)

    @functools.cached_property
    def limits_km(self) -> tuple[float, ...]:
        """The longest branch that each modulation level serves in any segment; -1 if unused."""
        return tuple(map(max, zip(*self.segment_limits_km, strict=True)))

    def width(self, rate_gbps: float, modulation: int) -> int:
        """Return the slots that a tree takes on each link, guard slots included."""
        per_slot = self.formats[modulation - 1].gbps_per_slot
        return int(payload_slots.py_func(rate_gbps, per_slot)) + self.guard_slots  # type: ignore[attr-defined]

    def modulation(self, km: float) -> int:
        """Return the modulation level for a longest branch of `km`, or 0 if out of reach."""
        return int(modulation_level.py_func(self.limits_km, km))  # type: ignore[attr-defined]
