"""The scorer: a small network that scores each action by its features, on any topology.

Every scorer sees each feature's distance from its mean over the actions that fit, and four
summaries of the request and the network. One that has `Inputs` sees more, and can decide admission.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from eon_gym import InputError
from eon_gym.compiled import (
    Floats,
    Floats2,
    Ints,
    Ints2,
    Singles,
    Struct,
    entry,
    floats,
    inline,
    kernel,
)
from eon_gym.errors import quote
from eon_gym.errors.checks import positive
from eon_gym.interface import EnvScenario

CONTEXT = ("rate", "group_size", "utilisation", "placing")  # parts whose means are extra inputs
#: Worked out from the observation: the logarithm of the request's value, the mean utilisation of
#: the links that leave its source, and that of the links that enter its destinations.
DERIVED = ("log_value", "source_utilisation", "destination_utilisation")
SPREAD = 5.0  # multiplies a feature's distance from its mean over the actions that fit
LEAST_VALUE = 1e-6  # as a share of the highest, so that a value of 0 has a logarithm
LONGEST_PART = 16  # a longer state feature enters by its mean, and not number by number
_CONTEXT, _DERIVED = len(CONTEXT), len(DERIVED)

Weights = Mapping[str, Floats]
Layout = Mapping[str, slice]


@dataclass(frozen=True)
class Inputs:
    """The parts of the observation that a scorer reads, by name.

    Its inputs are, in order: the centred features, `CONTEXT`, the parts in `state`, `DERIVED`,
    and the features as they are.
    """

    features: tuple[str, ...]  # the parts with a number for each action, bar "fits"
    state: Mapping[str, int]  # other parts, and how many inputs each gives
    own: tuple[str, ...]  # those of both kinds that the user's functions fill
    highest_value: float = 1.0  # the unit of a request's value

    @classmethod
    def of(cls, layout: Layout, own: Collection[str]) -> Self:
        """Choose every action feature, every part of one number, and the user's own parts."""
        names = list(layout)
        at = names.index("fits")
        sizes = {name: layout[name].stop - layout[name].start for name in names[:at]}
        state = {
            name: size if size <= LONGEST_PART else 1
            for name, size in sizes.items()
            if name in own or (size == 1 and name not in (*CONTEXT, "value"))
        }
        return cls(tuple(names[at + 1 :]), state, tuple(own))

    @classmethod
    def for_scenario(cls, scenario: EnvScenario) -> Self:
        """Choose the inputs for the observation of a scenario."""
        inputs = cls.of(scenario.layout, scenario.settings.own_features)
        return replace(inputs, highest_value=float(scenario.max_value))

    @classmethod
    def from_json(cls, name: str, stored: Any) -> Self:
        """Read the inputs from the details of the stored policy called `name`."""
        try:
            state = {str(part): int(size) for part, size in stored["state"].items()}
            highest = positive("highest_value", stored.get("highest_value", 1))
            return cls(tuple(map(str, stored["features"])), state, tuple(stored["own"]), highest)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f'{name}: the "inputs" of its policy are damaged.') from None

    @property
    def absolute_at(self) -> int:
        """Where the features as they are begin among the inputs."""
        return len(self.features) + _CONTEXT + sum(self.state.values()) + _DERIVED

    @property
    def count(self) -> int:
        """How many inputs there are."""
        return self.absolute_at + len(self.features)

    def check(self, name: str, layout: Layout, needs: str) -> None:
        """Refuse an observation that lacks a part which the agent called `name` reads.

        `needs` names the settings that would bring the built-in parts.
        """
        here = Inputs.of(layout, self.own)
        for setting, needed, found in (
            ("action_features", self.features, here.features),
            ("state_features", self.state, here.state),
        ):
            for part in (part for part in needed if part not in found):
                way_out = (
                    f"Give its function, as {setting}={{{quote(part)}: ...}}."
                    if part in self.own
                    else f"It needs {needs}."
                )
                raise InputError(f"{name} was trained with the feature {quote(part)}. {way_out}")
        for part in (part for part, size in self.state.items() if here.state[part] != size):
            raise InputError(f"{name} was trained with another size of the feature {quote(part)}.")


