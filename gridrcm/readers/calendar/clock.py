"""The clock that a calendar keeps: the grid's own, on which jobs and load must meet."""

import datetime

import numpy as np

from gridrcm.cases.calendar.working import hours_of, moment_of
from gridrcm.cases.clocks import STATE_THE_ZONE, Zone
from gridrcm.cases.grid import Grid
from gridrcm.messages import assume
from gridrcm.readers.tables.dates import Dates


def zone_of_grid(grid: Grid) -> Zone:
    """That of the case, or else one with the load's offsets from UTC."""
    return grid.settings.timezone or grid.load_curve.zone


def check_zone(dates: Dates, grid: Grid) -> None:
    """With no zone, offsets from UTC must show the local time themselves, unless the load is the same all day."""
    curve = grid.load_curve
    if zone_of_grid(grid) or not dates.has_offset.any() or (np.ptp(curve.hourly) == 0 and not grid.has_weather):
        return
    cause = f"has an offset that need not be the grid's, and the load is in local time; {STATE_THE_ZONE}"
    is_utc = dates.offset == np.timedelta64(0)
    if dates.own_zone is None or np.array_equal(is_utc, dates.has_offset):
        dates.refuse(is_utc, cause)
        dates.refuse(dates.has_offset, cause)
    assume("timezone", "the jobs' offsets from UTC are those of the grid's own clocks")


def shown_end(begin: float, end: float, zone: Zone) -> float:
    """What the clock shows when work that lasts `end - begin` true hours is over."""
    if zone is None:
        return end
    begins = moment_of(begin).replace(tzinfo=zone).astimezone(datetime.UTC)
    return hours_of((begins + datetime.timedelta(seconds=round((end - begin) * 3600))).astimezone(zone))
