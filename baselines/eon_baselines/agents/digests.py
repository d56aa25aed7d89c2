"""Short digests of agents and settings, by which stored runs are named."""

import hashlib
import json
from typing import Any

from eon_gym.interface import BuilderSpec, ComposedBuilder, LearnedBuilder, shipped_builder


def digest(content: Any) -> str:
    """Return a short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


def builder_key(builder: BuilderSpec) -> str | None:
    """Return a builder's name, a digest of its learned parameters, or None for a function."""
    builder = shipped_builder() if builder == "learned" else builder
    if isinstance(builder, LearnedBuilder):  # stored runs of 0.2.0 have these classes' other names
        text = repr(builder.parameters).replace("BuilderParameters", "Recipe")
        return digest(text.replace("loss_weights=LossWeights", "valuation=Valuation"))
    if isinstance(builder, ComposedBuilder) and not builder.calls_python:
        return f"{builder.routing}+{builder.placement}"
    return builder if isinstance(builder, str) else None
