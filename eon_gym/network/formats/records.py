"""Checked access to the lists and names inside a JSON topology."""

from collections.abc import Hashable, Iterator
from typing import Any

from eon_gym.errors import quote
from eon_gym.network.raw_topology import Place, RawTopology


def records(raw: RawTopology, items: object, kind: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each object of a JSON list, after words such as "link 3" for messages."""
    if not isinstance(items, list):
        raise raw.error(None, f"the JSON has no list of {kind}s.")
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise raw.error(f"{kind} {number}", f"{quote(item)} is not an object.")
        yield f"{kind} {number}", item


def label(
    raw: RawTopology, record: dict[str, Any], keys: tuple[str, ...], place: Place
) -> Hashable:
    """Return the node that a record names under the first of these keys that it has."""
    value = next((record[key] for key in keys if key in record), None)
    if value is None:
        raise raw.error(place, f'"{keys[0]}" is missing.')
    if isinstance(value, dict):
        raise raw.error(place, f"{quote(value)} cannot name a node.")
    return str(tuple(value)) if isinstance(value, list) else str(value)
