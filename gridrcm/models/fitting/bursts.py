"""Days with far more failures than chance allows, such as those of a storm."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import pdtrc

from gridrcm.arrays import Bools, Floats, Ints

# The chance that a log with no burst is given one.
FALSE_ALARM = 0.01
LEAST_FAILURES = 6  # smaller clusters stay in the evidence, and weigh less by their `dispersion`
# A day is compared with its season, or with the whole log if that is busier.
SEASON_DAYS = 121


def is_in_burst(days: Floats, first_day: float, last_day: float) -> Bools:
    """For each failure. Days are whole, and count from 1970."""
    whole_days = days.astype(int)
    if len(days) < LEAST_FAILURES or _is_kept_by_month(whole_days):
        return np.zeros(len(days), bool)
    first = min(int(first_day), whole_days.min())
    day_of_failure = whole_days - first
    counts = np.bincount(day_of_failure, minlength=int(last_day) - first + 1).astype(float)
    is_burst = np.zeros(len(counts), bool)
    # A burst raises the usual count and may hide a smaller one, so the search is repeated without it.
    while True:
        calm = counts * ~is_burst
        usual = np.maximum(uniform_filter1d(calm, SEASON_DAYS), calm.mean())
        chance = pdtrc(counts - 1, usual)  # of at least so many, in a Poisson process
        is_unlikely = chance < FALSE_ALARM / len(counts)
        found = ~is_burst & (counts >= LEAST_FAILURES) & is_unlikely
        if not found.any():
            return is_burst[day_of_failure]
        is_burst |= found


def _is_kept_by_month(whole_days: Ints) -> bool:
    """A log kept by the month or the year puts every failure on the same day of the month."""
    dates = np.unique(whole_days).astype("datetime64[D]")
    day_of_month = dates - dates.astype("datetime64[M]")
    return len(dates) > 1 and not np.ptp(day_of_month)


def dispersion(days: Floats) -> float:
    """The variance of the daily count of failures over its mean. It is 1 where days are not known.

    Failures on one day may share a cause, so this many of them carry the evidence of one independent failure.
    """
    if not len(days) or np.isnan(days).any():
        return 1.0
    _, counts = np.unique(days, return_counts=True)
    span_days = max(np.ptp(days) + 1, 365)
    daily_mean = len(days) / span_days
    return max(float(counts @ counts) / len(days) - daily_mean, 1.0)
