"""Days with far more failures than chance allows, such as those of a storm."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import pdtrc

from gridrcm.arrays import Bools, Floats

# The chance that a log with no burst is given one.
FALSE_ALARM = 0.01
LEAST_FAILURES = 6  # smaller clusters stay in the evidence, and weigh less by their `dispersion`
# A day is compared with its season, or with the whole log if that is busier.
SEASON_DAYS = 121


def is_in_burst(days: Floats, first_day: float, last_day: float) -> Bools:
    """For each failure. Days are whole, and count from 1970."""
    whole = days.astype(int)
    dates = np.unique(whole).astype("datetime64[D]")
    if len(days) < LEAST_FAILURES or (len(dates) > 1 and not np.ptp(dates - dates.astype("datetime64[M]"))):
        return np.zeros(len(days), bool)  # a log kept by the month or the year has no days
    first = min(int(first_day), whole.min())
    counts = np.bincount(whole - first, minlength=int(last_day) - first + 1).astype(float)
    is_burst = np.zeros(len(counts), bool)
    while True:
        calm = counts * ~is_burst
        usual = np.maximum(uniform_filter1d(calm, SEASON_DAYS), calm.mean())
        found = ~is_burst & (counts >= LEAST_FAILURES) & (pdtrc(counts - 1, usual) < FALSE_ALARM / len(counts))
        if not found.any():
            return is_burst[whole - first]
        is_burst |= found


def dispersion(days: Floats) -> float:
    """How many failures carry the evidence of one, for coming on the same day. It is 1 where days are not known."""
    if not len(days) or np.isnan(days).any():
        return 1.0
    counts = np.unique(days, return_counts=True)[1]
    return max(float(counts @ counts) / len(days) - len(days) / max(np.ptp(days) + 1, 365), 1.0)
