"""A typhoon case: a radial case with a storm, and the poles of its overhead lines."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial import Radial
from gridrcm.cases.radial.typhoon_settings import Values
from gridrcm.cases.rows import Rows

AMBIENT_HPA = 1010.0


@dataclass(frozen=True)
class Forecast:
    """A straight track from landfall at (0, 0). x is east, y is north, and the heading is a compass bearing."""

    pressure_drop_hpa: float
    heading_deg: float
    coast_angle_deg: float
    speed_km_h: float
    latitude_deg: float


@dataclass(frozen=True)
class Track:
    """Fixes in time order. Longitudes run on across the date line."""

    name: str
    start: datetime
    hours: Floats
    latitude: Floats
    longitude: Floats
    pressure_hpa: Floats


@dataclass(frozen=True)
class TyphoonCase:
    """`lines` are the overhead sections, at `line_section` among all. `sites` are in km, or degrees with a track.

    `pole_types` has a row for each type at each of its wind spans.
    """

    radial: Radial
    values: Values
    storm: Forecast | Track
    lines: Rows
    line_section: Ints
    sites: Floats
    pole_types: pd.DataFrame
    line_type: Ints
    failures_by_age: Rows | None
