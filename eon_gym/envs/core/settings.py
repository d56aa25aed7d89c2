"""What describes an environment: the settings that all share, and the scenario made from them."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from eon_gym.builders.catalogue import BuilderSpec, builder_name, path_choice, spec_from_json
from eon_gym.envs.core.arrays import INFO_KEYS
from eon_gym.envs.core.user_functions import (
    FeatureFunctions,
    checked_reward,
    feature_functions,
    wants_env,
)
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import flag, real
from eon_gym.network.topology import Topology
from eon_gym.optics.routing import check_path_count
from eon_gym.settings.fields import among, setting, whole_from
from eon_gym.simulation.loop import Simulation
from eon_gym.simulation.outcomes import RewardWeights
from eon_gym.simulation.scenario import Scenario
from eon_gym.simulation.settings import ScenarioSettings

MAX_ACTIONS = 64
LINK_FEATURES = ("utilisation", "fragmentation", "largest_block", "long_run_utilisation")

#: A user's reward: a number from the step's `info`, and from `env` if it names that parameter.
RewardFunction = Callable[..., float]


def builder(name: str, spec: object) -> object:
    builder_name(spec := spec_from_json(spec))
    return spec


# fmt: off
@dataclass(frozen=True, kw_only=True, eq=False)
class EnvSettings(ScenarioSettings, ABC):
    """A subclass adds the settings of one id, and says what that environment is like."""

    continue_trace: bool = setting(
        False, "Time", "Let each episode go on where the last left the trace.", flag, "",
        recorded=False)
    allow_reject: bool = setting(
        False, "Environment", "Offer reject while a candidate fits.", flag, "")
    observation: str = setting(
        "flat", "Environment", "One array, or a dict.", among("flat", "dict"), recorded=False)
    info: str = setting(
        "named", "Environment", "How info gives the cause of blocking.", among("named", "numeric"),
        "named|numeric", shown="named; numeric with routes or moves", recorded=False)
    episode_length: int | None = setting(
        None, "Episodes", "In requests.", whole_from(1, 2**62), shown="10000", recorded=False)
    warm_up_rule: BuilderSpec = setting(
        "priced", "Episodes", "The builder that serves the warm-up.", builder, recorded=False)
    blocking_weight: float = setting(1.0, "Episodes", "In the reward.", real, recorded=False)
    cost_weight: float = setting(0.5, "Episodes", "In the reward.", real, recorded=False)
    reward_function: RewardFunction | None = setting(
        None, "Episodes", "Gives the reward from a step's info.", checked_reward, recorded=False)
    state_features: FeatureFunctions | None = setting(
        None, "Environment", "Your parts of the observation.", feature_functions, recorded=False)
    action_features: FeatureFunctions | None = setting(
        None, "Environment", "Your own features of each action.", feature_functions, recorded=False)
    # fmt: on

    env_id: ClassVar[str]
    #: Whether a dict observation has 2-D parts, which TorchRL refuses. Else rows follow each other.
    keeps_grids: ClassVar[bool] = False
    #: The columns of `OUTCOME` that its `info` has.
    info_keys: ClassVar[tuple[str, ...]] = INFO_KEYS
    #: About how many steps conclude a request.
    steps_per_request: ClassVar[int] = 1
    #: The heuristic with which training compares its policy.
    hand_rule: ClassVar[str] = "least-loss"
    #: This id's own heuristics, as weights of action features. -inf bars actions with that feature.
    scoring_rules: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    #: The weights from which the search for a scorer starts.
    first_weights: ClassVar[Mapping[str, float]] = {"priced_cost": -0.7, "capacity_loss": -0.3}
    #: The features whose weights that search moves in steps a tenth as long as the others'.
    minor_features: ClassVar[tuple[str, ...]] = ()
    #: The settings that those rules use where the user gives none.
    rule_settings: ClassVar[Mapping[str, Any]] = {}
    #: This id's settings that change the problem itself. If it has any, a study cannot mix it with
    #: other ids, and no agent brings values of its own for them.
    problem_settings: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.continue_trace and self.trace is None:
            raise InputError("continue_trace needs a trace.")

    def check_size(self, topology: Topology) -> None:
        for spec in (*self.builders, self.warm_up_rule):
            if isinstance(spec, str) and ":" in spec:
                check_path_count(topology, path_choice(spec).paths)

    @property
    @abstractmethod
    def action_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def observation_parts(self, topology: Topology) -> dict[str, int]:
        """Return the name and size of each part that this id adds to the flat observation."""

    def action_of(self, builder: BuilderSpec, name: str) -> int | str:
        """Return the action that imitates a builder, or a name for `Dynamics.action_like`.

        It raises if the builder cannot act in this environment.
        """
        raise InputError(f"{quote(name)} cannot act in {self.env_id}, though compare takes it.")

    def view_for(self, wanted: Mapping[str, Any]) -> dict[str, Any]:
        """Return the overrides that give an agent the observation it was trained on, or `{}`."""
        return {}

    def own(self) -> dict[str, Any]:
        """Return the settings that only this id has, which an agent takes into a study."""
        declared = self.declared().items()
        names = (name for name, one in declared if one.recorded and not hasattr(EnvSettings, name))
        return {name: getattr(self, name) for name in names if name not in self.problem_settings}

    def rule_weights(self, weights: Mapping[str, float]) -> Mapping[str, float]:
        """Return the weights of one of `scoring_rules` as they apply under these settings."""
        return weights

    @property
    def preferred_action(self) -> int:
        """An action that a builder takes whenever it fits, before its own; 0 if there is none."""
        return 0

    @functools.cached_property
    def calls_python(self) -> bool:
        """Whether each step calls the user's own reward or features."""
        return bool(self.reward_function or self.state_features or self.action_features)

    @property
    def own_features(self) -> tuple[str, ...]:
        """The names of the user's state features and action features."""
        return (*(self.state_features or ()), *(self.action_features or ()))

    @property
    def is_judged_by_reward(self) -> bool:
        """Whether training should maximise the reward, rather than minimise blocking."""
        return bool(self.reward_function or self.request_values)

    @functools.cached_property
    def reward_wants_env(self) -> bool:
        """Whether the user's reward function is also given the environment."""
        return bool(self.reward_function and wants_env(self.reward_function))

    @property
    def moving_actions(self) -> int:
        """The number of actions, just before `reject`, that retune a tree and serve nothing."""
        return 0

    @property
    def judged_actions(self) -> int:
        """The number of SNR margins in the observation under the load-aware noise model."""
        return len(self.action_names) - 1

    @property
    def sees_holding_times(self) -> bool:
        return False

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        """The builders that the actions stand for, if they stand for any."""
        return ()

    def offering(self, builder: BuilderSpec) -> dict[str, Any]:
        """Return the settings that would give a builder an action, if there are any."""
        return {}


