"""`custom_builder`: a heuristic made of a routing rule, link weights and an assignment rule."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from eon_gym.builders.assignment import RULES, Assigner, Reassigned
from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.custom import (
    CustomBuilder,
    ForestBuilder,
    NetworkState,
    PlacementFunction,
    UserBuilder,
    call_user,
    function_name,
)
from eon_gym.builders.link_weights import WeightedHeuristic
from eon_gym.builders.paper.heuristics import HEURISTICS, Heuristic
from eon_gym.compiled import entry
from eon_gym.compiled.kernels import direct
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import one_of, takes
from eon_gym.forests.forest import PLACED, ROUTED, UNROUTED, Forest
from eon_gym.forests.state import State

WeightFunction = Callable[[NetworkState], ArrayLike]


@dataclass(frozen=True)
class ComposedBuilder:
    """What `custom_builder` returns. It is accepted wherever a builder's name is."""

    routing: str | ForestBuilder
    link_weights: WeightFunction | None
    placement: str | PlacementFunction
    name: str

    @property
    def calls_python(self) -> bool:
        """Whether any part is a function of the user's."""
        return any(map(callable, (self.routing, self.link_weights, self.placement)))


def custom_builder(
    routing: str | ForestBuilder = "n-dlfc",
    link_weights: WeightFunction | None = None,
    placement: str | PlacementFunction = "first-fit",
    name: str | None = None,
) -> ComposedBuilder:
    """Make an RMSA heuristic from a routing rule and a spectrum assignment rule.

    Parts that are given by name run compiled. docs/heuristics.md defines each of them.

    Args:
        routing: One of the paper's ten heuristics, such as "n-dlfc", or a function of the request
            and a `NetworkState` that returns `TreeProposal`s, or None to block the request.
        link_weights: A function of a `NetworkState` that returns a finite number of at least 0 for
            each of `topology.links`. A named routing's shortest paths then have the least weight,
            and not the fewest hops.
        placement: "first-fit", "last-fit", "best-fit", "exact-fit", "random-fit", "least-loss", or
            a function `f(state, tree, starts)`. That gets a `NetworkState`, a `LightTree` and the
            ascending array of the first slots at which the tree's block is free, and returns one.
        name: The name of its action, and its name in reports. The default joins its parts' names.

    Returns:
        A builder for `build_forest`, `plan`, an environment's `candidates`, or a study's agents.

    Raises:
        InputError: If a name is unknown, a function takes other arguments, or `link_weights` comes
            with a routing function. When the builder runs, a function that raises an exception or
            returns an invalid result also gives an InputError.
    """
    if callable(routing):
        _check_function("routing", routing, "request, state")
        if link_weights is not None:
            raise InputError("link_weights would have no effect on a routing function of your own.")
    else:
        one_of("routing", routing, HEURISTICS)
    if link_weights is not None:
        _check_function("link_weights", link_weights, "state")
    if callable(placement):
        _check_function("placement", placement, "state, tree, starts")
    else:
        one_of("placement", placement, RULES)
    if name is None:
        parts = (part for part in (routing, link_weights, placement) if part is not None)
        name = "+".join(part if isinstance(part, str) else function_name(part) for part in parts)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A builder's name must be text, not {quote(name)}.")
    return ComposedBuilder(routing, link_weights, placement, name)


def _check_function(part: str, function: object, parameters: str) -> None:
    """Raise an InputError unless a part of a builder is a function of these parameters."""
    if not callable(function) or not takes(function, parameters.count(",") + 1):
        raise InputError(f"{part} must be a function of ({parameters}), not {quote(function)}.")


def compose(caches: SharedCaches, spec: ComposedBuilder) -> Builder:
    """Return the builder that runs the parts which `custom_builder` was given."""
    if not isinstance(spec.routing, str):
        return CustomBuilder(caches, spec.name, spec.routing, spec.placement)
    if spec.calls_python:
        return _PartlyCompiled(caches, spec, spec.routing)
    return caches.get(_compiled, spec.routing, spec.placement)


def _compiled(caches: SharedCaches, routing: str, placement: str) -> Builder:
    """Make the builder of a named routing and a named spectrum assignment rule."""
    return _placed_by(caches, Heuristic(caches, routing), placement)


def _placed_by(caches: SharedCaches, routing: Builder, placement: object) -> Builder:
    """Give a first-fit builder another named rule. A user's function is left to the caller."""
    if placement not in RULES[1:]:
        return routing
    return Reassigned(routing, caches.get(Assigner, RULES.index(placement)))


class _PartlyCompiled(UserBuilder):
    """One of the paper's heuristics, with a user's link weights, placement function or both."""

    def __init__(self, caches: SharedCaches, spec: ComposedBuilder, routing: str) -> None:
        super().__init__(caches, spec.name, spec.placement)
        self.link_weights = spec.link_weights
        self.routing = (WeightedHeuristic if callable(spec.link_weights) else Heuristic)(
            caches, routing
        )
        self.compiled = _placed_by(caches, self.routing, spec.placement)

    def build(self, state: State, forest: Forest) -> None:
        """Ask for the link weights, run the compiled parts, and ask for each tree's slots."""
        if self.link_weights is not None and isinstance(self.routing, WeightedHeuristic):
            title = f"link_weights ({function_name(self.link_weights)})"
            weights = call_user(title, self.link_weights, self.shown(state))
            self.routing.set_weights(weights, title)
        refusal = state.refusal
        direct(_run)(self.compiled, state, forest)
        if callable(self.placement) and forest.status != UNROUTED:
            state.refusal = refusal  # what first-fit met does not count
            fits = all(self.place(state, forest, tree) for tree in range(forest.size))
            forest.status = PLACED if fits else ROUTED


@entry
def _run(builder: Builder, state: State, forest: Forest) -> None:
    """Run a compiled builder of any class."""
    builder.run(state, forest)
