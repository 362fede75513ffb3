"""Days, as a calendar's tables and options give them."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.clocks import Times
from gridrcm.cases.rows import Rows
from gridrcm.errors import InputError
from gridrcm.readers.tables.dates import Dates, read_date_columns, read_dates

YEARS = range(1900, 2200)


def calendar_dates(table: Rows, columns: Sequence[str]) -> Dates:
    dates = read_date_columns(table, columns)
    is_far = (dates.clock < np.datetime64(str(YEARS.start))) | (dates.clock >= np.datetime64(str(YEARS.stop)))
    if is_far.any():
        cell = table.frame[list(columns)].to_numpy().T[is_far][0]
        dates.refuse(is_far, f"'{cell}' is not between the years {YEARS[0]} and {YEARS[-1]}")
    return dates


def as_hours(times: Times) -> Floats:
    """As `working` counts them, and NaN for a blank."""
    return np.asarray((times - np.datetime64(datetime.date.min)) / np.timedelta64(1, "h"))


def day_option(name: str, value: Any) -> datetime.date:
    day = read_dates([str(value).strip()], lambda _, cause: InputError(f"{name}: {cause}")).clock[0]
    found = day.astype("datetime64[D]").item()
    if not isinstance(found, datetime.date) or found.year not in YEARS:
        raise InputError(f"{name} must be a date between the years {YEARS[0]} and {YEARS[-1]}, not '{value}'")
    return found
