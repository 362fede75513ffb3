"""Whether the feeder is near the recorded storm, and if not, which slip in typing its place would explain that."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.typhoon import Track
from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.models.typhoon.wind import great_circle_km

NEAR_KM = 500  # damaging wind seldom reaches farther
FAR_KM = 2_000  # beyond this, the storm is in another region
# The signs that would mend a latitude and a longitude, with the rule that was missed.
SIGNS = {
    (1, -1): "longitudes are positive to the east and negative to the west",
    (-1, 1): "latitudes are positive to the north and negative to the south",
    (-1, -1): "north and east are positive, south and west negative",
}


def check_sites(track: Track, sites: Floats) -> None:
    """The farthest site is judged, as any one may be mistyped."""
    distances = [_distance_km(track, *site) for site in sites]
    distance = max(distances)
    if distance <= NEAR_KM:
        return
    latitude, longitude = sites[np.argmax(distances)]
    where = f"site {latitude:g},{longitude:g} is {distance:,.0f} km from the track of {track.name}"
    slip = _likely_slip(track, latitude, longitude)
    if slip and distance > FAR_KM:
        raise InputError(f"the {where}, {slip}")
    hint = slip or "check the site and --storm"
    warn(f"The {where}, so the storm hardly reaches it; {hint}.")


def _likely_slip(track: Track, latitude: float, longitude: float) -> str | None:
    """In words, a change of signs or a swap that would bring the site near the track."""
    rule_at = {}
    if longitude <= 180:
        for (north, east), rule in SIGNS.items():
            rule_at[north * latitude, east * longitude] = rule
    if abs(longitude) <= 90:
        rule_at.setdefault((longitude, latitude), "latitude and longitude may be swapped")
    for (meant_latitude, meant_longitude), rule in rule_at.items():
        distance = _distance_km(track, meant_latitude, meant_longitude)
        if distance < NEAR_KM:
            return f"but {meant_latitude:g},{meant_longitude:g} is {distance:.0f} km from it; {rule}"
    return None


def _distance_km(track: Track, latitude: float, longitude: float) -> float:
    to_fixes = great_circle_km(track.latitude, track.longitude, np.array(latitude), np.array(longitude))
    return float(to_fixes.min())
