"""What `compare` and `capacity` share: the agents, the seeds and the requests of a study."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from eon_baselines.agents.env_resolution import EnvResolver
from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.registry import resolve_agent
from eon_baselines.study.metrics import Metrics, checked_metrics
from eon_baselines.study.published import changes_to_preset
from eon_baselines.study.reward_check import warn_if_paid_by_step
from eon_baselines.study.session_measures import warn_if_few_cuts
from eon_baselines.study.statistics import SUM, RunStatistics
from eon_baselines.study.summary import MethodStatistics
from eon_baselines.study.trial import EVALUATION_SEEDS, REWARD_SETTINGS, Trial
from eon_gym import InputError
from eon_gym.errors import quote, unknown, warn_once
from eon_gym.errors.checks import several, whole
from eon_gym.interface import EnvScenario, builder_name, declared_settings, warn_about_coverage

REQUESTS, SEEDS = 100_000, 10
EPISODE_SETTINGS = [
    name for name, (one, _) in declared_settings().items() if one.group == "Episodes"
]

#: One agent, several, or a mapping from the names to report to agents or to lists of runs.
Agents = Any
#: By the name that is reported: one agent, or several training runs.
Methods = dict[str, list[AgentSpec]]


def refuse_unused(settings: Mapping[str, Any], names: Iterable[str]) -> None:
    """Refuse any of these names among a study's settings, since it would have no effect."""
    for name in names:
        if name in settings:
            raise InputError(f"{name} has no effect on this study. Leave it out.")


