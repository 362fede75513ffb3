"""A profile's step, and the rows that keep to it."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Ints
from gridrcm.readers.grid.load_profile.clock_changes import HOUR

JITTER = 0.1  # of a step; meters stamp their readings a little late
STEADY_RUN = 4  # this many equal intervals in a row are a step of their own, not gaps


def find_step(seconds: Ints) -> int:
    """The commonest interval, or a shorter one that the profile keeps to for longer than a burst of extra readings."""
    intervals = np.diff(np.unique(seconds)).astype(np.int64)
    if not len(intervals):
        return HOUR
    if np.median(intervals) > 55:
        intervals = np.maximum(np.round(intervals / 60).astype(np.int64), 1) * 60
    usual = int(pd.Series(intervals).mode().min())
    steady = intervals[run_lengths(intervals) * intervals >= STEADY_RUN * usual]
    return int(steady[usual % steady == 0].min(initial=usual))


def run_lengths(values: Ints) -> Ints:
    """For each value, how many equal ones stand together with it."""
    run = np.cumsum(np.diff(values, prepend=values[:1]) != 0)
    return np.bincount(run)[run]


def slots_on_step(seconds: Ints, has_value: Bools, step: int) -> tuple[Ints, Bools]:
    """Each row's nearest step, and whether the row stands for it: it is close, and no reading is closer."""
    phase = int(pd.Series(seconds[has_value] % step).mode().min())
    slots = np.round((seconds - phase) / step).astype(np.int64)
    miss = seconds - phase - slots * step
    rank = 2 * np.abs(miss) + (miss > 0)
    best = pd.Series(np.where(has_value, rank, np.inf)).groupby(slots).transform("min").to_numpy()
    return slots, (np.abs(miss) <= JITTER * step) & (rank <= best)
