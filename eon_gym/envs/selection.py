"""EONMulticast-v0, where an action chooses one of several finished forests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from eon_gym.builders.builder import Builder, PythonBuilder
from eon_gym.builders.catalogue import (
    DEFAULT_CANDIDATES,
    BuilderSpec,
    builder_name,
    make_builder,
    spec_from_json,
)
from eon_gym.builders.priced.learned import LearnedBuilder
from eon_gym.compiled import Ints, entry, inline
from eon_gym.envs.core.arrays import BEGIN, GO_ON, OBSERVE, StepArrays
from eon_gym.envs.core.dynamics import (
    Dynamics,
    any_fits,
    clear_outcome,
    clear_signals,
    command_of,
    next_request,
    refuse,
    report,
    write_signal,
    write_state,
)
from eon_gym.envs.core.features import (
    ACTION_FEATURES,
    Features,
    measure_forest,
    update_both_prices,
    write_actions,
)
from eon_gym.envs.core.settings import MAX_ACTIONS, EnvScenario, EnvSettings
from eon_gym.envs.single import SingleEnv
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import several
from eon_gym.forests.forest import PLACED, UNROUTED, Forest
from eon_gym.forests.light_forest import LightForest
from eon_gym.forests.state import State
from eon_gym.network.topology import Topology
from eon_gym.settings.fields import setting
from eon_gym.simulation.loop import Simulation, conclude


class Selection(Dynamics):
    builders: tuple[Builder, ...]  # [action]
    forests: tuple[Forest, ...]  # [action]
    features: Features

    def __init__(
        self, scenario: EnvScenario, arrays: StepArrays, sub_env: int, simulation: Simulation
    ) -> None:
        super().__init__(scenario, arrays, sub_env, simulation)
        caches, settings = simulation.caches, scenario.settings
        self.builders = tuple(make_builder(caches, spec) for spec in settings.builders)
        self.forests = tuple(Forest(simulation.state) for _ in self.builders)
        self.features = Features(
            caches, self.forests, len(scenario.action_names) - 1, settings.observation == "dict"
        )

    @entry
    def run(self) -> None:
        command = command_of(self)
        if command in (BEGIN, GO_ON):
            clear_outcome(self)
        elif command != OBSERVE:
            take_candidate(self, command)
        if command not in (GO_ON, OBSERVE):
            next_request(self)
            build_candidates(self)
        measure_candidates(self)
        write_actions(self, self.features, write_state(self))

    def leads_to(self, action: int) -> LightForest | None:
        return self.simulation.placed(self.forests[action])

    def forests_of(self, actions: list[int]) -> dict[int, LightForest]:
        """Return these actions' forests. Candidates often agree, and then share one object."""
        earliest = np.empty(len(self.forests), np.int64)
        _find_identical(self, earliest)
        same = {action: earliest.item(action) for action in actions if action < len(earliest)}
        made = super().forests_of([*{*same.values()}])
        return {action: made[other] for action, other in same.items()}

    def dict_observation(self, shared: dict[str, Any]) -> dict[str, Any]:
        return {"action_links": self.features.links.astype(np.int8), **shared}

    def python_candidates(self) -> list[tuple[PythonBuilder, Forest]]:
        pairs = zip(self.builders, self.forests, strict=False)  # a subclass may have more forests
        return [(one, forest) for one, forest in pairs if isinstance(one, PythonBuilder)]


@inline
def _are_identical(state: State, one: Forest, other: Forest) -> bool:
    """Return whether users could not tell two placed forests apart, even by the order of links."""
    same = one.status == other.status == PLACED and one.size == other.size
    for tree in range(one.size if same else 0):
        same &= (
            one.first_slot[tree] == other.first_slot[tree] and one.hops[tree] == other.hops[tree]
        )
        same &= one.modulation[tree] == other.modulation[tree]
        for hop in range(one.hops[tree]):
            same &= one.links[tree, hop] == other.links[tree, hop]
    for at in range(state.request.size if same else 0):
        node = state.request.destinations[at]
        same &= one.tree_of[node] == other.tree_of[node]
    return same


