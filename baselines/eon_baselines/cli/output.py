"""Where a command's result goes, and in which form."""

from pathlib import Path
from typing import Any

from eon_baselines.study.reports.report import Report
from eon_gym.errors import InputError


def show_report(report: Report, form: str, plot: Path | None, **choices: Any) -> None:
    """Print it first, so that nothing is lost if the plot cannot be written."""
    print(report.to_json() if form == "json" else getattr(report, f"to_{form}")(**choices).rstrip())
    if plot:
        report.plot(plot)


def chosen_form(json: bool, csv: bool, latex: bool) -> str:
    if json + csv + latex > 1:
        raise InputError("Choose one of --json, --csv and --latex. --out writes all three.")
    return "json" if json else "csv" if csv else "latex" if latex else "text"


def check_plot(plot: Path | None) -> None:
    """Refuse a plot that could not be written, before the work that it is for."""
    if plot is not None:
        from eon_gym.drawing.style import check_picture_path

        check_picture_path(plot)