class Study:
    """The agents, environments, seeds and run length of a comparison or a capacity search."""

    def __init__(
        self,
        agents: Agents,
        wrappers: Any,
        env: str,
        settings: Mapping[str, Any],
        requests: int | None,
        seeds: int | None,
        seed: int,
        metrics: Metrics | None = None,
    ) -> None:
        """Check the arguments that `compare` and `capacity` share, and resolve the agents."""
        refuse_unused(settings, (name for name in EPISODE_SETTINGS if name not in REWARD_SETTINGS))
        #: The settings of the reward that the user gave.
        self.reward = {k: settings[k] for k in REWARD_SETTINGS if settings.get(k) is not None}
        self.metrics = checked_metrics(metrics)
        count = whole("requests", REQUESTS if requests is None else requests, 1, 10**12)
        number = whole("seeds", SEEDS if seeds is None else seeds, 1, 100_000)
        first = whole("seed", seed, 0, EVALUATION_SEEDS - number)
        resolver = EnvResolver(env, settings)
        self.methods = _with_wrappers(wrappers, _resolve_methods(agents, resolver.requested))
        self._specs = [spec for specs in self.methods.values() for spec in specs]
        self.resolver = resolver.for_agents(self._specs)
        self.scenario = scenario = self.resolver.requested  # every agent's network and traffic
        if trace := scenario.trace:  # which is the same for every seed
            left, number = trace.size - scenario.warm_up, 1
            if self.has_sessions:  # whose other events are not
                number = whole("seeds", seeds or 1, 1)
            elif (seeds or 1) > 1:
                warn_once("A trace is the same for every seed, so it is run once.")
            if requests is not None and count > left:
                warn_once(f"The trace has only {left:,} requests to count.")
            count = left if requests is None else min(count, left)
        self.requests, self.seeds = count, range(first, first + number)
        self.shown_as = _user_names(agents, self.methods)
        self.resolver.check_settings_are_used(self._specs)
        self._scenarios: dict[AgentSpec, EnvScenario] = {}
        self._settled: dict[tuple[AgentSpec, float | None], AgentSpec] = {}
        self._counted: set[int] = set()  # the numbers of requests that its runs have counted

    @property
    def has_sessions(self) -> bool:
        """Whether the study's sessions change while they last."""
        return bool(self.scenario.settings.problem_settings)

    def _scenario_of(self, spec: AgentSpec, load: float | None) -> EnvScenario:
        """Return the scenario of an agent's runs, without features that the agent cannot read."""
        if spec not in self._scenarios:
            found = self.resolver.scenario_of(spec)
            found = found if spec.reads_own_features else found.without_own_features()
            self._scenarios[spec] = found
        return self._scenarios[spec].at(load)

    def settled(self, spec: AgentSpec, load: float | None) -> AgentSpec:
        """Return an agent as it runs at a load. For `best-candidate`, that is one candidate."""
        if (spec, load) not in self._settled:
            self._settled[spec, load] = spec.settled(self._scenario_of(spec, load))
        return self._settled[spec, load]

    def has_choices(self, name: str) -> bool:
        """Return whether the named agent acts, and more than one action could serve a request.

        The heuristic by which a shortlist is ranked takes its first action by design.
        """
        spec = self.methods[name][0]
        settings = self._scenario_of(spec, None).settings
        is_ranked = spec.name in settings.scoring_rules and "shortlist" in settings.rule_settings
        has_several = self._scenario_of(spec, None).serving_actions > 1
        return spec.acts_in_env and has_several and not is_ranked

    def sees_holding_times(self, name: str) -> bool:
        """Return whether the named agent acts in an environment that shows holding times."""
        acting = (spec for spec in self.methods[name] if spec.acts_in_env)
        return any(self.resolver.scenario_of(spec).settings.sees_holding_times for spec in acting)

    def add_reference(self, name: str) -> None:
        """Add the reference agent to the study, if it is not in it already."""
        if name not in self.methods:
            (specs,) = _with_wrappers(None, _resolve_methods([name], self.scenario)).values()
            if self.resolver.for_agents(specs) is not self.resolver:
                raise InputError(f"The reference {name} has other events. Give its env too.")
            self.methods[name] = specs
            self._specs += specs

    def check(self, load: float | None) -> None:
        """Refuse, before any run starts, an agent that does not suit its environment."""
        for spec in self._specs:
            spec.check_for_study(self._scenario_of(spec, load))
            if spec.acts_in_env:
                warn_if_paid_by_step(spec.name, self._scenario_of(spec, load))

    def warn_about_coverage(self, load: float | None) -> None:
        """Warn if the runs at a load misrepresent the load profile or long holding times."""
        warn_about_coverage(self.scenario.at(load), self.requests, "requests")

    def warn_about_result(self, name: str, load: float, all_stats: MethodStatistics) -> None:
        """Give every warning that depends on the load, once a search has found an agent's."""
        for spec in self.methods[name]:
            spec.check(self._scenario_of(spec, load))
        self.warn_about_coverage(load)
        warn_if_few_cuts(all_stats, self.scenario.at(load))

    def trials(self, name: str, load: float | None, settled_at: float | None = None) -> list[Trial]:
        """Return the named method's trials at one load: each seed for each training run.

        `settled_at` is the load at which `best-candidate` chooses, if that is another.
        """
        runs = [
            (self._scenario_of(run, load), self.settled(run, settled_at or load))
            for run in self.methods[name]
        ]
        return [
            Trial(*run, seed, self.requests, measures_spectrum=True, metrics=self.metrics)
            for run in runs
            for seed in self.seeds
        ]

    def take_statistics(self, name: str, finished: Iterator[RunStatistics]) -> MethodStatistics:
        """Take one method's statistics from `finished`, which follows the order of `trials`."""
        all_stats = [[next(finished) for _ in self.seeds] for _ in self.methods[name]]
        self._counted |= {int(stats.sums[:, SUM.requests].sum()) for stats in all_stats[0]}
        self.warn_if_short(min(self._counted))
        return all_stats

    def warn_if_short(self, counted: float) -> None:
        """Warn if a run counted fewer requests than were asked for."""
        if counted < self.requests:
            warn_once(
                f"The traffic ends early, so fewer than {self.requests:,} requests are counted."
            )

    def describe(self) -> dict[str, Any]:
        """Return the study's settings as its report records them."""
        sampling = {"requests": self.requests, "seeds": len(self.seeds), "seed": self.seeds[0]}
        warm_up = self.scenario.warm_up if self.scenario.trace else self.scenario.settings.warm_up
        runs = {name: [run.name for run in runs] for name, runs in self.methods.items() if runs[1:]}
        described = self.scenario.env_profile() | {"warm_up": warm_up} | sampling
        named, elsewhere = self.scenario.settings.env_id, {}
        for name, specs in self.methods.items():
            places = [
                _env_description(self.resolver.scenario_of(spec), self.scenario)
                for spec in specs
                if spec.acts_in_env
            ]
            if any(place != {"env": named} for place in places):
                elsewhere[name] = places
        optional: dict[str, Any] = {"runs": runs, "environments": elsewhere}
        if self._counted - {self.requests}:  # a user's traffic ended early
            optional["counted"] = [min(self._counted), max(self._counted)]
        optional["preset_changed"] = changes_to_preset(self.scenario)
        optional["reward"] = {
            name: getattr(one, "__name__", type(one).__name__) if callable(one) else float(one)
            for name, one in self.reward.items()
        }
        return described | {key: value for key, value in optional.items() if value}


