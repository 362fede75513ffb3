"""Days, as a calendar's tables and options give them."""

import datetime
from typing import Any

from gridrcm.cases.tables import Table
from gridrcm.cases.tables.dates import read_dates
from gridrcm.errors import InputError

YEARS = range(1900, 2200)


def day_columns(table: Table, *columns: str) -> list[list[datetime.date | None]]:
    return [[moment and moment.date() for moment in column] for column in time_columns(table, *columns)]


def time_columns(table: Table, *columns: str) -> list[list[datetime.datetime | None]]:
    """Read together, so that one column can settle whether another has the day or the month first."""
    rows, cells = table.frame.index, [cell for column in columns for cell in table.frame[column]]

    def fault(at: int, cause: str) -> InputError:
        return table.error(rows[at % len(rows)], columns[at // len(rows)], cause)

    days = read_dates(cells, fault).clock.tolist() if cells else []
    for at, day in enumerate(days):
        if day is not None and getattr(day, "year", 0) not in YEARS:
            raise fault(at, f"'{cells[at]}' is not between the years {YEARS[0]} and {YEARS[-1]}")
    return [days[i * len(rows) : (i + 1) * len(rows)] for i in range(len(columns))]


def day_option(name: str, value: Any) -> datetime.date:
    day = read_dates([str(value).strip()], lambda _, cause: InputError(f"{name}: {cause}")).clock[0]
    found = day.astype("datetime64[D]").item()
    if not isinstance(found, datetime.date) or found.year not in YEARS:
        raise InputError(f"{name} must be a date between the years {YEARS[0]} and {YEARS[-1]}, not '{value}'")
    return found
