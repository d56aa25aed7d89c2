"""The training loop: it evaluates as it goes, keeps the best policy, and can stop and resume."""

import contextlib
from typing import Any

from eon_baselines.agents.run_folder import CURVE_FILE, STATE_FILE
from eon_baselines.display.progress import progress_bar
from eon_baselines.training.learner import Learner, TrainingRun
from eon_baselines.training.stopping import stop_requests
from eon_baselines.training.validation import SEEDS, agree, summary, validate, validate_baselines
from eon_gym import InputError
from eon_gym.errors import warn_once
from eon_gym.files.policies import POLICY_FOLDER, Profile, StoredPolicy, load_policy, save_policy
from eon_gym.files.stored import read_versioned
from eon_gym.files.writing import write_json
from eon_gym.interface import whole_periods
from eon_gym.network.loading import network_title

_EVALUATIONS = 8


class TrainingLoop:
    """Runs a learner round by round, validates it, and saves its policy and checkpoints."""

    def __init__(
        self,
        training: TrainingRun,
        learner: Learner,
        trained_for: tuple[Profile, ...],
        details: dict[str, Any],
    ) -> None:
        self._training, self._learner = training, learner
        self._trained_for, self._details = trained_for, details
        self._state: dict[str, Any] = {"format": 1, "evaluations": []}
        if (training.folder / STATE_FILE).exists():
            self._state = read_versioned(training.folder / STATE_FILE, "record of training", 1)
        share = training.requests // (10 * _EVALUATIONS * SEEDS * len(training.scenarios))
        size = whole_periods(training.scenarios[0], min(max(share, 1_000), 500_000))
        self._size = self._state.setdefault("validation_requests", size)

    def check_record(self, functions: str, has_same_software: bool) -> None:
        """Refuse to resume with functions under which the stored validations come out otherwise.

        Where that proves nothing, warn, and start the record of validations anew.
        """
        folder, stored = self._training.folder, dict(self._state.get("baselines", {}))
        kept = load_policy(folder / POLICY_FOLDER) if stored else None
        if kept and kept.details.get("validation"):
            stored[POLICY_FOLDER] = kept.details["validation"]

        def repeat() -> dict[str, dict[str, Any]]:
            found = validate_baselines(self._training, self._size)
            if kept and POLICY_FOLDER in stored:
                spec = self._learner.spec(kept.weights)
                found[POLICY_FOLDER] = validate(self._training, spec, self._size)
            return found

        if stored and agree(stored, again := repeat()):
            return
        if stored and has_same_software and agree(again, repeat()):
            raise InputError(
                f"{folder} cannot resume: its validations now give other results, so {functions} "
                "is not what it was started with. Give the same again, or start a new run."
            )
        warn_once(
            f"{folder} has no validation that can be repeated, so it is not sure that {functions} "
            "is what it was started with. Its learning curve starts anew."
        )
        self._state = {"format": 1, "evaluations": [], "validation_requests": self._size}
        write_json(folder / STATE_FILE, self._state, replace=True)

    def run(self, progress: bool) -> None:
        """Train until the budget is spent, or raise KeyboardInterrupt if asked to stop."""
        training, learner = self._training, self._learner
        shown = progress_bar("Training", training.requests, progress, learner.requests_done)
        with shown as bar, contextlib.closing(learner):
            if "baselines" not in self._state:
                self._state["baselines"] = validate_baselines(training, self._size)
            if not learner.requests_done:
                first = validate(training, learner.spec(learner.untrained_weights()), self._size)
                self._state["start"] = {"requests": 0} | first
            with stop_requests() as stop:
                while learner.requests_done < training.requests and not stop.is_set():
                    before = learner.requests_done
                    note = self._round()
                    if note and not stop.is_set():
                        self._draw()
                    bar.advance(learner.requests_done - before, note)
            if learner.requests_done < training.requests:
                raise KeyboardInterrupt
            if not self._state["evaluations"]:  # as when it resumes with fewer requests
                self._evaluate()
            self._draw()

    def _round(self) -> str | None:
        """Learn for one round and save. Return a note on the validation, if one was due."""
        learner, budget, note = self._learner, self._training.requests, None
        stage = learner.requests_done * _EVALUATIONS // budget
        learner.improve()
        if learner.requests_done * _EVALUATIONS // budget > stage:
            note = f"{summary(self._evaluate())} in validation"
        elif not self._state["evaluations"]:  # so that a run that is stopped early has one
            self._save_policy(None)
        for name, weights in learner.milestones().items():
            policy = StoredPolicy(learner.kind, weights, self._trained_for, self._details)
            save_policy(self._training.folder / name, policy)
        learner.save_checkpoint()
        return note

    def _evaluate(self) -> dict[str, Any]:
        """Validate the present policy, save it if it is the best, and return the result."""
        training, learner = self._training, self._learner
        found = validate(training, learner.spec(learner.weights()), self._size)
        evaluation = {"requests": learner.requests_done} | found
        # A run killed before its checkpoint repeats this round, so drop any earlier record.
        earlier = [
            one for one in self._state["evaluations"] if one["requests"] != learner.requests_done
        ]
        is_best = all(_loss(found) <= _loss(one) for one in self._state["evaluations"])
        is_best |= learner.keeps_latest
        learner.evaluated(found["blocking"], is_best)
        if is_best:
            self._save_policy(evaluation)
        self._state["evaluations"] = [*earlier, evaluation]
        write_json(training.folder / STATE_FILE, self._state, replace=True)
        return found

    def _save_policy(self, evaluation: dict[str, Any] | None) -> None:
        """Store the learner's present weights as the run's policy, with their validation."""
        learner, details = self._learner, self._details | {"validation": evaluation}
        policy = StoredPolicy(learner.kind, learner.weights(), self._trained_for, details)
        save_policy(self._training.folder / POLICY_FOLDER, policy)

    def _draw(self) -> None:
        """Draw the learning curve into the run's folder."""
        from eon_baselines.display.plots import learning_figure
        from eon_gym.drawing.style import save_figure

        networks = ", ".join(
            (one.settings.preset or network_title(one.topology.name))
            + (f" at {one.load:.4g} Erlang" if one.load else "")
            for one in self._training.scenarios
        )
        title, method, state = f"Validation on {networks}", self._details["method"], self._state
        evaluations = [*([state["start"]] if "start" in state else []), *state["evaluations"]]
        figure = learning_figure(title, method, evaluations, state["baselines"])
        save_figure(figure, self._training.folder / CURVE_FILE, replace=True)


def _loss(evaluation: dict[str, Any]) -> float:
    """Return the number by which validations are ranked, which is `TrainingRun.loss`."""
    return evaluation.get("loss", evaluation["blocking"])
