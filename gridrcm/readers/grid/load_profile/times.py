"""The time of each row of a profile, from whichever columns give it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.clocks import Zone, offsets_at
from gridrcm.cases.names import name_key
from gridrcm.readers.grid.load_profile.clock_changes import HOUR, is_change_day
from gridrcm.readers.grid.load_profile.columns import words
from gridrcm.readers.grid.load_profile.long_steps import PLAIN_YEAR, numbered_times
from gridrcm.readers.grid.load_profile.row_times import (
    RowTimes,
    filled_numbers,
    is_number,
    month_numbers,
    whole_numbers,
)
from gridrcm.readers.grid.load_profile.sheet import UNNAMED, ProfileSheet
from gridrcm.readers.grid.load_profile.steps import find_step
from gridrcm.readers.tables import dates
from gridrcm.readers.tables.dates import DAY_SECONDS as DAY

PERIODS_A_DAY = (24, 48, 96, 144, 288)
HOURS_IN_A_YEAR = range(52 * 168, 366 * 24 + 1)
_NAMES = {
    "date": r".*(?:date|time|stamp|日期|时间|時間).*|datum|zeit|mtu.*",
    "year": r"year|yr|yyyy|年份?",
    "month": r"month|mon?|月份?",
    "day": r"day(?: of month)?|dd|日",
    "day number": r"day(?: (?:of (?:the )?(?:year|week)|number|no))?|weekday",
    "week": r"week(?: (?:of (?:the )?year|number|no))?",
    "hour": r"(?:\w+ )?(?:hours?|hr)(?: ?(?:ending|beginning|end|start|of \w+|h))?|he|h|time h(?:ours)?|小?时",
    "period": r"(?:\w+ ?)?(?:period|interval)|time(?: s)?|t|(?:time ?)?step|时[间刻段点]",
    "minute": r"(?:time )?min(?:ute)?s?|分钟?",
}
_UTC = re.compile(
    r"(?<![a-z])(?:utc|gmt|(?<=time)utc)(?![a-z])(?: ?(?P<sign>[+-]) ?(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
)


def read_times(sheet: ProfileSheet, load: list[str], timezone: Zone) -> RowTimes | None:
    """None if no column gives the time. Instants are put on the clocks of the time zone."""
    times = _as_written(sheet, load)
    if times is None or times.clock is None or not times.is_utc:
        return times
    if find_step(times.seconds) >= DAY:  # whole days are the same in every zone
        return replace(times, is_utc=False)
    if timezone is None:
        return times
    offsets = offsets_at(times.seconds.astype("datetime64[s]"), timezone)
    return replace(times, clock=times.seconds + offsets.astype(np.int64))


def _with_offset_of_header(times: RowTimes) -> RowTimes:
    """A header such as 'time (UTC)' or 'hour (UTC+1)' gives the offset of all its rows."""
    found = _UTC.search(name_key(times.column).replace("−", "-"))
    if times.is_utc or not found:
        return times
    ahead = int(found["hours"] or 0) * HOUR + int(found["minutes"] or 0) * 60
    if found["sign"] == "-":
        ahead = -ahead
    return replace(times, seconds=times.seconds - ahead, is_local=False, is_utc=True)


def _as_written(sheet: ProfileSheet, load: list[str]) -> RowTimes | None:
    free = [name for name in sheet.columns if name not in load]
    named = {
        part: [name for name in free if re.fullmatch(pattern, words(name)) and sheet.mostly(name, lambda _: True)]
        for part, pattern in _NAMES.items()
    }
    stamps = [name for name in free if sheet.mostly(name, _is_date_number if name in named["date"] else dates.is_date)]
    named["clock"] = [name for name in free if sheet.mostly(name, dates.is_clock)]
    for part in ("hour", "period", "minute"):
        named[part] = [name for name in named[part] if name not in stamps and sheet.mostly(name, is_number)]
    if epochs := [name for name in named["date"] if not stamps and sheet.mostly(name, _is_unix_time)]:
        count = whole_numbers(sheet, epochs[0])
        seconds = np.where(count >= 10**12, count // 1000, count)
        return RowTimes(epochs[0], seconds, seconds, is_utc=True)
    if stamps:
        read = [_from_stamps(sheet, name) for name in stamps]
        # The finest column; and of equals, one that has no clock changes.
        times = max(read, key=lambda t: (_has_time_of_day(t), not t.is_local))
    elif named["month"] and named["day"] and not sheet.mostly(named["day"][0], lambda cell: not is_number(cell)):
        times = _from_calendar(sheet, named)
    else:
        return _undated(sheet, named)
    return times if _has_time_of_day(times) else _with_time_of_day(sheet, times, named)


def _has_time_of_day(times: RowTimes) -> bool:
    written = times.seconds if times.clock is None else times.clock
    return bool((written % DAY).any())


def _is_date_number(cell: object) -> bool:
    """Under a header that says so, 45658.25 and 20250101 are dates too."""
    pattern = r"[34]\d{4}(?:[.,]\d+)?|5[0-4]\d{3}(?:[.,]\d+)?|(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}(?:\.0)?"
    return dates.is_date(cell) or re.fullmatch(pattern, str(cell)) is not None


def _is_unix_time(cell: object) -> bool:
    """Seconds or milliseconds since 1970, for the years 2001 to 2033."""
    return re.fullmatch(r"1\d{9}(?:\d{3})?(?:\.0)?", str(cell)) is not None


def _from_stamps(sheet: ProfileSheet, column: str) -> RowTimes:
    is_sure = True
    try:
        read = dates.read_dates(sheet.columns[column], sheet.fault(column))
    except dates.UnsettledOrderError as unsettled:
        read, is_sure = _as_consecutive_days(sheet, column, unsettled)
    sheet.refuse(column, np.isnat(read.clock), "is blank")
    clock = read.clock.astype(np.int64)
    is_utc = bool(read.has_offset.any())
    seconds = read.instants(None).astype(np.int64)
    if is_utc and read.own_zone is None:
        clock = read.local(None).astype(np.int64)
    return _with_offset_of_header(RowTimes(column, seconds, clock if is_sure else None, not is_utc, is_utc=is_utc))


def _as_consecutive_days(
    sheet: ProfileSheet, column: str, unsettled: dates.UnsettledOrderError
) -> tuple[dates.Dates, bool]:
    """The reading in which one day follows another, and whether it is the only such."""
    unbroken = []
    for order in unsettled.orders:
        read = dates.read_dates(sheet.columns[column], sheet.fault(column), order)
        days = np.unique(read.clock[~np.isnat(read.clock)].astype("datetime64[D]"))
        if len(days) == 1 or np.median(np.diff(days).astype(int)) == 1:
            unbroken.append(read)
    if not unbroken:
        raise unsettled
    return unbroken[0], len(unbroken) == 1


def _from_calendar(sheet: ProfileSheet, named: dict[str, list[str]]) -> RowTimes:
    month_column, day_column = named["month"][0], named["day"][0]
    month = month_numbers(sheet, month_column)
    day = whole_numbers(sheet, day_column)
    if named["year"]:
        year = whole_numbers(sheet, named["year"][0])
    else:
        year = np.full(len(day), 2000 if ((month == 2) & (day == 29)).any() else PLAIN_YEAR)
    days, valid = dates.calendar_days(year, month, day)
    sheet.refuse(day_column, ~valid, "the calendar has no such day in that month")
    is_dated = bool(named["year"]) and bool(((year > 1800) & (year < 3000)).all())
    return RowTimes(day_column, days * DAY, days * DAY if is_dated else None, is_local=is_dated)


def _with_time_of_day(sheet: ProfileSheet, days: RowTimes, named: dict[str, list[str]]) -> RowTimes:
    shift = np.zeros_like(days.seconds)
    if named["clock"]:
        column = named["clock"][0]
        within = dates.read_clock_seconds(sheet.columns[column], sheet.fault(column))
    elif named["hour"] and named["minute"]:
        column = named["hour"][0]
        hour = whole_numbers(sheet, column)
        within = (hour - (hour.min() == 1 and hour.max() == 24)) * HOUR + whole_numbers(sheet, named["minute"][0]) * 60
    elif counters := named["hour"] + named["period"]:
        column = max(counters, key=lambda name: len(set(sheet.columns[name])))
        days = _dated_by_start(days, filled_numbers(sheet, column))
        within, shift = _from_periods(sheet, column, days.seconds, is_hours=column in named["hour"])
    else:
        return days
    clock = None if days.clock is None else days.clock + within
    return _with_offset_of_header(replace(days, column=column, seconds=days.seconds + within + shift, clock=clock))


def _dated_by_start(days: RowTimes, period: Floats) -> RowTimes:
    """A day's last period ends at midnight, and some files give it the next day's date."""
    order = slice(None, None, -1 if days.seconds[0] > days.seconds[-1] else 1)
    seconds, period = days.seconds[order], period[order]
    is_new = np.append(True, (np.diff(seconds) != 0) | (np.diff(period) != 0))  # zones repeat a time
    rise, days_on = np.diff(period[is_new]), np.diff(seconds[is_new])
    is_late = (rise == 1) & (days_on == DAY) & np.append(rise[1:] < 0, True)[: len(rise)]
    if not is_late.any() or 2 * np.count_nonzero((rise == 1) & (days_on == 0)) < len(rise):
        return days  # where rows are in no order, neighbours prove nothing
    back = DAY * np.append(False, is_late)[np.cumsum(is_new) - 1][order]
    return replace(days, seconds=days.seconds - back, clock=None if days.clock is None else days.clock - back)


def _from_periods(sheet: ProfileSheet, column: str, days: Ints, *, is_hours: bool) -> tuple[Ints, Ints]:
    """Seconds into the day, and the shift that earlier days of 23 or 25 hours add."""
    period, no_shift = filled_numbers(sheet, column), np.zeros_like(days)
    if (period % 1).any():
        return np.round(period * (1440 if period.max() <= 1 else 60)).astype(np.int64) * 60, no_shift
    count = period.astype(np.int64)
    if 2300 <= count.max() <= 2400 and (count % 100 < 60).all():  # 0030 for half past midnight
        return count // 100 * HOUR + count % 100 * 60, no_shift
    count -= count.min() > 0
    last = pd.Series(count).groupby(days).max()
    if is_hours and len(last) > 1 and last.is_unique and last.max() > 25:  # the hours of the year
        return count % 24 * HOUR, no_shift
    usual = int(last.mode().max()) + 1
    fitting = [n for n in PERIODS_A_DAY if usual <= n + n // 24]
    a_day = usual if not is_hours and len(last) > 1 and 24 % usual == 0 else min(fitting, default=PERIODS_A_DAY[-1])
    step = DAY // a_day
    excess = (last.to_numpy() + 1) * step - DAY
    is_changed = (excess == HOUR) | ((excess == -HOUR) & is_change_day(last.index.to_numpy()))
    which = np.searchsorted(last.index, days)
    sheet.refuse(column, (count >= a_day) & ~is_changed[which], f"is past the end of a day of {a_day} periods")
    changes = excess * is_changed
    return count * step, (np.cumsum(changes) - changes)[which]


def _are_labels(sheet: ProfileSheet, named: dict[str, list[str]]) -> bool:
    """Days, weeks and months only label rows that repeat them, and are as many as a day, week or year has hours."""
    count = len(sheet.rows)
    columns = [sheet.columns[name] for part in ("year", "month", "week", "day number") for name in named[part]]
    distinct = len(set(zip(*columns, strict=True)))
    return (count in (24, 168) or count in HOURS_IN_A_YEAR) and 2 * distinct < count


def _undated(sheet: ProfileSheet, named: dict[str, list[str]]) -> RowTimes | None:
    if named["clock"]:
        column = named["clock"][0]
        return RowTimes(column, dates.read_clock_seconds(sheet.columns[column], sheet.fault(column)), is_cyclic=True)
    if measured := [(named[part][0], size) for part, size in (("hour", 60), ("minute", 1)) if named[part]]:
        minutes = np.sum([filled_numbers(sheet, name) * size for name, size in measured], axis=0)
        return RowTimes(measured[0][0], np.round(minutes).astype(np.int64) * 60, is_cyclic=True)
    numbered = None if _are_labels(sheet, named) else numbered_times(sheet, named)
    if numbered:
        return numbered
    if named["period"]:
        rank = np.unique(filled_numbers(sheet, named["period"][0]), return_inverse=True)[1]
        return RowTimes(named["period"][0], rank * HOUR, is_cyclic=True, is_measured=False)
    for column in (*named["date"], *({UNNAMED} & set(sheet.columns))):
        # Times in a form that is not read must not pass for consecutive hours.
        if sheet.mostly(column, lambda cell: re.search(r"\d[-/.]\w+[-/. ]\d|\d:\d\d", str(cell)) is not None):
            return _from_stamps(sheet, column)
    return None
