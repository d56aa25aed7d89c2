"""The standard unicast problems, as Doherty et al. (2025) rebuilt them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eon_gym.errors import InputError
from eon_gym.errors.checks import one_of

_UNICAST = {
    "max_destinations": 1,
    "alpha": 0.0,
    "reach_km": (math.inf, 2500.0, 1250.0, 625.0),
    "warm_up": 3000,
}
_DEEPRMSA = _UNICAST | {"slots": 100, "rate_gbps": (25, 100), "whole_rates": True, "max_holding": 2}
_SHARED = _UNICAST | {"slots": 80, "guard_slots": 0, "shared_spectrum": True}
_MASKRSA = _SHARED | {"rate_gbps": (25, 50), "whole_rates": True}
_PTRNET = _SHARED | {"rate_gbps": {12.5: 14, 25: 3, 37.5: 2, 50: 1}, "reach_km": (math.inf,)}

PRESETS: dict[str, dict[str, Any]] = {
    "deeprmsa-nsfnet": _DEEPRMSA | {"topology": "nsfnet", "load": 250},
    "deeprmsa-cost239": _DEEPRMSA | {"topology": "cost239", "load": 600},
    "deeprmsa-usnet": _DEEPRMSA | {"topology": "usnet24", "load": 400},
    "maskrsa-nsfnet": _MASKRSA | {"topology": "nsfnet", "load": 130},
    "maskrsa-jpn48": _MASKRSA | {"topology": "jpn48", "load": 220},
    "ptrnet-usnet": _PTRNET | {"topology": "usnet24-long", "load": 320},
}

#: Giving one of these settings also overrides the listed parts of a preset.
_DISPLACED = {
    "mean_destinations": ("max_destinations",),
    "modulations": ("reach_km",),
    "bands": ("slots", "reach_km"),
    "trace": ("load", "whole_rates", "max_holding"),
    "traffic": ("whole_rates", "max_holding"),
}


def has_reach(keywords: Mapping[str, Any]) -> bool:
    """Return whether modulation formats are chosen by distance, and not by a noise model."""
    return str(keywords.get("impairments", "reach")) == "reach"


def with_preset(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords, with the preset's value for each that is missing or None."""
    topology = keywords.get("topology")
    if isinstance(topology, str) and topology in PRESETS and not Path(topology).exists():
        raise InputError(f"{topology} is no topology but a preset: give it as that.")
    if keywords.get("preset") is None:
        return dict(keywords)
    given = {name: value for name, value in keywords.items() if value is not None}
    displaced = {part for name in given for part in _DISPLACED.get(name, ())}
    displaced |= set() if has_reach(given) else {"alpha", "reach_km"}
    parts = PRESETS[one_of("preset", given["preset"], PRESETS)]
    return {name: value for name, value in parts.items() if name not in displaced} | given
