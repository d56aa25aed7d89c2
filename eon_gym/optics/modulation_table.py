"""Reads the setting `modulations`: a list of formats, or a table of them in a file."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path

from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import several
from eon_gym.files.headers import name_and_unit, unit_scale
from eon_gym.files.table import Table
from eon_gym.files.text import check_size
from eon_gym.files.trimming import unit_in
from eon_gym.network.formats.attributes import KM_PER_UNIT
from eon_gym.optics.modulation import Modulation, in_order
from eon_gym.settings.fields import rebuilt

_COLUMNS = {
    "name": ("name", "modulation", "format", "modulationformat", "formatname", "modulationname"),
    "reach_km": ("reach", "reachkm", "maxreach", "maximumreach", "maximumlength", "maxlength"),
    "gbps_per_slot": ("gbpsperslot", "gbpsslot", "capacityperslot", "slotcapacity", "capacity"),
    "snr_db": ("snrdb", "snr", "minsnr", "minimumsnr", "snrthreshold", "snrthresholddb"),
    "crosstalk_db": ("crosstalkdb", "crosstalk", "xtdb", "xt", "inbandxt", "crosstalkthreshold"),
}
_UNITS = {
    "reach_km": KM_PER_UNIT,
    "gbps_per_slot": {"gbps": 1.0, "mbps": 1e-3, "tbps": 1e3},
    **{name: {"db": 1.0} for name in ("snr_db", "crosstalk_db")},
}
_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([A-Za-z/]+)")
_UNLIMITED = ("inf", "infinity", "infinite", "unlimited", "∞")
_NOT_GIVEN = ("", "-", "–", "none", "null", "nan", "na", "n/a")


def read_modulations(name: str, value: object) -> tuple[Modulation, ...]:
    """Check the setting `modulations`, and return its formats in the order of rising capacity."""
    if isinstance(value, str | os.PathLike):
        return _from_file(Path(value))
    given = [value] if isinstance(value, Modulation | Mapping) else several(name, value)
    return in_order(rebuilt(Modulation, f"Each of {name}", one) for one in given)


def _from_file(path: Path) -> tuple[Modulation, ...]:
    """Read a table with a row for each format."""
    check_size(path)
    table = Table.open(path, _COLUMNS, ("name", "reach_km", "gbps_per_slot"))
    header, formats = table.need_header(), []
    places = {name: at for name, at in table.columns.items() if name in _UNITS}
    with table.at(header.line):
        scales = {name: unit_scale(header.cells[at], _UNITS[name]) for name, at in places.items()}
    table.number_columns, table.unit_pattern = [*places.values()], _WITH_UNIT
    for row in table.rows():
        with table.at(row.line):
            formats.append(_format_in(table, table.cells(row), scales))
    if not formats:
        raise table.error(None, "there is no format below the header.")
    for at, cell in enumerate(header.cells):
        if at not in table.columns.values() and "db" in name_and_unit(cell)[1]:
            table.assume(f"column {quote(cell)} is not read as snr_db or as crosstalk_db")
    try:
        ordered = in_order(formats)
    except InputError as error:
        raise table.error(None, error) from None
    table.warn()
    return ordered


def _format_in(table: Table, cells: Mapping[str, str], scales: Mapping[str, float]) -> Modulation:
    """Make the format that one row's cells describe."""
    values = {}
    for name, scale in scales.items():
        text, is_decibels = cells[name].replace("−", "-"), name.endswith("_db")
        text = _without_unit(text, name, scale)
        if name == "reach_km" and text.casefold() in _UNLIMITED:
            values[name] = math.inf
        elif not is_decibels:
            values[name] = scale * table.number(text, name)
        elif text.casefold() not in _NOT_GIVEN:
            size = table.number(text.removeprefix("-"), name)
            values[name] = -size if text.startswith("-") else size
    return Modulation(cells["name"], **values)


def _without_unit(text: str, name: str, scale: float) -> str:
    """Strip a cell of its column's unit, however that is spelt, and refuse any other ending."""
    if not (found := _WITH_UNIT.fullmatch(text)):
        return text
    unit = unit_in(found[2]) or found[2].casefold()
    if _UNITS[name].get(unit) != scale:
        ours = next(one for one, factor in _UNITS[name].items() if factor == scale)
        raise InputError(f"{name} {quote(text)} is not a number in {ours}, its column's unit.")
    return found[1]
