"""Between instants, which are times in UTC, and what the clocks of a time zone show."""

import datetime
import zoneinfo
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Times: TypeAlias = NDArray[np.datetime64]
Offsets: TypeAlias = NDArray[np.timedelta64]
Zone: TypeAlias = datetime.tzinfo | None

STATE_THE_ZONE = 'state the grid\'s time zone in case.toml, as in: timezone = "Europe/Paris"'
_DAY = np.timedelta64(1, "D")
# Databases write far years for "no date", and no zone has rules for those.
_RULED = (np.datetime64("1900-01-01", "s"), np.datetime64("2200-01-01", "s"))


def offsets_at(instants: Times, zone: datetime.tzinfo) -> Offsets:
    ruled = np.clip(instants, *_RULED)
    shown = pd.DatetimeIndex(ruled.ravel(), tz="UTC").tz_convert(zone).tz_localize(None)
    return shown.to_numpy("datetime64[s]").reshape(ruled.shape) - ruled


def instants_of(clock: Times, zone: datetime.tzinfo) -> Times:
    """In the hour that the clock repeats, a time is the first of the two."""
    before = offsets_at(clock - _DAY, zone)
    after = offsets_at(clock + _DAY, zone)
    fits_before = offsets_at(clock - before, zone) == before
    fits_after = offsets_at(clock - after, zone) == after
    return clock - np.where(fits_after & ~fits_before, after, before)


def zone_of(instants: Times, offsets: Offsets) -> Zone:
    """A zone whose clocks have these offsets at these instants, or None if the times come from several."""
    if (offsets == offsets[0]).all():
        return datetime.timezone(offsets[0].item())
    order = np.argsort(instants)
    changes = np.flatnonzero(np.diff(offsets[order]))
    # It is enough to test the instants on either side of each change, and the first and last.
    telling = order[np.concatenate([changes, changes + 1, [0, -1]])]
    ruled = np.clip(instants[telling], *_RULED)
    moments = [moment.replace(tzinfo=datetime.UTC) for moment in ruled.tolist()]
    stated = list(zip(moments, offsets[telling].tolist(), strict=True))
    for zone in map(zoneinfo.ZoneInfo, sorted(zoneinfo.available_timezones())):
        if all(moment.astimezone(zone).utcoffset() == offset for moment, offset in stated):
            return zone
    return None
