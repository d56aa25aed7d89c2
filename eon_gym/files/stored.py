"""Reads JSON, and the versioned files that eon-gym itself stores."""

import json
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.errors import quote, warn_once
from eon_gym.errors.limits import MAX_FILE_BYTES, MAX_NESTING
from eon_gym.files.text import check_size, error_at, read_text

_STRING_OR_BRACKET = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]')


def check_nesting(path: Path, text: str) -> None:
    """Refuse brackets nested deeply enough to exhaust a recursive parser."""
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            line = text.count("\n", 0, token.start()) + 1
            raise error_at(path, line, f"nesting is deeper than the limit of {MAX_NESTING}.")


def parse_json(path: Path, text: str) -> Any:
    """Parse JSON, with a warning for a repeated key and a line number in any error."""

    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            for key in (key for key, value in pairs if found[key] != value):
                warn_once(f"{path.name}: {quote(key)} is given twice, and only the last is read.")
        return found

    check_nesting(path, text)
    try:
        return json.loads(text, object_pairs_hook=as_dict)
    except ValueError as error:
        cause = f"the JSON is broken or cut off ({getattr(error, 'msg', error)})."
        raise error_at(path, getattr(error, "lineno", None), cause) from None


def read_versioned(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """Read a JSON file that eon-gym wrote, and refuse a version above `newest`.

    The version is stored under the key "format".
    """
    content = parse_json(path, read_text(path))
    if not isinstance(content, dict) or type(content.get("format")) is not int:
        raise error_at(path, None, f'this is not a {kind} of eon-gym: it has no "format".')
    if not 1 <= content["format"] <= newest:
        cause = f"this {kind} has format {content['format']}, and this release reads up to {newest}"
        raise error_at(path, None, f"{cause}. Upgrade eon-gym.")
    return content


def read_arrays(path: Path) -> dict[str, NDArray[np.float64]]:
    """Read the arrays of an .npz file, which must hold finite numbers and no pickle."""
    check_size(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError("they unpack to more than the limit")
        with np.load(path, allow_pickle=False) as stored:
            arrays = {name: stored[name].astype(np.float64) for name in stored.files}
    except Exception as error:  # a damaged archive fails in many ways
        raise error_at(path, None, f"the weights cannot be read ({error}).") from None
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise error_at(path, None, "some weights are not finite.")
    return arrays
