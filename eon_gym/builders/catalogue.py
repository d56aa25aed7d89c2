"""The builders that have names, and all else that users may give as a builder."""

from collections.abc import Callable
from functools import partial

from eon_gym.builders.builder import Builder, FirstThatFits, PythonBuilder, SharedParts
from eon_gym.builders.custom import CustomBuilder, ForestBuilder
from eon_gym.builders.literature.unicast import FirstPathThatFits
from eon_gym.builders.minimum import MinimumBuilder
from eon_gym.builders.paper.heuristics import HEURISTICS, Heuristic
from eon_gym.builders.priced.choice import Chooser
from eon_gym.builders.priced.learned import LearnedBuilder, shipped_builder
from eon_gym.builders.priced.recipes import RECIPES
from eon_gym.errors import InputError, one_of, quote, takes

#: A name from `BUILDERS`, a builder that was learned, or the user's own.
BuilderSpec = str | LearnedBuilder | ForestBuilder


def _learned(parts: SharedParts, builder: LearnedBuilder | None = None) -> Builder:
    """It never blocks a request that a default candidate would serve."""
    others = (parts.get(_named, name) for name in reversed(DEFAULT_CANDIDATES))
    return FirstThatFits([Chooser(parts, (builder or shipped_builder()).recipe), *others])


CATALOGUE: dict[str, Callable[[SharedParts], Builder]] = {
    **{name: partial(Heuristic, name=name) for name in HEURISTICS},
    **{name: partial(Chooser, recipe=recipe) for name, recipe in RECIPES.items()},
    "ksp-ff": FirstPathThatFits,
    "learned": _learned,
    "minimum": MinimumBuilder,
}
BUILDERS = tuple(CATALOGUE)
DEFAULT_CANDIDATES = (*HEURISTICS, *RECIPES)


def _named(parts: SharedParts, name: str) -> Builder:
    return CATALOGUE[name](parts)


def make_builder(parts: SharedParts, spec: BuilderSpec) -> Builder:
    name = builder_name(spec)
    if isinstance(spec, LearnedBuilder):
        return parts.get(_learned, spec)
    return CustomBuilder(parts, name, spec) if callable(spec) else parts.get(_named, name)


def runs_in_python(spec: BuilderSpec) -> bool:
    make = CATALOGUE.get(spec) if isinstance(spec, str) else None
    return callable(spec) or (isinstance(make, type) and issubclass(make, PythonBuilder))


def is_builder_name(text: str) -> bool:
    return text in CATALOGUE


def builder_name(spec: object) -> str:
    """A builder's name. Raises if it is no builder."""
    if isinstance(spec, str):
        return one_of("builder", spec, CATALOGUE)
    if isinstance(spec, LearnedBuilder):
        return spec.name
    if callable(spec) and takes(spec, 2):
        return str(getattr(spec, "__name__", type(spec).__name__))
    raise InputError(
        f"A builder is a name or a function of a request and a NetworkState, not {quote(spec)}."
    )
