"""Checked access to the lists and names inside a JSON topology."""

from collections.abc import Hashable, Iterator
from typing import Any

from eon_gym.errors import quote
from eon_gym.network.draft import Draft, Place


def records(draft: Draft, items: object, kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each object of a list, with its place for messages."""
    if not isinstance(items, list):
        raise draft.error(None, f"the JSON has no list of {kind}s.")
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise draft.error(f"{kind} {number}", f"{quote(item)} is not an object.")
        yield f"{kind} {number}", item


def label(draft: Draft, record: dict[str, Any], keys: tuple[str, ...], place: Place) -> Hashable:
    """The node that a record names under the first of these keys that it has."""
    value = next((record[key] for key in keys if key in record), None)
    if value is None:
        raise draft.error(place, f'"{keys[0]}" is missing.')
    if isinstance(value, dict):
        raise draft.error(place, f"{quote(value)} cannot name a node.")
    return str(tuple(value)) if isinstance(value, list) else str(value)