def averaged_spans(layout: Layout, state: Mapping[str, int]) -> list[tuple[int, int]]:
    """Return the span of the observation whose mean is each input of `CONTEXT` and of `state`."""
    spans = [(part.start, part.stop) for part in (layout.get(one, slice(0, 0)) for one in CONTEXT)]
    for name, count in state.items():
        start, stop = layout[name].start, layout[name].stop
        spans += [(at, at + 1) for at in range(start, stop)] if count > 1 else [(start, stop)]
    return spans


def linear_weights(linear: Sequence[float]) -> dict[str, Floats]:
    """Return the weights of a scorer with no hidden layer, from one for each feature but "fits"."""
    return {
        "linear": np.array(linear, float),
        "hidden": floats(0, len(linear) + _CONTEXT),
        "bias": floats(0),
        "output": floats(0),
        "reject": np.array(-1e9),
    }


def named_weights(scenario: EnvScenario, by_feature: Mapping[str, float]) -> dict[str, Floats]:
    """Return a linear scorer's weights from a mapping by feature name; the rest are 0."""
    return linear_weights([by_feature.get(name, 0.0) for name in scenario.action_features[1:]])


def check_weights(name: str, weights: Weights, inputs: Inputs | None) -> None:
    """Refuse arrays whose names or shapes are not those of a scorer with these inputs."""
    units = np.size(weights.get("bias", ()))
    features = len(inputs.features) if inputs else np.size(weights.get("linear", ()))
    count = inputs.count if inputs else features + _CONTEXT
    shapes = {"linear": (features,), "hidden": (units, count), "reject": ()}
    shapes |= {"bias": (units,), "output": (units,)}
    shapes |= {"admission": (count,)} if inputs and "admission" in weights else {}
    if {key: np.shape(value) for key, value in weights.items()} != shapes:
        raise InputError(f"{name}: the weights are not those of a scorer.")


class Scorer(Struct):
    """A scorer's weights, and the places of its inputs in the observation.

    An action's score is linear · centred features + output · relu(hidden · inputs + bias). The
    request is rejected if `reject` exceeds the best score, or, if there are `admission` weights,
    if it exceeds admission · the best action's inputs.
    """

    linear: Floats  # [feature]
    hidden: Floats2  # [unit, input]
    bias: Floats  # [unit]
    output: Floats  # [unit]
    admission: Floats  # [input], or empty
    reject: float
    fits_at: int  # in the observation
    feature_at: Ints  # [feature] in the observation
    barred_at: int  # the place of a feature whose actions it never takes, or 0
    spans: Ints2  # [span, 2] where each averaged part starts and stops
    link_ends: Ints2  # [link, 2] source and target; empty for a scorer without `Inputs`
    destinations_at: int  # in the observation, which begins with the source
    value_at: int  # 0 if the observation shows no value
    value_scale: float  # from the highest value here to that of training
    mean: Floats  # scratch [feature]
    inputs: Floats  # scratch [input]

    def __init__(self, weights: Weights, scenario: EnvScenario, inputs: Inputs | None) -> None:
        layout, bars = scenario.layout, np.isinf(weights["linear"])
        features = inputs.features if inputs else scenario.action_features[1 : 1 + len(bars)]
        self.linear, self.hidden = np.where(bars, 0, weights["linear"]), weights["hidden"]
        self.bias, self.output = weights["bias"], weights["output"]
        self.admission, self.reject = weights.get("admission", floats(0)), float(weights["reject"])
        self.fits_at = layout["fits"].start
        self.feature_at = np.array([layout[name].start for name in features])
        self.barred_at = int(self.feature_at[bars.argmax()] * bars.any())
        self.spans = np.array(averaged_spans(layout, inputs.state if inputs else {}))
        self.link_ends = scenario.topology.link_ends[: None if inputs else 0].copy()
        self.destinations_at = layout["destinations"].start
        self.value_at = layout.get("value", slice(0, 0)).start
        self.value_scale = scenario.max_value / inputs.highest_value if inputs else 1.0
        self.mean = floats(len(features))
        self.inputs = floats(inputs.count if inputs else len(features) + _CONTEXT)


