"""Ends that cannot be true, such as a placeholder or a mistyped year. They would swallow the asset's later outages."""

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.errors import listing
from gridrcm.messages import warn
from gridrcm.readers.fitting.log import Log
from gridrcm.readers.fitting.outages import ROUNDING_DAYS
from gridrcm.readers.fitting.rules import FAILURE, OVERHAUL
from gridrcm.units import DAYS_PER_YEAR

LONG_DAYS = 28  # a slip in the month adds at least this
# The alarms and tickets of one outage come together. Rows this far apart, or on this many occasions, are of others.
APART_DAYS = 60
MANY_OCCASIONS = 4


def forget_far_ends(log: Log, is_full: Bools, last_day: Floats) -> None:
    """These outages still count, with their lengths unknown. `last_day` is that of each row's observation."""
    if not log.is_dated:
        return
    is_outage = log.counts & is_full & (log.event <= OVERHAUL) & ~log.is_late
    _forget(log, is_outage & (log.ends > last_day + DAYS_PER_YEAR), "ends over a year after the observation")
    _forget(log, _holds_other_outages(log, np.flatnonzero(is_outage)), "spans other outages that lie well apart")


def _forget(log: Log, rows: Bools, why: str) -> None:
    if rows.any():
        where = f"{log.table.raw.source}, row {listing(log.table.rows[rows])}"
        warn(f"{where}: the outage {why}, so its length counts as unknown. Check its dates.")
    log.ends[rows] = np.nan
    log.hours[rows] = np.nan


def _holds_other_outages(log: Log, at: Ints) -> Bools:
    holds = np.zeros(len(log.event), bool)
    if not (log.ends[at] - log.days[at] > LONG_DAYS).any():
        return holds
    # One line of time, on which each asset's failures, and its jobs, have a stretch to themselves.
    stretch = np.ptp([log.days[at], np.fmax(log.ends[at], log.days[at])]) + 1
    place = (2 * log.assets.codes + (log.event == FAILURE)) * stretch + log.days
    at = at[np.argsort(place[at])]
    lengths = log.ends[at] - log.days[at]
    firsts = np.searchsorted(place[at], place[at], "right")
    lasts = np.searchsorted(place[at], place[at] + np.nan_to_num(lengths) - ROUNDING_DAYS)
    doubtful = np.flatnonzero((lengths > LONG_DAYS) & (lasts > firsts))
    ends = log.ends.copy()
    # The shortest first, since one wrong end inside another would hide the gaps between the rest.
    for long in doubtful[np.lexsort((log.days[at][doubtful], lengths[doubtful]))]:
        row = at[long]
        holds[row] = _are_outages_of_their_own(log, ends, row, at[firsts[long] : lasts[long]])
        if holds[row]:
            ends[row] = np.nan
    return holds


def _are_outages_of_their_own(log: Log, ends: Floats, row: int, inner: Ints) -> bool:
    """`inner` are the rows that start during the outage of `row`, in order of time."""
    is_same_ticket = (log.ids[inner] == log.ids[row]) & (log.ids[row] >= 0)
    inner = inner[~is_same_ticket & ~(ends[inner] > ends[row] + ROUNDING_DAYS)]
    if not len(inner):
        return False
    starts = log.days[inner]
    length = ends[row] - log.days[row]
    # With its year mended, the row would end before the last of them.
    if length >= DAYS_PER_YEAR - 1 and starts[-1] > ends[row] - DAYS_PER_YEAR * max(length // DAYS_PER_YEAR, 1):
        return True
    reached = np.maximum.accumulate(np.fmax(ends[inner], starts))
    occasions = starts[np.append(True, starts[1:] > reached[:-1] + 1)]
    return bool(len(occasions) >= MANY_OCCASIONS or np.ptp(occasions) > APART_DAYS)
