"""The training loop: it evaluates as it goes, keeps the best policy, and can stop and resume."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from eon_baselines.progress import progress_bar
from eon_baselines.study.trial import Trial
from eon_baselines.study.workers import Workers
from eon_baselines.training.folder import FORMAT, STATE_FILE
from eon_baselines.training.learner import VALIDATION_SEEDS, Learner, Task
from eon_gym.files.stored import read_versioned
from eon_gym.files.writing import write_json
from eon_gym.forests.policy_files import POLICY_FOLDER, Profile, StoredPolicy, save_policy

_EVALUATIONS = 8
_SEEDS = 2


@contextlib.contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C or SIGTERM into an event. A second one acts as usual."""
    asked = threading.Event()
    previous: dict[signal.Signals, Any] = {}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def ask(*_: object) -> None:
        asked.set()
        restore()

    if threading.current_thread() is threading.main_thread():
        previous = {
            number: signal.signal(number, ask) for number in (signal.SIGINT, signal.SIGTERM)
        }
    try:
        yield asked
    finally:
        restore()


class Session:
    def __init__(
        self,
        task: Task,
        learner: Learner,
        trained_for: tuple[Profile, ...],
        details: dict[str, Any],
    ) -> None:
        self._task, self._learner = task, learner
        self._trained_for, self._details = trained_for, details
        self._state: dict[str, Any] = {"format": FORMAT, "evaluations": []}
        if (task.folder / STATE_FILE).exists():
            self._state = read_versioned(task.folder / STATE_FILE, "record of training", FORMAT)
        share = task.requests // (10 * _EVALUATIONS * _SEEDS * len(task.setups))
        self._state.setdefault("validation_requests", min(max(share, 1_000), 500_000))

    def run(self, progress: bool) -> None:
        """Train to the end. Raises KeyboardInterrupt, after saving, if it is asked to stop."""
        task, learner = self._task, self._learner
        bar_of_requests = progress_bar("Training", task.requests, progress, learner.requests_done)
        with _stop_requests() as stop, bar_of_requests as bar, contextlib.closing(learner):
            while learner.requests_done < task.requests and not stop.is_set():
                before, note = learner.requests_done, None
                learner.improve()
                stage = learner.requests_done * _EVALUATIONS // task.requests
                if stop.is_set() or stage > before * _EVALUATIONS // task.requests:
                    note = f"blocks {self._evaluate():.2%} in validation"
                learner.save_checkpoint()
                bar.advance(learner.requests_done - before, note)
        if learner.requests_done < task.requests:
            raise KeyboardInterrupt

    def _evaluate(self) -> float:
        """The geometric mean over the networks of blocking on the validation seeds."""
        task, learner, size = self._task, self._learner, self._state["validation_requests"]
        player, seeds = learner.player(), range(VALIDATION_SEEDS, VALIDATION_SEEDS + _SEEDS)
        trials = [Trial(setup, player, seed, size) for setup in task.setups for seed in seeds]
        tallies = Workers(task.jobs).run(trials)
        by_network = np.reshape([tally.blocking for tally in tallies], (-1, _SEEDS)).mean(axis=1)
        blocking = math.exp(np.log(np.maximum(by_network, 0.1 / size)).mean())
        is_best = all(blocking <= earlier["blocking"] for earlier in self._state["evaluations"])
        evaluation = {"requests": learner.requests_done, "blocking": blocking}
        learner.evaluated(blocking, is_best)
        if is_best:
            details = self._details | {"validation": evaluation}
            policy = StoredPolicy(learner.kind, learner.weights(), self._trained_for, details)
            save_policy(task.folder / POLICY_FOLDER, policy)
        self._state["evaluations"].append(evaluation)
        write_json(task.folder / STATE_FILE, self._state, replace=True)
        return blocking
