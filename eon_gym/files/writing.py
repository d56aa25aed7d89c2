"""Writes files whole or not at all, and keeps users' text as text in a CSV."""

import contextlib
import csv
import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from eon_gym.errors import InputError

# A spreadsheet would run a cell that starts so as a formula, and our reader would skip a comment.
_ACTIVE = re.compile(r"'*([=+\-@#\t\r]|sep=)")
_BUSY_SECONDS = (0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)  # between tries


def guard(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet could take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _ACTIVE.match(cell) else cell


def unguard(cell: str) -> str:
    """Remove the apostrophe that `guard` adds."""
    return cell[1:] if cell.startswith("'") and _ACTIVE.match(cell) else cell


def check_new(path: Path) -> None:
    """Refuse a path that is taken, or at which no file can be made."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    check_writable(path)


def check_new_named(path: Path, subject: str, *suffixes: str) -> None:
    """Refuse a path that is taken, unwritable or lacks one of the suffixes.

    `subject` opens the message.
    """
    if path.suffix.lower() not in suffixes:
        endings = " or ".join(filter(None, (", ".join(suffixes[:-1]), suffixes[-1])))
        raise InputError(f"{path}: {subject} must end in {endings}.")
    check_new(path)


def check_writable(path: Path) -> None:
    """Refuse a path unless it is a folder that can be written to, or could be made in one."""
    folder = next(one for one in (path, *path.absolute().parents) if os.path.lexists(one))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path} cannot be written: {folder} is not a writable folder.")


def check_new_folder(folder: Path, way_out: str) -> None:
    """Refuse a folder that holds more than a lock, or in which no file can be made."""
    if folder.is_dir() and any(file.name != ".lock" for file in folder.iterdir()):
        raise InputError(f"{folder} exists already. {way_out}")
    check_writable(folder)


def _when_free(act: Callable[[], Any]) -> Any:
    """Try an action for some seconds, since Windows refuses a file that a scanner has open."""
    for seconds in _BUSY_SECONDS:
        with contextlib.suppress(PermissionError):
            return act()
        time.sleep(seconds)
    return act()


@contextlib.contextmanager
def atomic(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` once all is written."""
    if not replace:
        check_new(path)
    temporary = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with _when_free(lambda: temporary.open("rb+")) as file:
            os.fsync(file.fileno())
        if not replace:
            check_new(path)
        _when_free(lambda: temporary.replace(path))
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}).") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_rows(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(guard, header))
    writer.writerows(map(guard, row) for row in rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, header, rows)


def write_text(path: Path, text: str, *, replace: bool = False) -> None:
    with atomic(path, replace=replace) as temporary:
        temporary.write_text(text, "utf-8")


def write_json(path: Path, content: Any, *, replace: bool = False) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n", replace=replace)
