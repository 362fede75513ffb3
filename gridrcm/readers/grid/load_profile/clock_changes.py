"""Summer time in a profile that is kept in local time with no offsets."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Ints
from gridrcm.readers.tables.dates import DAY_SECONDS as DAY

HOUR = 3600
# Clocks change in the night to a Sunday, in these months of the two hemispheres.
FORWARD_MONTHS = (3, 4, 9, 10)
BACK_MONTHS = (3, 4, 9, 10, 11)
LATEST_CHANGE = 4 * HOUR


def is_change_day(seconds: Ints, months: tuple[int, ...] = FORWARD_MONTHS) -> Bools:
    when = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    return np.asarray((when.dayofweek == 6) & when.month.isin(months))


def _is_change_time(seconds: Ints, months: tuple[int, ...]) -> Bools:
    from_eleven = seconds + HOUR
    return is_change_day(from_eleven, months) & (from_eleven % DAY <= LATEST_CHANGE + HOUR)


def without_clock_changes(seconds: Ints, step: int) -> tuple[Ints, int]:
    """Times that run on evenly through each skipped and each repeated hour, and the number of such hours.

    Of two rows with one time, the first is the earlier.
    """
    if HOUR % step:
        return seconds, 0
    distinct, counts = np.unique(seconds, return_counts=True)
    is_second = pd.Series(seconds).duplicated().to_numpy()
    skipped = distinct[:-1][np.diff(distinct) == HOUR + step] + step
    skipped = skipped[_is_change_time(skipped, FORWARD_MONTHS)]
    twice = distinct[counts == 2]
    runs = np.split(twice, np.flatnonzero(np.diff(twice) != step) + 1)
    repeated = np.array([run[0] for run in runs if len(run) * step == HOUR], np.int64)
    repeated = repeated[_is_change_time(repeated, BACK_MONTHS)]
    even = seconds - HOUR * np.searchsorted(skipped, seconds)
    for start in repeated:
        even += HOUR * ((seconds >= start + HOUR) | ((seconds >= start) & is_second))
    return even, len(skipped) + len(repeated)
