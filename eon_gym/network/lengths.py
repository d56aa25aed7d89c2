"""Each link's length: from the file, from coordinates, or from `link_km`."""

import math
import statistics
from collections.abc import Hashable

from eon_gym.errors import quote
from eon_gym.network.raw_topology import RawTopology

EARTH_RADIUS_KM = 6371.0

_GRID = ". But the coordinates may be those of a drawing grid: if so, give link_km (--link-km)"

Places = dict[Hashable, tuple[float, float]]


def link_lengths(raw: RawTopology, link_km: float | None, coordinates: bool) -> list[float]:
    """Return each link's km: from the file, else from coordinates, else `link_km`."""
    where = _places_on_earth(raw, link_km) if coordinates else {}
    are_costs = raw.weight is not None and _are_costs(raw, where)
    if raw.weight:
        taken = "a routing cost, and not as a length" if are_costs else "each link's length in km"
        raw.assume(f"{quote(raw.weight)} is taken as {taken}")
    lengths, worked_out, given = [], 0, 0
    for source, target, listed, place in raw.links:
        km = None if are_costs else listed
        if km is None and source in where and target in where:
            km = _great_circle_km(where[source], where[target])
            worked_out += 1
        elif km is None and source != target:
            if link_km is None:
                lacking = quote(target if source in where else source)
                costs = f"{quote(raw.weight)} looks like a routing cost, so " * are_costs
                flat = " (the coordinates are not degrees)" * bool(raw.coordinates and not where)
                raise raw.error(
                    place,
                    f"{costs}the link has no length, and node {lacking} has no longitude and "
                    f"latitude to work one out from{flat * coordinates}. Give such links a length "
                    "with link_km=500 (--link-km 500).",
                )
            km, given = link_km, given + 1
        lengths.append(km or 0.0)
    if worked_out:
        raw.assume(
            f"the lengths of {worked_out} links are worked out from coordinates, as great-circle "
            "distances; real fibre is longer" + _GRID * _look_like_a_grid(where)
        )
    if given:
        raw.assume(f"{given} links have no length and are taken as link_km = {link_km:g} km")
    return lengths


def _places_on_earth(raw: RawTopology, link_km: float | None) -> Places:
    """Return the nodes' coordinates if they can be taken as degrees, or else {}."""
    places = raw.coordinates
    in_range = all(-180 <= lon <= 360 and abs(lat) <= 90 for lon, lat in places.values())
    overruled = link_km is not None and _look_like_a_grid(places)
    return places if raw.geographic and in_range and not overruled else {}


def _look_like_a_grid(places: Places) -> bool:
    """Return whether coordinates seem to be a drawing's: all whole, or all within 1 of 0."""
    values = [value for place in places.values() for value in place]
    return len(places) > 2 and (all(map(float.is_integer, values)) or max(map(abs, values)) <= 1)


def _are_costs(raw: RawTopology, where: Places) -> bool:
    """Return whether the link weights are routing costs and not lengths.

    They are if most are 1, or if they are far from the distances between the nodes.
    """
    links = [link for link in raw.links if link.km is not None]
    if len(links) > 1 and 2 * sum(link.km == 1 for link in links) > len(links):
        return True
    if _look_like_a_grid(where) or not all(a in where and b in where for a, b, _, _ in links):
        return False
    direct = [(km or 0, _great_circle_km(where[a], where[b])) for a, b, km, _ in links]
    ratios = [km / least for km, least in direct if least]
    return bool(ratios) and not 0.2 < statistics.median(ratios) < 10


def _great_circle_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    (lon_a, lat_a), (lon_b, lat_b) = (map(math.radians, at) for at in sorted((a, b)))
    haversine = math.sin((lat_b - lat_a) / 2) ** 2
    haversine += math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(haversine), 1.0))
