"""Dates as days from 1970, and the year that a register may give in the place of a date."""

import datetime
import re

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.clocks import Times
from gridrcm.cases.rows import Cell
from gridrcm.readers.tables.dates import DAY_SECONDS

EPOCH = datetime.date(1970, 1, 1)
MID_YEAR_DAYS = 182  # a year alone stands for its middle
# Databases write these for "no date".
NO_DATE_BEFORE, NO_DATE_FROM = (np.datetime64(day).astype(int) for day in ("1900-01-02", "2999-01-01"))


def as_days(times: Times) -> Floats:
    days = times.astype(np.int64) / DAY_SECONDS
    return np.where(np.isnat(times) | (days < NO_DATE_BEFORE) | (days >= NO_DATE_FROM), np.nan, days)


def as_date(day: float) -> datetime.date:
    return EPOCH + datetime.timedelta(days=int(np.floor(day)))


def iso_dates(days: Times) -> np.ndarray:
    return np.where(np.isnat(days), "", np.datetime_as_string(days, "D"))


def dates_of(days: Floats) -> np.ndarray:
    """As YYYY-MM-DD, and blank for NaN."""
    return iso_dates(np.floor(days.round(6)).astype("datetime64[D]"))


def is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(\.0)?", str(cell)))


def first_days_of_years(cells: list[Cell]) -> Floats:
    """The first day of the year in each cell that holds a year alone, and NaN elsewhere."""
    firsts = [f"{str(cell)[:4]}-01-01" if is_year(cell) else "NaT" for cell in cells]
    return as_days(np.array(firsts, "datetime64[s]"))
