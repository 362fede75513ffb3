"""From rows with times to values at an even step: sorted, with repeats refused and gaps bridged."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.messages import warn
from gridrcm.readers.grid.load_profile.clock_changes import HOUR, without_clock_changes
from gridrcm.readers.grid.load_profile.long_steps import is_monthly, months_by_day
from gridrcm.readers.grid.load_profile.row_times import RowTimes
from gridrcm.readers.grid.load_profile.sheet import ProfileSheet
from gridrcm.readers.grid.load_profile.steps import STEADY_RUN, find_step, run_lengths, slots_on_step

LONGEST_BRIDGE = 6 * HOUR  # a longer straight line would cut off a day's peak or trough
MOST_MISSING = 0.2
FEWEST_VALUES = 12  # in fewer, even a blank at one end is more likely a slip than a download that ends early
MOST_STEPS = 5_000_000


@dataclass(frozen=True)
class LoadSeries:
    """`slots` count steps from the first value, and skip where a long gap was left out. `extra_rows` were too.

    `clock` and `utc` are as in a load curve.
    """

    values: Floats
    slots: Ints
    step: int
    start: datetime.datetime | None
    extra_rows: Ints
    clock: Ints | None = None
    utc: Ints | None = None


def even_series(sheet: ProfileSheet, column: str, times: RowTimes, values: Floats, label: str) -> LoadSeries:
    """`column` is named in errors, and `label` in warnings."""
    if is_monthly(times):
        times, of_day = months_by_day(times)
        sheet = replace(sheet, rows=sheet.rows[of_day])
        values = values[of_day]
    seconds = _unwound(times.seconds) if times.is_cyclic else times.seconds
    has_value = ~np.isnan(values)
    step, is_on_step = _step_and_its_rows(sheet, column, replace(times, seconds=seconds), has_value)
    at = np.flatnonzero(is_on_step)
    if np.count_nonzero(np.diff(seconds) < 0) > np.count_nonzero(np.diff(seconds) > 0):
        at = at[::-1]  # newest first, so that the second of a repeated hour is the earlier
    blank = at[np.isnan(values[at])]
    known = at[~np.isnan(values[at])]
    if times.is_local:
        seconds = _through_clock_changes(seconds, at, known, step)
    known = _without_repeats(sheet, replace(times, seconds=seconds), values, known)
    first, last = seconds[known[[0, -1]]]
    if outside := np.count_nonzero((times.seconds[blank] < times.seconds[known[0]]) | (seconds[blank] > last)):
        warn(f"The profile ({label}) has {_count(int(outside))} at its start or end, left out.")
    slots = np.round((seconds[known] - first) / step).astype(np.int64)
    if slots[-1] > MOST_STEPS:
        cause = f"lies over {MOST_STEPS:,} steps from the time in row {sheet.rows[known[0]]}; check both"
        raise sheet.error(times.column, known[-1], cause)
    start = None if times.clock is None else np.datetime64(int(times.clock[known[0]]), "s").item()
    is_timed = np.isin(np.arange(slots[-1] + 1), np.round((seconds[blank] - first) / step))
    series = LoadSeries(values[known], slots, step, start, sheet.rows[has_value & ~is_on_step])
    series = _bridged(series, is_timed, sheet.rows[known], label)
    if times.clock is None:
        return series
    offsets = times.clock[known] - seconds[known]
    even = first + series.slots * step
    clock = even + offsets[np.searchsorted(slots, series.slots, side="right") - 1]
    return replace(series, clock=clock, utc=even if times.is_utc else None)


def _step_and_its_rows(sheet: ProfileSheet, column: str, times: RowTimes, has_value: Bools) -> tuple[int, Bools]:
    """The rows with a load set the step. Rows between steps may serve other columns, or be a few extra readings."""
    if not times.is_measured or has_value.sum() < FEWEST_VALUES:
        _refuse_many_missing(sheet, column, ~has_value)
        step = find_step(times.seconds)
    else:
        step = find_step(times.seconds[has_value])
    slots, is_on_step = slots_on_step(times.seconds, has_value, step)
    is_extra = has_value & ~is_on_step
    # Readings that stand in for the usual ones over several steps have moved, and are not extra.
    alone = np.setdiff1d(slots[is_extra], slots[has_value & is_on_step])
    moved = alone[run_lengths(alone - np.arange(len(alone))) >= STEADY_RUN]
    if len(moved) or is_extra.sum() > MOST_MISSING * has_value.sum():
        _refuse_many_missing(sheet, column, ~has_value)
        cause = f"is off the profile's step of {step / 60:g} minutes, as too many rows are; give the load at even steps"
        sheet.refuse(times.column, is_extra & np.isin(slots, moved) if len(moved) else is_extra, cause)
    _refuse_many_missing(replace(sheet, rows=sheet.rows[is_on_step]), column, ~has_value[is_on_step])
    return step, is_on_step


def _count(missing: int) -> str:
    return f"{missing:,} missing value{'s' * int(missing != 1)}"


def _refuse_many_missing(sheet: ProfileSheet, column: str, missing: Bools) -> None:
    known = np.flatnonzero(~missing)
    counted = missing[known[0] : known[-1]] if len(known) >= FEWEST_VALUES else missing
    if counted.mean() > MOST_MISSING:
        sheet.refuse(
            column,
            missing,
            f"is blank or marked as missing, as {missing.sum():,} of {len(missing):,} values are; "
            "that is too many to bridge, so fill them in",
        )


def _unwound(seconds: Ints) -> Ints:
    """Hours that start again begin the next day or year. Equal neighbours stay equal, to be refused."""
    falls = np.diff(seconds) < 0
    if len(np.unique(seconds)) == len(seconds) and not (falls.sum() == 1 and len(seconds) > 2):
        return seconds
    return np.append(0, np.cumsum(np.where(falls, find_step(seconds), np.diff(seconds))))


def _through_clock_changes(seconds: Ints, at: Ints, known: Ints, step: int) -> Ints:
    """Some files leave out the hour that the clock skips, and some keep it as a blank row."""
    is_repeated = pd.Series(seconds[at]).duplicated(keep=False).to_numpy()
    counted = at[np.isin(at, known) | is_repeated]
    even, changes = without_clock_changes(seconds[counted], step)
    if not changes:
        return seconds
    shift = pd.Series(np.nan, np.argsort(seconds, kind="stable"))
    shift.loc[counted] = even - seconds[counted]
    return seconds + shift.ffill().fillna(0).sort_index().to_numpy(np.int64)


def _without_repeats(sheet: ProfileSheet, times: RowTimes, values: Floats, known: Ints) -> Ints:
    """The rows in time order. A few that were copied twice, as where two downloads overlap, count once."""
    known = known[np.argsort(times.seconds[known], kind="stable")]
    again = np.append(False, np.diff(times.seconds[known]) == 0)
    differs = again & np.append(False, np.diff(values[known]) != 0)
    if differs.any() or again.mean() > MOST_MISSING:
        at = known[(differs if differs.any() else again).argmax()]
        same = np.sort(np.flatnonzero(times.seconds == times.seconds[at]))
        raise sheet.error(
            times.column,
            same[1],
            f"the time of row {sheet.rows[same[0]]} occurs {len(same)} times; give each row its own date and time of "
            "day, or add a column 'zone' and pass --load-zone",
        )
    return known[~again]


def _bridged(series: LoadSeries, is_blank_row: Bools, rows: Ints, label: str) -> LoadSeries:
    jumps = np.diff(series.slots)
    if not (jumps > 1).any():
        return series
    slots = np.arange(series.slots[-1] + 1)
    before = np.searchsorted(series.slots, slots, side="right") - 1
    has_blank_row = np.bincount(before, is_blank_row)[:-1] > 0
    is_held = (jumps > 1) & (run_lengths(jumps) >= STEADY_RUN) & (jumps * series.step <= HOUR) & ~has_blank_row
    is_long = (jumps - 1) * series.step > max(LONGEST_BRIDGE, series.step)
    is_bridged = (jumps > 1) & ~is_held & ~is_long
    for gaps, action in ((is_bridged, "bridged by straight lines"), (is_long, "in gaps too long to bridge, left out")):
        if gaps.any():
            missing = _count(int((jumps[gaps] - 1).sum()))
            warn(f"The profile ({label}) has {missing}, {action}; the first is next to row {rows[gaps.argmax()]}.")
    values = np.where(
        np.append(is_held, False)[before], series.values[before], np.interp(slots, series.slots, series.values)
    )
    kept = ~np.append(is_long, False)[before] | (series.slots[before] == slots)
    return replace(series, values=values[kept], slots=slots[kept])
