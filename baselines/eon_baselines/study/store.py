"""A folder of finished runs, so that a study that was killed does only what is missing."""

from pathlib import Path
from typing import Any, TypeVar

import eon_gym
from eon_baselines.agents.digests import digest
from eon_baselines.study.cache_key import SOURCE, cache_key, source_is_unchanged, user_code_in
from eon_baselines.study.statistics import RunStatistics
from eon_baselines.study.trial import Trial, reward_settings
from eon_baselines.study.versions import versions
from eon_gym import DEFAULT_CANDIDATES, InputError
from eon_gym.errors import warn_once
from eon_gym.files.stored import read_versioned
from eon_gym.files.writing import check_writable, write_json
from eon_gym.interface import Ceiling

FORMAT = 4
Outcome = TypeVar("Outcome", RunStatistics, Ceiling)
#: The builders of release 0.2.0, whose numbers later releases keep.
_RELEASED = {
    *DEFAULT_CANDIDATES,
    *("learned", "minimum", "ksp-ff", "ff-ksp", "mscl", "member-only"),
    *("spt-ff", "mst-ff", "layered-spt", "layered-mst"),
}


class Store:
    """A folder of finished runs, each in a file named by a digest of all that made it."""

    def __init__(self, folder: Path) -> None:
        if folder.suffix.lower() in (".csv", ".json", ".tex") and not folder.is_dir():
            raise InputError(f"out is a folder for the runs and reports, not a file like {folder}.")
        self.folder = folder / "runs"
        check_writable(self.folder)
        self._keys: dict[object, str | None] = {}
        self._is_usable = source_is_unchanged()
        if not self._is_usable:
            warn_once(
                "eon-gym's own files have changed since it was imported, so no run is stored or "
                "reused. Start Python again."
            )

    def _describe(self, trial: Trial) -> dict[str, Any] | None:
        """Return all that a trial's result depends on, or None if that includes user code."""
        settings = trial.scenario.settings
        if (same := (trial.spec, settings)) not in self._keys:  # for every seed and load
            if part := user_code_in(trial):
                warn_once(
                    f"Runs with {part} are not stored, and are run again each time, since eon-gym "
                    "cannot tell whether your Python has changed.",
                    in_each_study=False,
                )
            self._keys[same] = None if part else cache_key(trial)
        if self._keys[same] is None:
            return None
        weights = reward_settings(settings)
        return {
            "identity": self._keys[same],
            "settings": trial.scenario.env_profile()
            | {"observation": settings.observation}
            | weights,
            "seed": trial.seed,
            "requests": trial.requests,
        }

    def find(self, trial: Trial) -> RunStatistics | None:
        """Return a trial's stored statistics, or None if it must be run."""
        if (made_by := self._describe(trial)) is None:
            return None
        names = {one.partition(":")[0] for one in trial.builders if isinstance(one, str)}
        # Releases that recorded no source could be wrong on a trace or under a noise model.
        if trial.scenario.trace or trial.scenario.optics.fibre or names - _RELEASED:
            return self.get(made_by, RunStatistics)
        earlier = {"release": "0.2.0"}, {"release": "0.1.0", "agent": trial.spec.name}
        return self.get(made_by, RunStatistics, *earlier)

    def keep(self, trial: Trial, stats: RunStatistics) -> None:
        """Store a finished trial's statistics, unless it involves the user's code."""
        if made_by := self._describe(trial):
            self.put(made_by, stats, agent=trial.spec.name, versions=versions([stats.platform]))

    def get(
        self, made_by: dict[str, Any], kind: type[Outcome], *earlier: dict[str, str]
    ) -> Outcome | None:
        """Return the outcome stored by this code or by one of the `earlier` releases, or None."""
        for key in (made_by | one for one in (_this_source(), *earlier) if self._is_usable):
            if (path := self.folder / f"{digest(key)}.json").exists():
                stored, outcome = read_stored_run(path, kind)
                if any(stored.get(name) != value for name, value in key.items()):
                    raise InputError(f"{path} holds another run than its name says. Remove it.")
                return outcome
        return None

    def put(self, made_by: dict[str, Any], outcome: RunStatistics | Ceiling, **notes: Any) -> None:
        """Write an outcome under the digest of `made_by`, with `notes` for whoever reads it."""
        key = made_by | _this_source()
        if self._is_usable and not (path := self.folder / f"{digest(key)}.json").exists():
            content = {"format": 1, **key, "versions": versions(), **notes} | outcome.to_json()
            write_json(path, content, replace=True)  # another study may be storing the same run


def _this_source() -> dict[str, Any]:
    """Return the release and the source digests that mark a run as made by this code."""
    return {"release": eon_gym.__version__, "source": SOURCE}


def read_stored_run(path: Path, kind: type[Outcome]) -> tuple[dict[str, Any], Outcome]:
    """Read a stored run's file, and return its JSON content and the outcome in it."""
    try:
        content = read_versioned(path, "run", FORMAT)
        return content, kind.from_json(content)
    except (KeyError, TypeError, ValueError) as error:
        cause = error if isinstance(error, InputError) else f"{path}: the run is damaged."
        raise InputError(f"{cause} Remove the file to do that run again.") from None