@dataclass(frozen=True, eq=False)
class EnvScenario(Scenario):
    settings: EnvSettings
    #: How many numbers each of the user's state features gives.
    state_sizes: Mapping[str, int] = field(default_factory=dict)
    #: The log has the measures of spectrum for one arrival in so many, or for none if it is 0.
    measured_every: int = 0
    #: The number of the first request for which it may have them.
    measured_from: int = 0
    #: Whether the log has the column `destinations`.
    logs_destinations: bool = False
    #: Where sessions change, a function that is given the log's rows for each event.
    event_sink: Callable[[Any], object] | None = None

    @functools.cached_property
    def action_names(self) -> tuple[str, ...]:
        return self.settings.action_names

    @property
    def serving_actions(self) -> int:
        return len(self.action_names) - 1 - self.settings.moving_actions

    @functools.cached_property
    def layout(self) -> dict[str, slice]:
        """Where each named part lies in the flat observation."""
        nodes, links, settings = len(self.topology.nodes), len(self.topology.links), self.settings
        sizes = {"source": nodes, "destinations": nodes, "rate": 1, "group_size": 1}
        sizes |= dict.fromkeys(LINK_FEATURES, links)
        sizes |= {"free_transmitters": nodes} if settings.transmitters else {}
        sizes |= {"snr_margin": settings.judged_actions} if self.optics.is_actual else {}
        sizes |= {"value": 1} if settings.request_values else {}
        sizes |= {"load_factor": 1, "load_phase": 1} if settings.load_profile else {}
        sizes |= {"segment_utilisation": len(settings.segments)} if settings.segments[1:] else {}
        of_segments = dict.fromkeys(self.segment_features, settings.judged_actions)
        of_state = {name: self.state_sizes[name] for name in settings.state_features or ()}
        of_actions = dict.fromkeys(settings.action_features or (), len(self.action_names) - 1)
        for more in (of_state, settings.observation_parts(self.topology), of_segments, of_actions):
            for name in sizes.keys() & more.keys():
                raise InputError(f"The observation has a part {quote(name)} already. Rename yours.")
            sizes |= more
        ends = itertools.pairwise(itertools.accumulate(sizes.values(), initial=0))
        return {name: slice(*pair) for name, pair in zip(sizes, ends, strict=True)}

    @property
    def segment_features(self) -> tuple[str, ...]:
        """The parts that bands and cores add for each action. They follow the id's own parts."""
        is_shown = {
            "core": self.optics.core_layout.count > 1,
            "band": len(self.optics.named_bands) > 1,
            "crosstalk_margin": self.optics.has_actual_crosstalk,
        }
        return tuple(name for name in is_shown if is_shown[name])

    @property
    def span_of_parts(self) -> tuple[int, int]:
        """Where the parts of `EnvSettings.observation_parts` begin and end in the observation."""
        names = [*self.settings.observation_parts(self.topology)]
        return self.layout[names[0]].start, self.layout[names[-1]].stop

    def simulation(self, max_destinations: int | None = None) -> Simulation:
        """Return an empty network whose log has the reward of these settings."""
        simulation, settings = super().simulation(max_destinations), self.settings
        widest, links = self.optics.width(self.max_rate_gbps, 1), len(self.topology.nodes) - 1
        simulation.weights = RewardWeights(
            settings.blocking_weight,
            settings.cost_weight,
            widest * self.max_destinations * links,
            getattr(settings, "move_weight", 0.0),
        )
        if self.measured_every:
            spectrum = simulation.state.spectrum
            simulation.meter.switch_on(spectrum, self.measured_every, self.measured_from)
        if self.logs_destinations:
            simulation.keep_groups()
        return simulation

    def without_own_features(self) -> Self:
        """Return the scenario for an agent that reads none of the user's features."""
        if not self.settings.own_features:
            return self
        return self.changed(state_features=None, action_features=None)

    @functools.cached_property
    def action_features(self) -> tuple[str, ...]:
        """The observation's parts from "fits" on, if each has a value per action but `reject`."""
        names = tuple(itertools.dropwhile("fits".__ne__, self.layout))
        sizes = {self.layout[name].stop - self.layout[name].start for name in names}
        return names if sizes == {len(self.action_names) - 1} else ()

    @property
    def observation_size(self) -> int:
        return max(part.stop for part in self.layout.values())

    def env_profile(self) -> dict[str, Any]:
        """All that a result depends on besides the agent and the seed, fit for JSON."""
        settings = self.settings
        resolved = {"env": settings.env_id, **self.profile(), "warm_up": self.warm_up}
        names = list(self.action_names)
        names = names if len(names) < 300 else [names[0], "...", *names[-2:]]
        resolved |= {"actions": names, "allow_reject": settings.allow_reject}
        for name in ("state_features", "action_features"):
            resolved |= {name: [*given]} if (given := getattr(settings, name)) else {}
        return resolved | settings.recorded(type(settings)) | resolved
