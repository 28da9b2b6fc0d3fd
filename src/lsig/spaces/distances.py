"""The minimum distance between picks, in a plane or on the Earth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing
from lsig.spaces.limits import Limits

EARTH_RADIUS_KM = 6371.0088


class Spacing(NamedTuple):
    """Places, and the least Euclidean distance between them. `rule` is what the user asked for."""

    places: Array | None
    distance: float
    rule: str


def spacing(places: Array | None, axes: Sequence[str], limits: Limits) -> Spacing:
    """Return places and the least Euclidean distance between them that the limits ask for.

    For a distance in km, places go onto a sphere, whose chords rank as its arcs do.
    """
    km = limits.min_distance_km
    rule = f"min_distance_km {km:g}" if km else f"min_distance {limits.min_distance or 0:g}"
    if places is None and (km or limits.min_distance):
        raise InputError(
            f"{rule.split()[0]} needs coordinates for the candidates. Give a candidates table; or "
            "if their names are positions, --coordinates names."
        )
    if not km or places is None:
        return Spacing(places, limits.min_distance or 0.0, rule)
    unnamed = ["lon", "lat"] if places.shape[1] == 2 else []
    kinds = [name.lower()[:3] for name in axes] or unnamed
    if "lon" not in kinds or "lat" not in kinds:
        has = f"they are {listing(axes)}" if axes else f"there are {places.shape[1]} with no names"
        raise InputError(
            f"min_distance_km needs the coordinates lon and lat, in degrees, but {has}."
        )
    lon, lat = (places[:, kinds.index(kind)] for kind in ("lon", "lat"))
    if np.abs(lat).max() > 90 or np.abs(lon).max() > 360:
        raise InputError(
            f"the latitudes reach {lat[np.abs(lat).argmax()]:g} and the longitudes "
            f"{lon[np.abs(lon).argmax()]:g}. Give degrees, with the longitude first."
        )
    lon, lat = np.radians(lon), np.radians(lat)
    sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    arc = km / EARTH_RADIUS_KM
    return Spacing(sphere, 2 * float(np.sin(arc / 2)) if arc <= np.pi else 3.0, rule)