@inline
def _mean_utilisation(scorer: Scorer, seen: Singles, nodes_at: int, end: int) -> float:
    """Return the mean utilisation of the links that have a marked node at one end."""
    total = count = 0.0
    for link in range(len(scorer.link_ends)):
        is_marked = seen[nodes_at + scorer.link_ends[link, end]]
        total += is_marked * seen[scorer.spans[2, 0] + link]
        count += is_marked
    return total / max(count, 1.0)


@kernel
def _read_state(scorer: Scorer, seen: Singles, actions: int) -> None:
    """Fill in the inputs that all actions share, and each feature's mean over those that fit."""
    inputs, features, fitting = scorer.inputs, len(scorer.linear), 0.0
    for action in range(actions):
        fitting += seen[scorer.fits_at + action]
    for feature in range(features):
        total, start = 0.0, scorer.feature_at[feature]
        for action in range(actions):
            total += seen[scorer.fits_at + action] * seen[start + action]
        scorer.mean[feature] = total / max(fitting, 1.0)
    for span in range(len(scorer.spans)):
        start, stop, total = scorer.spans[span, 0], scorer.spans[span, 1], 0.0
        for at in range(start, stop):
            total += seen[at]
        inputs[features + span] = total / max(stop - start, 1)
    if len(scorer.link_ends):
        at = features + len(scorer.spans)
        value = seen[scorer.value_at] if scorer.value_at else 1.0
        inputs[at] = math.log(value * scorer.value_scale + LEAST_VALUE)
        inputs[at + 1] = _mean_utilisation(scorer, seen, 0, 0)
        inputs[at + 2] = _mean_utilisation(scorer, seen, scorer.destinations_at, 1)


@inline
def _read_action(scorer: Scorer, seen: Singles, action: int) -> None:
    """Fill in the inputs of one action, after `_read_state`."""
    inputs, features = scorer.inputs, len(scorer.linear)
    for feature in range(features):
        value = seen[scorer.feature_at[feature] + action]
        inputs[feature] = SPREAD * (value - scorer.mean[feature])
        if len(scorer.link_ends):
            inputs[len(inputs) - features + feature] = value


@entry
def read_inputs(scorer: Scorer, seen: Singles, actions: int, action: int) -> None:
    """Fill in `scorer.inputs` for one of the actions of an observation."""
    _read_state(scorer, seen, actions)
    _read_action(scorer, seen, action)


@kernel
def best_scored(scorer: Scorer, seen: Singles, actions: int) -> tuple[int, float]:
    """Return the best fitting action, the earliest of equals, and what `reject` must exceed."""
    _read_state(scorer, seen, actions)
    inputs, best, highest = scorer.inputs, actions, -np.inf
    for action in range(actions):
        is_barred = scorer.barred_at > 0 and seen[scorer.barred_at + action] > 0
        if is_barred or not seen[scorer.fits_at + action]:
            continue
        _read_action(scorer, seen, action)
        score = 0.0
        for feature in range(len(scorer.linear)):
            score += scorer.linear[feature] * inputs[feature]
        for unit in range(len(scorer.bias)):
            level = scorer.bias[unit]
            for at in range(len(inputs)):
                level += scorer.hidden[unit, at] * inputs[at]
            score += scorer.output[unit] * max(level, 0.0)
        if score > highest:
            best, highest = action, score
    if len(scorer.admission) and best < actions:
        _read_action(scorer, seen, best)
        highest = 0.0
        for at in range(len(inputs)):
            highest += scorer.admission[at] * inputs[at]
    return best, highest
