"""Operating conditions beyond one load curve and one outage for each component: profiles, and failure modes."""

import math
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve

YEAR_HOURS = 8_766


@dataclass(frozen=True)
class Profiles:
    """A row for each step of the grid's load curve. The nodes' load at a step is `levels[step] @ zone_load_mw`.

    The network holds each zone's own peak, so `zone_load_mw` sums to its load and no level exceeds 1.
    """

    levels: Floats  # steps by zones
    zone_load_mw: Floats  # zones by nodes
    units: Ints  # positions among the network's units
    available_mw: Floats  # steps by those units


@dataclass(frozen=True)
class FailureMode:
    """An independent event that takes out `components`, which are positions in the table, or `mw_out` of one unit."""

    name: str
    components: tuple[int, ...]
    probability: float
    repair_hours: float = math.nan
    mw_out: float = math.inf


def weather_years(curve: LoadCurve) -> Ints:
    """Each step's year, counted from 0 at the first step. A part of a year at the end belongs to the one before."""
    hours = curve.step_hours * curve.steps_from_first
    span_hours = hours[-1] + curve.step_hours
    count = max(int(span_hours / YEAR_HOURS + 0.01), 1)
    if curve.start is None:
        return np.minimum(hours * count // span_hours, count - 1).astype(int)
    first_months = np.datetime64(curve.start, "M") + 12 * np.arange(count)
    first_hours = (first_months - first_months[0].astype("datetime64[h]")).astype(float)
    return np.searchsorted(first_hours, hours, side="right") - 1
