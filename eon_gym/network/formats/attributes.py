"""The names under which files and graphs give lengths and coordinates."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from eon_gym.errors import InputError, quote
from eon_gym.files.headers import SOURCE, TARGET, find_columns, name_and_unit, unit_scale
from eon_gym.files.table import Table
from eon_gym.files.trimming import length_unit_in
from eon_gym.network.raw_topology import Place, RawTopology

LENGTH = (
    *("length", "lengthkm", "distance", "distancekm", "km", "kms", "dist", "len", "distancia"),
    *("comprimento", "longitud", "longueur", "lange", "laenge", "entfernung", "distanz"),
    *("kilometres", "kilometers", "computedlength", "physicallength", "routelength", "weight"),
)
LINK_COLUMNS = {"source": SOURCE, "target": TARGET, "length": LENGTH}
KM_PER_UNIT = {
    **dict.fromkeys(("km", "kms", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metres", "meters"), 1e-3),
    **dict.fromkeys(("mi", "miles"), 1.609344),
}
COORDINATES = {"x": ("longitude", "lon", "lng", "long"), "y": ("latitude", "lat")}
_LABEL = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?) ?(km|miles|mi)\s*")


def length_scale(raw: RawTopology, name: str, place: Place) -> float:
    """Return the km per unit of a named column or attribute, and note if it is a weight."""
    if "weight" in name.casefold() and name_and_unit(name)[1]:
        raw.assume(f"{quote(name)} is taken as each link's length")
    elif "weight" in name.casefold():
        raw.weight = name
    try:
        return unit_scale(name, KM_PER_UNIT)
    except InputError as error:
        raise raw.error(place, error) from None


def noted_scale(raw: RawTopology, table: Table, line: int) -> float:
    """Return the km per unit that a title, comment or corner cell above `line` states."""
    unit = length_unit_in(table.notes(line))
    if (scale := KM_PER_UNIT.get(unit, 1.0)) != 1:
        raw.assume(f"lengths are taken as {unit}, as it says above line {line}")
    return scale


@functools.lru_cache(maxsize=64)
def _keys(names: tuple[Any, ...]) -> dict[str, Any]:
    """Find which attribute names give the length, the longitude ("x") and the latitude ("y")."""
    found = find_columns([str(name) for name in names], {"length": LENGTH, **COORDINATES})
    return {column: names[places[0]] for column, places in found.items()}


def length_of(raw: RawTopology, attributes: Mapping[Any, Any], place: Place) -> float | None:
    """Return a link's length in km, or None if its attributes give none."""
    key = _keys(tuple(attributes)).get("length")
    if key is None or attributes[key] is None:
        drawn = _LABEL.fullmatch(str(attributes.get("label")))
        return float(drawn[1]) * KM_PER_UNIT[drawn[2]] if drawn else None
    plain = str(attributes.get("unit", attributes.get("units"))).casefold()
    unit = attributes.get("length_units", attributes.get("length_unit"))
    unit = plain if unit is None and plain in KM_PER_UNIT else unit
    name = str(key) if unit is None else f"{key} ({unit})"
    return raw.number(attributes[key], "length", place) * length_scale(raw, name, place)


def coordinates_of(attributes: Mapping[Any, Any]) -> tuple[object, object]:
    """Return a node's longitude and latitude, with None for any that it lacks."""
    keys = _keys(tuple(attributes))
    return attributes.get(keys.get("x")), attributes.get(keys.get("y"))
