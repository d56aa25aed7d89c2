"""Builders whose weights are learned, and the one that ships as `learned`."""

import functools
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eon_gym.builders.priced.parameters import (
    BuilderParameters,
    Choice,
    LossWeights,
    Placement,
    Pricing,
)
from eon_gym.files.policies import Profile, load_policy
from eon_gym.files.text import error_at

#: Each weight: where a search starts, its first step, and its limits.
WEIGHTS = {
    "price_utilisation": (2.5, 1.2, -20, 20),
    "price_long_run": (3.0, 1.5, -20, 20),
    "price_fragmentation": (0.0, 2.0, -20, 20),
    "price_crowding": (0.0, 1.2, -20, 20),
    "price_slot": (0.5, 0.3, 0, 10),
    "price_tree_charge": (0.0, 0.2, 0, 10),
    "price_width_power": (1.0, 0.2, 0, 4),
    "second_utilisation": (1.0, 1.2, -20, 20),
    "second_long_run": (1.0, 1.8, -20, 20),
    "second_slot": (0.1, 0.2, 0, 10),
    "second_tree_charge": (0.0, 0.2, 0, 10),
    "second_width_power": (1.0, 0.3, 0, 4),
    "third_utilisation": (2.0, 1.2, -20, 20),
    "third_long_run": (5.0, 1.8, -20, 20),
    "third_slot": (1.0, 0.4, 0, 10),
    "loss_log_width_3": (0.0, 0.7, -20, 20),
    "loss_log_width_5": (0.0, 0.7, -20, 20),
    "loss_log_width_9": (0.0, 0.7, -20, 20),
    "loss_hops_power": (-1.5, 0.6, -8, 8),
    "loss_log_offset": (1.6, 0.7, -5, 8),
    "loss_scarcity": (1.2, 0.3, -2, 5),
    "loss_log_own_offset": (0.5, 0.7, -5, 8),
    "loss_own_scarcity": (0.2, 0.25, -2, 5),
    "loss_length": (0.5, 0.6, -8, 8),
    "loss_length_tilt": (0.0, 0.5, -8, 8),
    "place_slot": (0.5, 0.5, -20, 20),
    "place_slot_by_width": (0.0, 0.12, -5, 5),
    "place_log_contact": (0.0, 0.7, -10, 10),
    "place_slack": (0.0, 0.3, -0.9, 20),
    "choose_placement": (0.3, 0.12, 0, 5),
    "choose_cost": (0.2, 0.25, -5, 5),
    "choose_trees": (0.0, 0.08, -5, 5),
}


def parameters_from(weights: Mapping[str, float]) -> BuilderParameters:
    """Convert named weights to a builder's parameters, clipping each to its limits."""
    w = {
        name: min(max(float(weights[name]), low), high) for name, (*_, low, high) in WEIGHTS.items()
    }

    def group(prefix: str) -> dict[str, float]:
        """Return the weights whose names start with a prefix, with that prefix removed."""
        return {name.removeprefix(prefix): w[name] for name in w if name.startswith(prefix)}

    loss = {
        name.removeprefix("log_"): math.exp(value) if name.startswith("log_") else value
        for name, value in group("loss_").items()
    }
    widths = loss.pop("width_3"), loss.pop("width_5"), 1.0, loss.pop("width_9")
    placement = Placement(
        LossWeights(widths, **loss),
        w["place_slot"],
        w["place_slot_by_width"],
        math.exp(w["place_log_contact"]),
        w["place_slack"],
        both_ends=True,
    )
    orders = {"price_": 4, "second_": 4, "third_": 2}
    pricings = tuple(Pricing(**group(prefix), orders=count) for prefix, count in orders.items())
    return BuilderParameters(pricings, placement, Choice(**group("choose_")))


@dataclass(frozen=True, eq=False)
class LearnedBuilder:
    """A builder with learned weights, which is accepted wherever a builder's name is.

    Attributes:
        name: The name shown in reports.
        parameters: The weights of its link costs, its placement and its choice among forests.
        trained_for: The settings on which it was trained.
    """

    name: str
    parameters: BuilderParameters
    trained_for: tuple[Profile, ...] = ()


def load_builder(folder: str | os.PathLike[str]) -> LearnedBuilder:
    """Load the builder that `eon-gym train --method builder` saved in a folder.

    Args:
        folder: The folder that holds the trained weights.

    Returns:
        A builder that is accepted wherever a builder's name is, such as in `build_forest`, in
        `plan` or among an environment's candidates. Its name is the folder's path.

    Raises:
        InputError: If the folder holds no readable policy, or one that is not a builder.
    """
    policy = load_policy(Path(folder))
    if policy.kind != "builder":
        raise error_at(folder, None, "this policy chooses among actions; it is not a builder.")
    if set(policy.weights) != set(WEIGHTS) or any(w.ndim for w in policy.weights.values()):
        raise error_at(folder, None, "the weights are not those of a builder.")
    weights = {name: float(weight) for name, weight in policy.weights.items()}
    return LearnedBuilder(os.fspath(folder), parameters_from(weights), policy.trained_for)


def builder_from_json(spec: Any) -> Any:
    """Rebuild a LearnedBuilder from its dict in `EnvSpec.to_json`; return other values as is."""
    if not isinstance(spec, dict) or spec.keys() != {"name", "parameters", "trained_for"}:
        return spec
    parameters, placement = spec["parameters"], spec["parameters"]["placement"]
    loss = placement["loss_weights"]
    loss_weights = LossWeights(**loss | {"widths": tuple(loss["widths"])})
    rebuilt = BuilderParameters(
        tuple(Pricing(**pricing) for pricing in parameters["pricings"]),
        Placement(**placement | {"loss_weights": loss_weights}),
        Choice(**parameters["choice"]),
    )
    return LearnedBuilder(spec["name"], rebuilt, tuple(spec["trained_for"]))


@functools.cache
def shipped_builder() -> LearnedBuilder:
    """Load the builder "learned", whose weights ship with the package."""
    builder = load_builder(Path(__file__).parent / "learned_policy")
    return LearnedBuilder("learned", builder.parameters, builder.trained_for)
