"""The built-in builders by name, and the resolution of whatever a user gives as a builder."""

import re
from collections.abc import Callable
from functools import partial

from eon_gym.builders.builder import Builder, FirstThatFits, PythonBuilder, SharedCaches
from eon_gym.builders.composed import ComposedBuilder, compose, custom_builder
from eon_gym.builders.custom import CustomBuilder, ForestBuilder, function_name
from eon_gym.builders.literature.member_only import MemberOnly
from eon_gym.builders.literature.mscl import Mscl
from eon_gym.builders.literature.trees import LayeredTree, TreeFirstFit
from eon_gym.builders.literature.unicast import FirstFit
from eon_gym.builders.minimum import MinimumBuilder
from eon_gym.builders.paper.heuristics import HEURISTICS, Heuristic
from eon_gym.builders.priced.choice import PricedBuilder
from eon_gym.builders.priced.learned import LearnedBuilder, builder_from_json, shipped_builder
from eon_gym.builders.priced.parameters import PRICED_BUILDERS
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import one_of, takes, whole
from eon_gym.optics.routing import MAX_ROUTES, ORDERS, PathChoice

#: A name from `BUILDERS`, a builder that was learned, or the user's own.
BuilderSpec = str | LearnedBuilder | ComposedBuilder | ForestBuilder


def _learned(caches: SharedCaches, builder: LearnedBuilder | None = None) -> Builder:
    """Make a builder from learned weights, which falls back on the default candidates."""
    others = (caches.get(_named, name) for name in reversed(DEFAULT_CANDIDATES))
    learned = PricedBuilder(caches, (builder or shipped_builder()).parameters)
    return FirstThatFits([learned, *others])


#: Builders whose name may end in a number of paths and their order, as in "mscl:50:spectrum".
UNICAST_RULES: dict[str, Callable[..., Builder]] = {
    "ksp-ff": FirstFit,
    "ff-ksp": partial(FirstFit, slot_first=True),
    "mscl": Mscl,
}
CATALOGUE: dict[str, Callable[[SharedCaches], Builder]] = {
    **{name: partial(Heuristic, name=name) for name in HEURISTICS},
    **{name: partial(PricedBuilder, parameters=one) for name, one in PRICED_BUILDERS.items()},
    "ksp-ff": partial(FirstFit, choice=PathChoice(strict=False)),
    "learned": _learned,
    "minimum": MinimumBuilder,
    **{name: partial(UNICAST_RULES[name], choice=PathChoice()) for name in ("ff-ksp", "mscl")},
    **{f"{tree}-ff": partial(TreeFirstFit, steiner=tree == "mst") for tree in ("spt", "mst")},
    **{f"layered-{tree}": partial(LayeredTree, steiner=tree == "mst") for tree in ("spt", "mst")},
    "member-only": lambda caches: MemberOnly(),
}
BUILDERS = tuple(CATALOGUE)
"""The names of all built-in builders, as a tuple of strings.

A builder is a heuristic for routing, modulation and spectrum assignment (RMSA): it makes a
light-forest for one request. Give a name to `build_forest` or `plan`, among an environment's
candidates, or as an agent in a study. "ksp-ff", "ff-ksp" and "mscl" may be followed by a number of
paths and their order ("km", "hops" or "spectrum"), as in "mscl:50:spectrum".
"""
DEFAULT_CANDIDATES = (*HEURISTICS, *PRICED_BUILDERS)
"""The 15 builders among which `EONMulticast-v0` chooses, in the order of its actions."""
_AS_IMPORTED = dict(CATALOGUE), dict(UNICAST_RULES)


def is_built_in(builder: BuilderSpec) -> bool:
    """Return whether a builder runs only eon-gym's own code.

    Builders call each other by name, so none is built in once a name has been replaced.
    """
    named, rules = _AS_IMPORTED
    if rules != UNICAST_RULES or any(CATALOGUE.get(name) is not named[name] for name in BUILDERS):
        return False
    if isinstance(builder, str):
        return builder in BUILDERS or builder not in CATALOGUE  # such as "mscl:50:spectrum"
    return type(builder) in (LearnedBuilder, ComposedBuilder) and not calls_user_code(builder)


def calls_user_code(spec: object) -> bool:
    """Return whether a builder is a user's function, or has one among its parts."""
    return spec.calls_python if isinstance(spec, ComposedBuilder) else callable(spec)


def spec_from_json(spec: object) -> object:
    """Rebuild a builder from its dict in `EnvSpec.to_json`; return other values as they are."""
    if isinstance(spec, dict) and spec.keys() == ComposedBuilder.__dataclass_fields__.keys():
        return custom_builder(**spec)
    return builder_from_json(spec)


def _named(caches: SharedCaches, name: str) -> Builder:
    """Make the builder that has a name, such as "n-dlfc" or "mscl:50:spectrum"."""
    if name in CATALOGUE:
        return CATALOGUE[name](caches)
    return UNICAST_RULES[name.partition(":")[0]](caches, path_choice(name))


def path_choice(name: str) -> PathChoice:
    """Parse the number of paths and their order from a name such as "mscl:50:spectrum"."""
    rule, *given = name.split(":")
    count = int(given.pop(0)) if given and re.fullmatch(r"-?[0-9]{1,9}", given[0]) else 5
    if len(given) > 1:
        raise InputError(f"{quote(name)} is no builder. Write it as {rule}:50:spectrum.")
    order = one_of("path order", given[0], ORDERS) if given else "km"
    return PathChoice(whole(f"The number of paths in {quote(name)}", count, 1, MAX_ROUTES), order)


def make_builder(caches: SharedCaches, spec: BuilderSpec) -> Builder:
    """Return the builder for a name, a learned or composed builder, or a user's function."""
    name = builder_name(spec)
    if isinstance(spec, LearnedBuilder):
        return caches.get(_learned, spec)
    if isinstance(spec, ComposedBuilder):
        return compose(caches, spec)
    return CustomBuilder(caches, name, spec) if callable(spec) else caches.get(_named, name)


def runs_in_python(spec: BuilderSpec) -> bool:
    """Return whether a builder must be called from Python rather than from a kernel."""
    make = CATALOGUE.get(spec) if isinstance(spec, str) else None
    return calls_user_code(spec) or (isinstance(make, type) and issubclass(make, PythonBuilder))


def is_builder_name(text: str) -> bool:
    """Return whether text names a builder. Raise if a unicast rule's options are malformed."""
    rule = text.partition(":")[0]
    return text in CATALOGUE or (rule in UNICAST_RULES and bool(path_choice(text)))


def builder_name(spec: object) -> str:
    """Return a builder's name, or raise an InputError if `spec` is not a builder."""
    if isinstance(spec, str):
        return spec if is_builder_name(spec) else one_of("builder", spec, CATALOGUE)
    if isinstance(spec, LearnedBuilder | ComposedBuilder):
        return spec.name
    if callable(spec) and takes(spec, 2):
        return function_name(spec)
    raise InputError(
        f"A builder is a name or a function of a request and a NetworkState, not {quote(spec)}."
    )