@entry
def _find_identical(selection: Selection, earliest: Ints) -> None:
    """For each candidate, find the first one whose forest is identical, which may be itself."""
    state, forests = selection.simulation.state, selection.forests
    for action in range(len(forests)):
        other = 0
        while other < action and not _are_identical(state, forests[other], forests[action]):
            other += 1
        earliest[action] = other


@inline
def take_candidate(selection: Selection, action: int) -> None:
    """Serve the request with the chosen candidate, or block it if the action is no candidate."""
    if action < len(selection.forests):
        conclude(selection.simulation, selection.forests[action], any_fits(selection))
    else:
        refuse(selection)
    report(selection)


@inline
def build_candidates(selection: Selection) -> None:
    state = selection.simulation.state
    for action in range(len(selection.builders)):
        selection.forests[action].status = UNROUTED
        if state.request.size:
            selection.builders[action].run(state, selection.forests[action])


@inline
def measure_candidates(selection: Selection) -> None:
    state = selection.simulation.state
    update_both_prices(state, selection.features)
    clear_signals(selection)
    for action in range(len(selection.forests)):
        forest = selection.forests[action]
        measure_forest(state, selection.features, action)
        if forest.status == PLACED:
            write_signal(selection, action, forest, (0, forest.size, forest.size))


def _candidates(name: str, value: object) -> tuple[object, ...]:
    if len(candidates := tuple(map(spec_from_json, several(name, value)))) > MAX_ACTIONS:
        raise InputError(f"There are more candidates than the limit of {MAX_ACTIONS}.")
    names = [*map(builder_name, candidates), "reject"]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"Two actions are named {quote(repeated)}. Each needs its own name.")
    return candidates


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectionSettings(EnvSettings):
    env_id = "EONMulticast-v0"
    keeps_grids: ClassVar[bool] = True

    candidates: Sequence[BuilderSpec] = setting(
        DEFAULT_CANDIDATES, "Environment",
        'The builders to choose among; "default" stands for the usual 15.', _candidates,
        "NAME,...", shown="default", recorded=False,
    )  # fmt: skip

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        return self.candidates

    @property
    def action_names(self) -> tuple[str, ...]:
        return (*map(builder_name, self.candidates), "reject")

    def observation_parts(self, topology: Topology) -> dict[str, int]:
        return dict.fromkeys(ACTION_FEATURES, len(self.candidates))

    def offering(self, builder: BuilderSpec) -> dict[str, Any]:
        return {"candidates": [builder], "warm_up_rule": builder}

    def action_of(self, builder: BuilderSpec, name: str) -> int | str:
        """Return a builder's action. A learned one is known by its weights, not by its path."""
        wanted, *offered = (
            one.parameters if isinstance(one, LearnedBuilder) else one
            for one in (builder, *self.candidates)
        )
        if wanted in offered:
            return offered.index(wanted)
        is_learned = isinstance(builder, LearnedBuilder)
        spelt = f"eon_gym.load_builder({quote(name)})" if is_learned else quote(name)
        raise InputError(
            f"{quote(name)} is not among this environment's candidates. Make it with "
            f"candidates=[*eon_gym.DEFAULT_CANDIDATES, {spelt}]."
        )


class MulticastEnv(SingleEnv):
    """`EONMulticast-v0`: serve each request with one of several finished light-forests.

    | Action | Meaning |
    | --- | --- |
    | 0 to 9 | the paper's ten heuristics, N-DLFC first |
    | then | `priced`, `least-loss` and the other spectrum-aware builders |
    | last | `reject` |

    | Observation | Parts, each scaled to [0, 1] and named in `observation_layout` |
    | --- | --- |
    | request | source, destinations, rate, group size |
    | each link | utilisation, fragmentation, largest free block, long-run utilisation |
    | each candidate | whether it fits, its costs, size, modulation, position and losses |

    | Reward | Value |
    | --- | --- |
    | blocking | −`blocking_weight` if the request is blocked |
    | cost | −`cost_weight` × FS cost / the largest possible FS cost |

    docs/environments.md has the settings and the details.

    Args:
        render_mode: None, `"rgb_array"`, `"ansi"` or `"human"`.
        **settings: Keywords from the table of settings, such as `load` and `candidates`.

    Raises:
        InputError: If a setting is unknown or invalid.
    """

    _settings_class, _dynamics_class = SelectionSettings, Selection