def _env_description(scenario: EnvScenario, requested: EnvScenario) -> dict[str, Any]:
    """Return an environment's id, its own settings, and `allow_reject` if a policy brought it."""
    settings = scenario.settings
    is_own = settings.allow_reject != requested.settings.allow_reject
    own = settings.own() | ({"allow_reject": settings.allow_reject} if is_own else {})
    return {"env": settings.env_id, **own}


def _resolve_methods(agents: Agents, scenario: EnvScenario) -> Methods:
    """Resolve the `agents` argument into each reported name's list of agents."""
    own = {builder_name(one): one for one in scenario.settings.builders}

    def spec(agent: Any) -> AgentSpec:
        return resolve_agent(own.get(agent, agent) if isinstance(agent, str) else agent, scenario)

    if not isinstance(agents, Mapping):
        alone = isinstance(agents, str | os.PathLike) or not isinstance(agents, Iterable)
        alone = alone or callable(agents) or hasattr(agents, "predict")
        specs = map(spec, [agents] if alone else agents)
        named = [(one.name, [one]) for one in specs]
    else:
        named = [
            (str(name), [*map(spec, several(str(name), given))])
            if isinstance(given, list | tuple)
            else (str(name), [dataclasses.replace(spec(given), name=str(name))])
            for name, given in agents.items()
        ]
    names = [name for name, _ in named]
    if not names:
        raise InputError("Name at least one agent.")
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two agents are named {quote(repeated)}. Each needs its own name.")
    return dict(named)


def _user_names(agents: Agents, methods: Methods) -> dict[str, str]:
    """Map an agent's name or path to the user's name for it, unless wrappers make it another."""
    renamed: dict[str, str] = {}
    for name, given in agents.items() if isinstance(agents, Mapping) else ():
        first, *others = given if isinstance(given, list | tuple) else [given]
        is_alone = not others and getattr(methods[str(name)][0], "wrappers", None) is None
        if is_alone and isinstance(first, str | os.PathLike):
            renamed.setdefault(os.fspath(first), str(name))
    return {agent: name for agent, name in renamed.items() if agent not in methods}


def _with_wrappers(wrappers: Any, methods: Methods) -> Methods:
    """Load the models and give them `wrappers`, which is for all of them or a dict by name."""
    if not isinstance(wrappers, Mapping):
        names = [name for name, runs in methods.items() if runs[0].is_model]
        wrappers = dict.fromkeys(names or methods, wrappers)
    for name in wrappers.keys() - methods.keys():
        raise unknown("agent in wrappers", name, methods)
    return {
        name: [run.with_wrappers(wrappers.get(name)) for run in runs]
        for name, runs in methods.items()
    }
