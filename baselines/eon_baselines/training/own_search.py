"""The method "scorer" on a problem with the user's own reward, values, features or wrappers."""

import dataclasses

import numpy as np

from eon_baselines.agents.scorer import SPREAD, Weights, named_weights
from eon_baselines.training.learner import TrainingRun
from eon_baselines.training.probe import fit_reward, sample_actions, standardiser
from eon_baselines.training.search import Search, first_steps
from eon_gym.compiled import Floats, floats

_SAMPLE_STEPS = (300, 20_000)
#: The built-in features by which admission judges an action. The others compare it with the rest.
_ADMISSION_FEATURES = ("cost", "links", "slot_position")
#: The weights that are tried for the model of the reward, beside the hand-tuned rule.
_MODEL_WEIGHTS = (0.0, 0.25, 1.0, 4.0, 16.0, 64.0)
_FIRST_REJECT = -1.5  # in standard deviations of the inputs, so that members begin by rejecting few
_WARM_UP = 3  # mean holding times, after which a network is 95% as full as it will be


class OwnSearch(Search):
    """A search for a scorer that sees all of `Inputs`, and decides admission if it may.

    A run of random actions comes first. It gives each input's mean and spread, and a model of a
    step's reward, which becomes the scorer's hidden layer. A point of the search then holds the
    linear weights, the logarithm of that model's weight, and the weights of admission.
    """

    kind, members, generations, keeps_latest = "scorer", 16, 50, True

    def __init__(self, training: TrainingRun) -> None:
        scenario, inputs = training.scored_actions(), training.inputs
        assert inputs is not None
        self._inputs, features = inputs, len(inputs.features)
        self._start = named_weights(scenario, scenario.settings.first_weights)["linear"]
        self._is_minor = np.isin(inputs.features, scenario.settings.minor_features)
        judged = [name in (*_ADMISSION_FEATURES, *inputs.own) for name in inputs.features]
        admitting = [False] * features + [True] * (inputs.absolute_at - features) + judged
        self._admitting = np.array(admitting) & scenario.settings.allow_reject
        scenarios = (
            one.changed(warm_up=int(_WARM_UP * (one.load or 0)))
            if one.settings.warm_up is None
            else one
            for one in training.scenarios
        )
        super().__init__(dataclasses.replace(training, scenarios=tuple(scenarios)))

    def _prepare(self) -> dict[str, Floats]:
        """Sample random actions, fit the reward, and try which weight suits its model."""
        training, inputs = self._training, self._inputs
        steps = int(np.clip(training.requests // 50, *_SAMPLE_STEPS)) // len(training.scenarios)
        seed = training.traffic_seed(0) + 1
        samples = [
            sample_actions(one, training.wrappers, inputs, steps, seed)
            for one in training.scenarios
        ]
        seen, rewards = map(np.concatenate, zip(*samples, strict=True))
        mean, scale = standardiser(seen)
        seen[:, : len(inputs.features)] = 0  # an action's reward does not depend on the others
        model = fit_reward(seen, rewards * training.maximises_reward, training.seed)
        self._prepared = {"mean": mean, "scale": scale, "weight": np.array(0.0)} | model._asdict()
        if len(model.bias):
            each = [self._prepared | {"weight": np.array(one)} for one in _MODEL_WEIGHTS]
            members = [self._weights_from(one, floats(self.dimensions), False) for one in each]
            self._prepared = each[self._fitness(members, seed + 1, steps // 2 + 1).argmin()]
        return self._prepared

    @property
    def dimensions(self) -> int:
        """The length of a point."""
        return (
            len(self._start) + 2 + int(np.count_nonzero(self._prepared["scale"][self._admitting]))
        )

    def untrained_weights(self) -> Weights:
        """Return the hand-tuned rule, without the model of the reward."""
        plain = self._prepared | {"weight": np.array(0.0)}
        return self._weights_from(plain, floats(self.dimensions), False)

    def _weights(self, point: Floats) -> Weights:
        """Convert a point of the search space into a scorer's weights."""
        return self._weights_from(self._prepared, point, self._admitting.any())

    def _weights_from(self, prepared: Weights, point: Floats, admits: bool) -> Weights:
        """Combine a point with what the run of random actions gave."""
        features, scale = len(self._start), prepared["scale"]
        linear, (log_weight, reject), admitting = np.split(point, [features, features + 2])
        is_own = np.isin(self._inputs.features, self._inputs.own)
        steps = np.where(is_own, 0.1 * scale[:features], first_steps(self._start))
        steps[self._is_minor] /= 10
        weight = prepared["weight"] * np.exp(np.clip(log_weight, -20, 20))
        skip = weight * prepared["skip"][-features:] / SPREAD
        units = slice(None if weight else 0)
        weights = {"linear": self._start + steps * linear + skip, "reject": np.array(-1e9)}
        weights |= {name: prepared[name][units] for name in ("hidden", "bias")}
        weights["output"] = weight * prepared["output"][units]
        if admits:
            admission, varying = floats(len(scale)), self._admitting & (scale > 0)
            admission[varying] = 0.5 * admitting * scale[varying]
            threshold = _FIRST_REJECT + 0.5 * reject + admission @ prepared["mean"]
            weights |= {"admission": admission, "reject": np.array(threshold)}
        return weights
