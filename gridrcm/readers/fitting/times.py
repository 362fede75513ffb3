"""The dates of a log, its register and its settings, on one clock."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.clocks import Zone
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError
from gridrcm.readers.days import as_days, is_year
from gridrcm.readers.fitting.columns import Listing, Moments, blanked, date_order
from gridrcm.readers.tables import Table
from gridrcm.readers.tables.dates import (
    DAY_SECONDS,
    LACKS_OFFSET,
    BadDatesError,
    Dates,
    UnsettledOrderError,
    read_clock_seconds,
    read_date_columns,
    read_dates,
)

Read = TypeVar("Read")

REGISTER_DATES = ("commissioned", "observed_from", "observed_to", "retired")
TIME_OF_DAY = {"date": "time", "end_date": "end_time"}


@dataclass(frozen=True)
class _Distinct(Table):
    """The distinct cells of some of a listing's columns. `codes` has each row's place among them."""

    listing: Listing
    codes: dict[str, Ints]

    def error(self, row: int, column: str, cause: str) -> InputError:
        return self.listing.error(int((self.codes[column] == row).argmax()), column, cause)


def read_moments(table: Listing, columns: Sequence[str], zone: Zone) -> Zone:
    """Fill in the table's `moments`. Returns the zone whose clocks they are on: the one given, or else their own."""
    columns = [column for column in columns if column in table]
    if not columns:
        return zone
    cells = _distinct(table, columns)
    try:
        dates = _past_bad_cells(cells, lambda part: read_date_columns(part, columns, table.date_order))
    except UnsettledOrderError as error:
        choices = " or ".join(f'"{order}"' for order in error.orders)
        raise InputError(f"{error}, or set date_order = {choices} under [records] in case.toml") from None
    codes = np.array([*cells.codes.values()])
    by_row = (np.arange(len(columns))[:, None], codes)
    dates = Dates(
        dates.clock[by_row], dates.shows_time[by_row], dates.has_time[by_row], dates.offset[by_row], dates.fault
    )
    for at, column in enumerate(columns):
        if TIME_OF_DAY.get(column, "") in table:
            seconds, has_time = _times_of_day(table, TIME_OF_DAY[column])
            is_midnight = dates.clock[at] == dates.clock[at].astype("datetime64[D]")
            dates.clock[at] += (seconds * is_midnight).astype("timedelta64[s]")
            dates.has_time[at] |= has_time
    if zone is None and dates.has_offset.any():
        for column, has_none in zip(columns, dates.has_time & ~dates.has_offset & ~np.isnat(dates.clock), strict=True):
            table.flag(has_none, column, LACKS_OFFSET)
        zone = _own_zone(replace(dates, has_time=dates.has_offset))
    clock = as_days(dates.local(zone))
    instant = np.where(np.isnan(clock), np.nan, as_days(dates.instants(zone)))
    for at, column in enumerate(columns):
        if column in ("observed_to", "retired"):
            clock[at] = _up_to(clock[at], dates.has_offset[at])
        table.moments[column] = Moments(clock[at], instant[at], dates.has_time[at])
    return zone


def stated_period(
    first: str | datetime.date | None, last: str | datetime.date | None, settings: Settings, zone: Zone
) -> tuple[float, float]:
    """The days between which the log was kept, as given or else as the settings state them. NaN where neither does."""
    given = {"observed_from": first, "observed_to": last}
    cells = [str(value or settings.text(f"records.{name}")).strip() for name, value in given.items()]
    places = [name if value else f"{settings.source}, key 'records.{name}'" for name, value in given.items()]
    dates = read_dates(cells, lambda at, cause: InputError(f"{places[at]}: {cause}"), date_order(settings))
    days = as_days(replace(dates, has_time=dates.has_offset).local(zone))
    if days[1] < days[0]:
        raise InputError("observed_to is before observed_from")
    return float(days[0]), float(_up_to(days, dates.has_offset)[1])


def closing(days: Floats) -> Floats:
    """The last moment that these bounds take in. A day with no time is observed whole."""
    return np.where(days.round(6) % 1 == 0, days.round() + 1 - 1e-6, days + 1e-6)


def _up_to(days: Floats, is_instant: Bools) -> Floats:
    """An instant that falls at midnight closes the day before, and does not stand for the whole of the next."""
    return np.where(is_instant & (days % 1 == 0), days - 1 / DAY_SECONDS, days)


def _own_zone(dates: Dates) -> Zone:
    """Times from several places share no zone, and take the one offset at which `local` shows them."""
    offsets = (dates.local(None) - dates.instants(None))[dates.has_offset]
    return dates.own_zone or datetime.timezone(offsets[0].item())


def _times_of_day(table: Listing, column: str) -> tuple[Ints, Bools]:
    """Seconds from midnight, and which rows give them."""

    def read(part: Table) -> Ints:
        cells = [cell or "0:00" for cell in part.frame[column].tolist()]
        return read_clock_seconds(cells, lambda at, cause: part.error(part.frame.index[at], column, cause))

    cells = _distinct(table, [column])
    seconds = _past_bad_cells(cells, read)[cells.codes[column]]
    is_given = (cells.frame[column] != "").to_numpy()[cells.codes[column]]
    return seconds, is_given & seconds.any()


def _distinct(table: Listing, columns: Sequence[str]) -> _Distinct:
    codes = {}
    cells = {}
    for column in columns:
        codes[column], distinct = table.distinct(column)
        given = blanked(distinct)
        if column == "commissioned":
            given = ["" if is_year(cell) else cell for cell in given]
        cells[column] = pd.Series(given, dtype=object)
    longest = max(map(len, cells.values()))
    padded = {column: each.reindex(range(longest), fill_value="") for column, each in cells.items()}
    return _Distinct(table.raw.source, pd.DataFrame(padded, dtype=object), table, codes)


def _past_bad_cells(cells: _Distinct, read: Callable[[Table], Read]) -> Read:
    """What `read` gives once each cell that it refuses is flagged and made blank."""
    columns = list(cells.codes)
    causes: dict[str, dict[int, str]] = {column: {} for column in columns}
    while True:
        try:
            found = read(cells)
            break
        except BadDatesError as error:
            is_bad = np.zeros((len(columns), len(cells.frame)), bool)
            for at, cause in error.causes.items():
                column, place = divmod(at, len(cells.frame))
                causes[columns[column]][place] = cause
                is_bad[column, place] = True
            cells.frame.mask(is_bad.T, "", inplace=True)
    for name, codes in cells.codes.items():
        cells.listing.flag_cells(name, codes, causes[name])
    return found
