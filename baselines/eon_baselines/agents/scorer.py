"""The scorer: a small network that scores each action by its features, on any topology."""

from collections.abc import Mapping, Sequence

import numpy as np

from eon_gym import InputError
from eon_gym.compiled import Floats, Floats2, Ints2, Singles, Struct, floats, kernel
from eon_gym.interface import EnvScenario

CONTEXT = ("rate", "group_size", "utilisation", "placing")  # parts whose means are extra inputs
SPREAD = 5.0  # multiplies a feature's distance from its mean over the actions that fit
_CONTEXT = len(CONTEXT)

Weights = Mapping[str, Floats]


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


def check_weights(name: str, weights: Weights) -> None:
    """Refuse arrays whose names or shapes are not those of a scorer."""
    units, features = np.size(weights.get("bias", ())), np.size(weights.get("linear", ()))
    shapes = {"linear": (features,), "hidden": (units, features + _CONTEXT), "reject": ()}
    shapes |= {"bias": (units,), "output": (units,)}
    if {key: np.shape(value) for key, value in weights.items()} != shapes:
        raise InputError(f"{name}: the weights are not those of a scorer.")


class Scorer(Struct):
    """A scorer's weights, and the places of its inputs in the observation.

    For centred features x, score = linear · x + output · relu(hidden · (x, context) + bias).
    """

    linear: Floats  # [feature]
    hidden: Floats2  # [unit, feature + context]
    bias: Floats  # [unit]
    output: Floats  # [unit]
    reject: float  # the score of `reject`, where that is allowed
    fits_at: int  # in the observation; the other features follow
    barred: int  # the feature, counted from "fits", whose actions it never takes; or 0
    context_at: Ints2  # [context, 2] where each part starts and stops
    mean: Floats  # scratch [feature]
    inputs: Floats  # scratch [feature + context]

    def __init__(self, weights: Weights, layout: Mapping[str, slice]) -> None:
        bars = np.isinf(weights["linear"])
        self.linear, self.hidden = np.where(bars, 0, weights["linear"]), weights["hidden"]
        self.barred = int(bars.argmax() + bars.any())
        self.bias, self.output = weights["bias"], weights["output"]
        self.reject, self.fits_at = float(weights["reject"]), layout["fits"].start
        parts = [layout.get(name, slice(0, 0)) for name in CONTEXT]
        self.context_at = np.array([(part.start, part.stop) for part in parts])
        self.mean, self.inputs = floats(len(self.linear)), floats(len(self.linear) + _CONTEXT)


@kernel
def best_scored(scorer: Scorer, seen: Singles, actions: int) -> tuple[int, float]:
    """Return the fitting action of highest score, the earliest of equals, and that score."""
    inputs, features, fitting = scorer.inputs, len(scorer.linear), 0.0
    for action in range(actions):
        fitting += seen[scorer.fits_at + action]
    for feature in range(features):
        total = 0.0
        for action in range(actions):
            at = scorer.fits_at + action
            total += seen[at] * seen[at + (feature + 1) * actions]
        scorer.mean[feature] = total / max(fitting, 1.0)
    for part in range(_CONTEXT):
        start, stop, total = scorer.context_at[part, 0], scorer.context_at[part, 1], 0.0
        for at in range(start, stop):
            total += seen[at]
        inputs[features + part] = total / max(stop - start, 1)
    best, highest = actions, -np.inf
    for action in range(actions):
        is_barred = (
            scorer.barred > 0 and seen[scorer.fits_at + scorer.barred * actions + action] > 0
        )
        if is_barred or not seen[scorer.fits_at + action]:
            continue
        score = 0.0
        for feature in range(features):
            value = seen[scorer.fits_at + (feature + 1) * actions + action]
            inputs[feature] = SPREAD * (value - scorer.mean[feature])
            score += scorer.linear[feature] * inputs[feature]
        for unit in range(len(scorer.bias)):
            level = scorer.bias[unit]
            for at in range(features + _CONTEXT):
                level += scorer.hidden[unit, at] * inputs[at]
            score += scorer.output[unit] * max(level, 0.0)
        if score > highest:
            best, highest = action, score
    return best, highest
