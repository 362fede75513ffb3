"""The times of a profile's rows, and the numbers that they are read from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.numerals import has_number
from gridrcm.readers.grid.load_profile.sheet import ProfileSheet
from gridrcm.readers.tables import dates


@dataclass(frozen=True)
class RowTimes:
    """`seconds` put the rows in order. `clock` is each row's date and time as written, where it has a date."""

    column: str
    seconds: Ints
    clock: Ints | None = None
    is_local: bool = False  # so that the clock may be put forward and back
    is_cyclic: bool = False  # hours with no date, which may start again
    is_measured: bool = True  # False where a row is only assumed to be an hour
    is_utc: bool = False  # the seconds are instants

    def take(self, positions: Ints) -> Self:
        return replace(
            self, seconds=self.seconds[positions], clock=None if self.clock is None else self.clock[positions]
        )


def is_number(cell: object) -> bool:
    return has_number([str(cell)]) and not dates.is_clock(cell) and not dates.is_date(cell)


def whole_numbers(sheet: ProfileSheet, column: str) -> Ints:
    values = filled_numbers(sheet, column)
    sheet.refuse(column, values % 1 != 0, "must be a whole number")
    return values.astype(np.int64)


def filled_numbers(sheet: ProfileSheet, column: str) -> Floats:
    values = sheet.numbers(column)
    sheet.refuse(column, np.isnan(values), "is blank")
    sheet.refuse(column, values > 1e14, "is too large for a time")
    return values


def month_numbers(sheet: ProfileSheet, column: str) -> Ints:
    """From numbers or names. January is 1."""
    if sheet.mostly(column, is_number):
        return whole_numbers(sheet, column)
    firsts = [f"1 {cell} 1970" for cell in sheet.columns[column]]
    return dates.read_dates(firsts, sheet.fault(column)).clock.astype("datetime64[M]").astype(np.int64) + 1
