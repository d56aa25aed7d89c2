"""Policy search with CMA-ES. All members of a generation meet the same fresh requests."""

import math
from abc import abstractmethod

import numpy as np

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.builder import BuilderAgentSpec
from eon_baselines.agents.scorer import Weights, linear_weights, named_weights
from eon_baselines.study.trial import Trial
from eon_baselines.training.learner import Learner, TrainingRun
from eon_gym.compiled import Floats
from eon_gym.files.stored import read_arrays
from eon_gym.files.writing import atomic
from eon_gym.interface import WEIGHTS, LearnedBuilder, parameters_from, whole_periods

_CHECKPOINT = "checkpoint.npz"
_TRIAL_REQUESTS = (1_000, 60_000)


class Search(Learner):
    """A CMA-ES search over a policy's weights.

    A point holds each weight's distance from its starting value, in units of its first step.
    """

    kind: str
    members: int
    generations: int  # the number aimed at, unless trials would be too short or too long

    def __init__(self, training: TrainingRun) -> None:
        from cmaes import CMA  # which takes a second to import

        self._training = training
        self.members = training.hyperparameters.get("members", self.members)
        size = training.requests // (self.generations * self.members * len(training.scenarios))
        size = whole_periods(training.scenarios[0], int(np.clip(size, *_TRIAL_REQUESTS)))
        self._size = training.hyperparameters.get("trial_requests", size)
        self.hyperparameters = {"members": self.members, "trial_requests": self._size}
        checkpoint = training.folder / _CHECKPOINT
        stored = read_arrays(checkpoint) if checkpoint.exists() else self._prepare()
        history, self.requests_done = stored.pop("history", ()), int(stored.pop("requests_done", 0))
        self._prepared = stored
        self._cma = CMA(np.zeros(self.dimensions), 0.8, population_size=self.members)
        self._history: list[Floats] = []  # [member, weight + 1] with the fitness last
        self._means: list[Floats] = [self._cma.mean.copy()]
        for generation in history:
            self._tell(generation)

    def _prepare(self) -> dict[str, Floats]:
        """Return the arrays that a new search needs, which its checkpoint then keeps."""
        return {}

    @property
    @abstractmethod
    def dimensions(self) -> int:
        """The length of a point."""

    @abstractmethod
    def _weights(self, point: Floats) -> Weights:
        """Convert a point of the search space into a policy's weights."""

    def _tell(self, generation: Floats) -> None:
        """Update CMA-ES with a generation, whose rows each hold a point and then its fitness."""
        self._cma.tell([(row[:-1], row[-1]) for row in generation])
        self._history.append(generation)
        self._means.append(self._cma.mean.copy())

    def improve(self) -> None:
        """Sample one generation, run every member on the same requests, and update CMA-ES."""
        training = self._training
        self._cma.reseed_rng((training.seed * 100_003 + len(self._history)) % 2**32)
        points = [self._cma.ask() for _ in range(self.members)]
        seed = training.traffic_seed(self.requests_done)
        count = self.members * len(training.scenarios)
        size = math.ceil(training.round_size(self.requests_done, count * self._size) / count)
        fitness = self._fitness([*map(self._weights, points)], seed, size)
        self._tell(np.column_stack([points, fitness]))
        self.requests_done += count * size

    def _fitness(self, members: list[Weights], seed: int, size: int) -> Floats:
        """Run each member on a seed's requests in every scenario. A lower fitness is better."""
        training = self._training
        specs = map(self.spec, members)
        trials = [Trial(where, one, seed, size) for one in specs for where in training.scenarios]
        losses = np.array([training.loss(stats) for stats in training.workers.run(trials)])
        losses = losses if training.maximises_reward else np.log(losses + 1 / size)
        return losses.reshape(len(members), -1).mean(axis=1)

    def weights(self) -> Weights:
        """Return the weights averaged over the last quarter of the generations, to smooth noise."""
        return self._weights(np.mean(self._means[-math.ceil(len(self._means) / 4) :], axis=0))

    def save_checkpoint(self) -> None:
        """Save every generation so far, from which a resumed search rebuilds its state."""
        checkpoint = self._training.folder / _CHECKPOINT
        with atomic(checkpoint, replace=True) as path, path.open("wb") as file:
            progress = {"history": self._history, "requests_done": self.requests_done}
            np.savez(file, **progress, **self._prepared)  # type: ignore[arg-type]


def first_steps(weights: Floats) -> Floats:
    """Return how far a search first moves each of a linear scorer's starting weights."""
    return 0.3 * np.maximum(abs(weights), 1) ** 0.7


class ScorerSearch(Search):
    """The method "scorer": a search for a linear scorer, from the hand-tuned rule's weights."""

    kind, members, generations = "scorer", 16, 60

    def __init__(self, training: TrainingRun) -> None:
        scenario = training.scored_actions()
        self.first_weights = named_weights(scenario, scenario.settings.first_weights)
        self._start = self.first_weights["linear"]
        super().__init__(training)

    @property
    def dimensions(self) -> int:
        """The length of a point: one weight for each feature."""
        return len(self._start)

    def _weights(self, point: Floats) -> Weights:
        """Convert a point of the search space into a linear scorer's weights."""
        return linear_weights((self._start + first_steps(self._start) * point).tolist())


class BuilderSearch(Search):
    """The method "builder": a search for a builder's link costs, placement and choice."""

    kind, dimensions, members, generations = "builder", len(WEIGHTS), 24, 30

    def _weights(self, point: Floats) -> Weights:
        """Convert a point of the search space into a builder's weights, by name."""
        spans = zip(WEIGHTS.items(), point, strict=True)
        return {name: np.array(start + step * x) for (name, (start, step, *_)), x in spans}

    def spec(self, weights: Weights) -> AgentSpec:
        """Return an agent that serves requests with a builder of these weights."""
        parameters = parameters_from({name: float(weight) for name, weight in weights.items()})
        return BuilderAgentSpec("builder", LearnedBuilder("builder", parameters))
