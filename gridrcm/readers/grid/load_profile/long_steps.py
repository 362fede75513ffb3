"""Profiles with a row for each numbered day, week or month, and no finer time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.working import WEEKDAYS
from gridrcm.readers.grid.load_profile.row_times import RowTimes, month_numbers, whole_numbers
from gridrcm.readers.grid.load_profile.sheet import ProfileSheet
from gridrcm.readers.tables.dates import DAY_SECONDS as DAY
from gridrcm.readers.tables.dates import calendar_days

_WEEKDAY_NUMBERS = {name[:length]: number for number, name in enumerate(WEEKDAYS) for length in (3, None)}
PLAIN_YEAR = 2001  # stands in for a year that is not given; it begins on a Monday


def weekday_of(cell: object) -> int | None:
    return _WEEKDAY_NUMBERS.get(str(cell).lower())


def first_weekday(sheet: ProfileSheet) -> int | None:
    """That of the first row, if a column names it."""
    found = (weekday_of(cells[0]) for cells in sheet.columns.values())
    return next((weekday for weekday in found if weekday is not None), None)


def numbered_times(sheet: ProfileSheet, named: dict[str, list[str]]) -> RowTimes | None:
    """From the finest of the columns day, week and month. A column of years gives them dates."""
    columns = {part: named[part][0] for part in ("day number", "week", "month") if named[part]}
    if not columns:
        return None
    column = next(iter(columns.values()))
    years = np.full(len(sheet.rows), PLAIN_YEAR)
    is_dated = False
    if named["year"]:
        stated = whole_numbers(sheet, named["year"][0])
        sheet.refuse(named["year"][0], stated > 2999, "is too large for a year")
        is_dated = bool((stated > 1800).all())
        years = stated if is_dated else years + stated - stated.min()
    ones = np.ones_like(years)
    new_year = calendar_days(years, ones, ones)[0]
    if "week" in columns:
        days = _monday_of_first_week(new_year) + 7 * _from_zero(sheet, columns["week"], 53)
        if "day number" in columns:
            days += _day_numbers(sheet, column) % 7
    elif "day number" in columns:
        numbers = _day_numbers(sheet, column)
        if numbers.max() < len(WEEKDAYS) and not is_dated:
            return RowTimes(column, numbers * DAY, is_cyclic=True)
        days = new_year + numbers
    else:
        days, is_valid = calendar_days(years, month_numbers(sheet, column), ones)
        sheet.refuse(column, ~is_valid, "is not a month from 1 to 12")
    return RowTimes(column, days * DAY, days * DAY if is_dated else None)


def _monday_of_first_week(new_year: Ints) -> Ints:
    """By ISO 8601 it is the Monday nearest to 1 January. Day 0 was a Thursday."""
    return new_year + 3 - (new_year + 6) % 7


def _from_zero(sheet: ProfileSheet, column: str, most: int) -> Ints:
    numbers = whole_numbers(sheet, column)
    sheet.refuse(column, numbers > most, f"is above {most}; for several years, add a column 'year'")
    return numbers - min(int(numbers.min()), 1)


def _day_numbers(sheet: ProfileSheet, column: str) -> Ints:
    weekdays = [weekday_of(cell) for cell in sheet.columns[column]]
    if None in weekdays:
        return _from_zero(sheet, column, 366)
    return np.array(weekdays, np.int64)


def is_monthly(times: RowTimes) -> bool:
    days = np.diff(np.unique(times.seconds)).astype(float) / DAY
    is_about_a_month = (days > 27.9) & (days < 31.1)
    return bool(2 * is_about_a_month.sum() > len(days) and days.min() > 27.9 and np.ptp(days) > 0.5)


def months_by_day(times: RowTimes) -> tuple[RowTimes, Ints]:
    """Months differ in length, so each becomes its days. With each day comes the position of its row."""
    written = times.seconds if times.clock is None else times.clock
    months = written.astype("datetime64[s]").astype("datetime64[M]")
    firsts = months.astype("datetime64[D]").astype(np.int64)
    lengths = (months + 1).astype("datetime64[D]").astype(np.int64) - firsts
    rows = np.repeat(np.arange(len(months)), lengths)
    day_of_month = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    seconds = (firsts[rows] + day_of_month) * DAY
    clock = None if times.clock is None else seconds
    return replace(times, seconds=seconds, clock=clock, is_local=False, is_utc=False), rows
