"""Colours, labels and files that all pictures share."""

import os
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from eon_gym.errors import printable
from eon_gym.files.writing import atomic, check_new_named

#: The palette of Okabe and Ito, which colour-blind readers can tell apart, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
YELLOW, GREY, DARK = "#F0E442", "#C8CCD0", "#30343A"
RED = "#C1121F"  # of a failed link


def label(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not read it as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def check_picture_path(path: str | os.PathLike[str]) -> Path:
    """Return the path, or raise unless it is new and ends in .png, .pdf or .svg."""
    path = Path(path)
    check_new_named(path, "a picture's name", ".png", ".pdf", ".svg")
    return path


def save_figure(figure: Figure, path: str | os.PathLike[str], *, replace: bool = False) -> None:
    path = Path(path) if replace else check_picture_path(path)
    # TrueType, since publishers refuse the Type 3 fonts that a PDF would get.
    with atomic(path, replace=replace) as temporary, rc_context({"pdf.fonttype": 42}):
        dpi = 300 if figure.get_figwidth() < 4 else 150  # a journal's column, or a screen
        figure.savefig(temporary, format=path.suffix.lower()[1:], dpi=dpi)
