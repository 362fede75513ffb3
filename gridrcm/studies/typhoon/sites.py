"""Whether the feeder stands anywhere near the recorded storm."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.typhoon.tracks import Track
from gridrcm.errors import InputError
from gridrcm.messages import note, warn
from gridrcm.models.typhoon.wind import great_circle_km

# Damaging wind seldom reaches past the first; past the second, the storm is in another region.
NEAR_KM, FAR_KM = 500, 2_000
SIGNS = {
    (1, -1): "longitudes are positive to the east and negative to the west",
    (-1, 1): "latitudes are positive to the north and negative to the south",
    (-1, -1): "north and east are positive, south and west negative",
}


def check_sites(track: Track, sites: Floats) -> None:
    """The farthest site is judged, as one line's place may be mistyped."""
    distances = [_distance_km(track, *site) for site in sites]
    note(f"The nearest fix of {track.name} is {min(distances):,.0f} km from the site.")
    distance, (latitude, longitude) = max(distances), sites[np.argmax(distances)]
    if distance <= NEAR_KM:
        return
    where = f"site {latitude:g},{longitude:g} is {distance:,.0f} km from the track of {track.name}"
    for (north, east), rule in SIGNS.items():
        if abs(longitude) <= 180 and (other := _distance_km(track, north * latitude, east * longitude)) < NEAR_KM:
            warn(f"The {where}, but {north * latitude:g},{east * longitude:g} is {other:.0f} km from it; {rule}.")
            return
    if abs(longitude) <= 90 and (other := _distance_km(track, longitude, latitude)) < NEAR_KM:
        hint = f"{where}, but {longitude:g},{latitude:g} is {other:.0f} km from it; are latitude and longitude swapped?"
        if distance > FAR_KM:
            raise InputError(f"the {hint}")
        warn(f"The {hint}")
    else:
        warn(f"The {where}, so the storm hardly reaches it; check the site and --storm.")


def _distance_km(track: Track, latitude: float, longitude: float) -> float:
    return float(great_circle_km(track.latitude, track.longitude, np.array(latitude), np.array(longitude)).min())
