"""The methods of training, and what each assumes where the user says nothing."""

import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from eon_baselines.agents.env_resolution import implied_env
from eon_baselines.training.hyperparameters import PPO, SEARCH, STAGES
from eon_baselines.training.learner import TrainingRun
from eon_gym import InputError
from eon_gym.errors import quote, unknown
from eon_gym.interface import DEFAULT_ENV, Setting, settings_class

_ROUTE_SLOT = "EONRouteSlot-v0"
#: The arguments of `train` that make a problem the user's own.
OWN_PROBLEM = ("reward_function", "request_values", "state_features", "action_features", "wrappers")
_OWN_REQUESTS = 4_000_000
#: About how many times as long a step takes with each of these.
_SLOWNESS = {"reward_function": 2, "state_features": 2, "wrappers": 4, "action_features": 8}


class Method(NamedTuple):
    """A method of training: its learner, its default budget, and the settings that it takes."""

    learner: str  # module:class in this package, which is imported only when it is needed
    requests: int
    hyperparameters: Mapping[str, Setting]
    env: str = DEFAULT_ENV
    takes_several: bool = True  # whether it can train on several topologies at once
    #: The settings that it adds in each environment.
    settings: Mapping[str, Mapping[str, Any]] = {_ROUTE_SLOT: {"shortlist": 32}}
    takes: tuple[str, ...] = ()  # of `OWN_PROBLEM`
    own_learner: str | None = None  # in place of `learner`, on such a problem

    @property
    def needs_torch(self) -> bool:
        """Whether the method uses PPO, and so needs PyTorch."""
        return "learning_rate" in self.hyperparameters

    def learner_class(self, training: TrainingRun) -> Any:
        """Import and return the method's subclass of `Learner` for a run."""
        module, name = ((training.inputs and self.own_learner) or self.learner).split(":")
        return getattr(importlib.import_module(f"eon_baselines.training.{module}"), name)


METHODS = {
    "ppo": Method("ppo:Ppo", 1_000_000, PPO, takes_several=False, takes=OWN_PROBLEM),
    "scorer": Method(
        "search:ScorerSearch", 10_000_000, SEARCH, takes=OWN_PROBLEM,
        own_learner="own_search:OwnSearch",
    ),
    "builder": Method("search:BuilderSearch", 10_000_000, SEARCH, takes=OWN_PROBLEM[:2]),
    "neural": Method(
        "neural:Neural", 20_000_000, PPO | SEARCH | STAGES, _ROUTE_SLOT,
        settings={_ROUTE_SLOT: settings_class(_ROUTE_SLOT).rule_settings},
    ),
    "graph": Method(
        "graph:GraphLearner", 200_000, PPO | STAGES, _ROUTE_SLOT, takes_several=False,
        settings={_ROUTE_SLOT: {"route_order": "spectrum", "observation": "dict"}},
    ),
}  # fmt: skip


def _is_own(env: str | None, given: Mapping[str, Any]) -> bool:
    """Return whether a problem is the user's own, or has changing sessions, which count alike."""
    return any(map(given.get, OWN_PROBLEM)) or bool(env and settings_class(env).problem_settings)


def usual_env(given: Mapping[str, Any]) -> str | None:
    """Return the id that the settings imply, as in a study, or None to leave it to the method."""
    env = implied_env(DEFAULT_ENV, given)
    return None if env == DEFAULT_ENV else env


def usual_method(env: str | None, given: Mapping[str, Any], hyperparameters: object) -> str:
    """Return the method for a run that names none: a search on the user's own problem, else PPO."""
    for_ppo = isinstance(hyperparameters, Mapping) and hyperparameters.keys() & PPO.keys()
    return "scorer" if _is_own(env or usual_env(given), given) and not for_ppo else "ppo"


def usual_requests(method: str, env: str, given: Mapping[str, Any]) -> int:
    """Return the budget of a run that names none. On a user's problem it takes a few minutes."""
    if not (METHODS[method].own_learner and _is_own(env, given)):
        return METHODS[method].requests
    slowness = max((one for name, one in _SLOWNESS.items() if given.get(name)), default=1)
    return _OWN_REQUESTS // (slowness * settings_class(env).steps_per_request)


def checked_hyperparameters(method: str, given: object) -> dict[str, float]:
    """Check the user's hyperparameters against those that a method takes, and return them."""
    if not isinstance(given, Mapping):
        raise InputError(f"hyperparameters must be a dict, not {quote(given)}.")
    known: Mapping[str, Any] = METHODS[method].hyperparameters
    for name in given.keys() - known.keys():
        raise unknown(f"hyperparameter of {method}", name, known)
    return {name: known[name].check(name, value) for name, value in given.items()}
