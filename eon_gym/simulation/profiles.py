"""Profiles: the settings that a result or a policy depends on, and warnings where they differ."""

import dataclasses
import hashlib
import math
from typing import Any

from eon_gym.builders.priced.learned import LearnedBuilder, shipped_builder
from eon_gym.errors import warn_once
from eon_gym.files.policies import Profile
from eon_gym.network.topology import Topology
from eon_gym.optics.bands import Band
from eon_gym.optics.modulation import Modulation
from eon_gym.optics.settings import Optics

#: Any other optical setting enters a profile only where it differs from its default.
_ALWAYS_RECORDED = ("slots", "alpha", "guard_slots", "reach_km")
#: A policy that was trained without one of these acts the same with it.
_UNSEEN_UNLESS_TRAINED = ("request_values", "state_features", "action_features")


def short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def network_profile(topology: Topology, optics: Optics) -> dict[str, Any]:
    """Return the part of `Scenario.profile` that does not depend on the traffic."""
    content = (len(topology.nodes), topology.link_ends.tolist(), topology.lengths_km)
    profile = {"topology": topology.name, "network": short_digest(repr(content).encode())}
    for name, value in optics.keywords().items():
        if name in _ALWAYS_RECORDED or not optics.is_default(name):
            profile[name] = for_json(value)
    return profile


def for_json(value: object) -> Any:
    """Return a setting's value as lists, finite numbers and text."""
    if isinstance(value, dict | Modulation | Band):
        value = tuple(value.items()) if isinstance(value, dict) else dataclasses.astuple(value)
    if isinstance(value, tuple):
        return [*map(for_json, value)]
    return (
        value
        if value is None or (isinstance(value, int | float) and value < math.inf)
        else str(value)
    )


def warn_about_builder(spec: object, profile: Profile) -> None:
    """Warn once if a learned builder was trained for another network or other settings."""
    builder = shipped_builder() if spec == "learned" else spec
    if isinstance(builder, LearnedBuilder):
        warn_if_untrained(builder.name, builder.trained_for, profile)


def warn_if_untrained(name: str, trained_for: tuple[Profile, ...], profile: Profile) -> None:
    """Warn once if a policy meets a network or settings that it was not trained for."""
    if not trained_for:
        return
    differing = min((_differences(trained, profile) for trained in trained_for), key=len)
    what = differing and f"this setting of {', '.join(differing)}"
    if all(trained.get("network") != profile["network"] for trained in trained_for):
        what = f"the network {profile['topology']}"
    if what:
        warn_once(f"{name} was not trained for {what}, and may do worse there.")


def _differences(trained: Profile, profile: Profile) -> list[str]:
    def differs(key: str) -> bool:
        if key == "load" and profile[key] and isinstance(trained.get(key), float):
            return not 0.5 <= profile[key] / trained[key] <= 1.5
        if key == "actions":  # which only a policy that picks among them depends on
            return trained.get(key, profile.get(key)) != profile.get(key, trained.get(key))
        if key in _UNSEEN_UNLESS_TRAINED and key not in trained:
            return False
        return trained.get(key) != profile.get(key)

    named = {**profile, **trained} if "load" in profile else profile  # else it has no traffic
    ignored = ["topology", "preset", *("alpha", "reach_km") * differs("impairments")]
    ignored += ["reach_km"] * differs("modulations") + ["reach_km", "slots"] * differs("bands")
    keys = [key for key in named if key not in ignored and differs(key)]
    return list(profile) if "network" in keys else keys
