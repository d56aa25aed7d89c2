"""Tables of results, for a terminal, Markdown, HTML, LaTeX, CSV or pandas."""

import html
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len

from eon_gym.errors import printable
from eon_gym.files.writing import write_rows
from eon_gym.system.terminal import for_stdout

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "†": r"$\dagger$",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "α": r"$\alpha$",
}


@dataclass(frozen=True)
class Table:
    """A table with a title and notes, which `str` lays out for a terminal."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""
    notes: Sequence[str] = ()
    text_columns: int = 1  # on the left; the others hold numbers

    def _lines(self) -> list[list[str]]:
        """Return the header and the rows, with each cell as printable text."""
        return [[printable(str(cell)) for cell in row] for row in (self.header, *self.rows)]

    def __str__(self) -> str:
        lines = [[*map(for_stdout, row)] for row in self._lines()]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])

        def pad(at: int, cell: str) -> str:
            space = " " * (widths[at] - cell_len(cell))
            return cell + space if at < self.text_columns else space + cell

        body = ["  ".join(pad(*cell) for cell in enumerate(row)).rstrip() for row in lines]
        blocks = [printable(self.title)], body, [*map(printable, self.notes)]
        return for_stdout("\n\n".join("\n".join(block) for block in blocks if any(block)))

    def markdown(self) -> str:
        """Return the header and rows as a Markdown table."""
        lines = [[cell.replace("|", r"\|") for cell in row] for row in self._lines()]
        lines.insert(
            1, ["---" if at < self.text_columns else "---:" for at in range(len(self.header))]
        )
        return "\n".join(f"| {' | '.join(row)} |" for row in lines)

    def html(self) -> str:
        """Return the table with its title and notes as HTML, in which no text is mathematics."""
        header, *rows = ([*map(html.escape, row)] for row in self._lines())
        title, *notes = (html.escape(printable(text)) for text in (self.title, *self.notes))
        head = "".join(f"<th>{cell}</th>" for cell in header)
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><table><caption>{title}</caption>'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
            f"<p>{'<br>'.join(notes)}</p></div>"
        )

    def latex(self) -> str:
        """Return a LaTeX `tabular` that needs no package, with title and notes as comments."""
        escape = str.maketrans(_LATEX)
        lines = [
            " & ".join(cell.translate(escape) for cell in row) + r" \\" for row in self._lines()
        ]
        columns = ("l" * self.text_columns).ljust(len(self.header), "r")
        comments = [f"% {printable(text)}" for text in (self.title, *self.notes) if text]
        head = [f"\\begin{{tabular}}{{{columns}}}", r"\hline", lines[0], r"\hline"]
        return "\n".join([*comments, *head, *lines[1:], r"\hline", r"\end{tabular}"])


def estimate(
    value: float | None, interval: Sequence[float] | None, scale: float = 1.0, sign: str = ""
) -> str:
    """Format a value ± the longer side of its interval, or an upper bound for a value of 0.

    `sign` is "+" or "-" as in Python's formats. With either, 0 is a value like any other.
    """
    if value is None:
        return "-"
    if interval is None:
        return f"{scale * value:{sign}.4g}".replace("-", "−", value < 0)
    half = scale * max(interval[1] - value, value - interval[0])
    if not value and not sign:
        return f"< {half:.2g}"
    digits = min(max(1 - math.floor(math.log10(half)), 0), 6) if half > 1e-9 else 2
    return f"{scale * value:{sign}.{digits}f} ± {half:.{digits}f}".replace("-", "−")


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record in which an interval is two fields, and other collections are left out."""
    row = {}
    for name, value in record.items():
        if name.endswith("_ci95"):
            row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
        elif not isinstance(value, list | tuple | dict):
            row[name] = value
    return row


def flat_csv(records: Iterable[dict[str, Any]]) -> str:
    """Return records as CSV, in which an interval takes two columns."""
    rows, text = [*map(_flattened, records)], io.StringIO()
    write_rows(text, [*rows[0]], ([*row.values()] for row in rows))
    return text.getvalue()


def as_frame(records: Iterable[dict[str, Any]]) -> Any:
    """Return records as a pandas DataFrame with the columns of `flat_csv`."""
    import pandas as pd

    return pd.DataFrame([*map(_flattened, records)])
