"""Writes reports into a study's folder, and reads them back."""

import os
import sys
from pathlib import Path
from typing import Any

from eon_baselines.agents.digests import digest
from eon_baselines.study.reports.capacity import Capacity, CarriedLoad
from eon_baselines.study.reports.comparison import Comparison
from eon_baselines.study.reports.report import FORMAT
from eon_baselines.study.results import Result
from eon_gym import InputError
from eon_gym.errors import printable
from eon_gym.files.stored import read_versioned
from eon_gym.files.text import error_at
from eon_gym.files.writing import write_text


def save_in_study(
    report: Comparison | Capacity, out: str | os.PathLike[str] | None, progress: bool
) -> None:
    """Write a report as JSON, CSV and LaTeX into the folder `out`, named by its digest."""
    if out is not None:
        kind = "compare" if isinstance(report, Comparison) else "capacity"
        forms = {"json": report.to_json(), "csv": report.to_csv(), "tex": report.to_latex()}
        stem = Path(out) / f"{kind}-{digest(forms['json'])[:8]}"
        for suffix, text in forms.items():
            path = stem.with_suffix(f".{suffix}")
            if not path.exists():
                write_text(path, text.rstrip("\n") + "\n", replace=True)
        if progress:
            print(f"The report is in {printable(str(stem))}.json, .csv and .tex.", file=sys.stderr)


def load_results(path: str | os.PathLike[str]) -> Comparison | Capacity:
    """Read back a report that `compare` or `capacity` saved as JSON.

    Args:
        path: A .json file from `to_json`, or from a study's `out` folder.

    Returns:
        The `Comparison` or `Capacity` that the file holds.

    Raises:
        InputError: If the path is a folder, or the file is missing, damaged or of a newer format.
    """
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Give one of the .json reports in it.")
    content = read_versioned(Path(path), "result", FORMAT)
    try:
        common = content["settings"], content["versions"]
        if "ceiling" not in content:
            found = tuple(Result(**_with_tuples(one)) for one in content["results"])
            return Comparison(*common, found, tuple(content.get("published", ())))
        results = tuple(CarriedLoad(**_with_tuples(one)) for one in content["results"])
        ceiling = content["ceiling"] and CarriedLoad(**_with_tuples(content["ceiling"]))
        return Capacity(*common, results, ceiling)
    except (AttributeError, KeyError, TypeError) as error:
        raise error_at(path, None, f"the result is damaged ({error!r}).") from None


def _with_tuples(value: Any) -> Any:
    """Turn every list in JSON data into a tuple, at any depth."""
    if isinstance(value, dict):
        return {name: _with_tuples(item) for name, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
