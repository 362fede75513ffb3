"""The assets behind a log: their groups, their ages, and the time for which each was observed."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting.columns import Listing
from gridrcm.cases.fitting.log import UNITS_A_YEAR, Log
from gridrcm.cases.fitting.rules import END, FAILURE, START
from gridrcm.cases.tables import name_key
from gridrcm.errors import InputError, closest, listing
from gridrcm.messages import note, warn
from gridrcm.units import KM_PER_MILE

DAYS_A_YEAR = UNITS_A_YEAR["date"]
EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class Fleet:
    names: np.ndarray
    of_row: Ints  # each log row's asset; -1 only in a row that is left out
    register: Listing | None

    def from_register(self, column: str) -> Floats:
        return self.register.days(column)[0] if self.register else np.full(len(self.names), np.nan)

    def error(self, log: Log, asset: int, column: str, cause: str) -> InputError:
        """At the asset's row in the register, or else at its first in the log."""
        table, position = (self.register, asset) if self.register else (log.table, int((self.of_row == asset).argmax()))
        return table.error(position, column, f"'{self.names[asset]}' {cause}")


def fleet_of(log: Log, register: Listing | None) -> Fleet:
    if register is None:
        return Fleet(np.array(log.assets.shown, object), log.assets.codes, None)
    if not len(register):
        raise InputError(f"{register.raw.source}: has a header but no rows")
    listed = register.names("asset", required=True)
    register.refuse(pd.Index(listed.codes).duplicated(), "asset", "{asset} is in the register twice")
    of_row = pd.Index(listed.keys).get_indexer(pd.Index(log.assets.keys))[log.assets.codes]
    if (missing := (of_row < 0) & log.counts).any():
        first, *others = (log.assets.shown[code] for code in pd.unique(log.assets.codes[missing]))
        guess = closest(first, listed.shown[:20_000], cutoff=0.85)
        cause = f"'{first}' is not in the asset register ({register.raw.source})"
        cause += (f", nor is {listing(others)}" if others else "") + (f"; did you mean '{guess}'?" if guess else "")
        raise log.table.error(int(missing.argmax()), "asset", cause)
    return Fleet(np.array(listed.shown, object), of_row, register)


def _one_an_asset(log: Log, fleet: Fleet, values: Floats, column: str, what: str) -> Floats:
    """Each asset's value from the log's rows, which must agree. NaN is no value."""
    given = ~np.isnan(values) & log.counts
    result = np.full(len(fleet.names), np.nan)
    result[fleet.of_row[given][::-1]] = values[given][::-1]
    log.table.refuse(
        given & (values != result[fleet.of_row]), column, f"{{asset}} has another {what} in an earlier row"
    )
    return result


def groups_of(log: Log, fleet: Fleet) -> np.ndarray:
    logged = log.table.names("group")
    codes = _one_an_asset(log, fleet, np.where(logged.codes < 0, np.nan, logged.codes), "group", "group")
    groups = np.array([*logged.shown, ""], object)[np.nan_to_num(codes, nan=-1).astype(int)]
    if fleet.register and (listed := fleet.register.names("group")).keys:
        spelling = dict(zip(listed.keys, listed.shown, strict=True))
        groups = pd.Series(groups).map({g: spelling.get(name_key(g), g) for g in (*logged.shown, "")}).to_numpy()
        stated = np.array([*listed.shown, ""], object)[listed.codes]
        differs = (stated != "") & (groups != "") & (stated != groups)
        fleet.register.refuse(differs, "group", "{asset} has another group in the log")
        groups = np.where(stated == "", groups, stated)
    if (blank := groups == "").all():
        return np.full(len(groups), "all", object)
    if blank.any():
        raise fleet.error(log, int(blank.argmax()), "group", "has no group, and other assets have")
    return groups


def _stated(log: Log, fleet: Fleet, column: str, read: Callable[[Listing], Floats] | None = None) -> Floats:
    """Each asset's value from the register, or else from the log's rows."""
    read = read or (lambda table: table.numbers(column))
    logged = np.full(len(fleet.names), np.nan)
    if column in log.table:
        logged = _one_an_asset(
            log, fleet, read(log.table), column, column.replace("commissioned", "date of commissioning")
        )
    listed = read(fleet.register) if fleet.register else logged
    return np.where(np.isnan(listed), logged, listed)


def lengths_km(log: Log, fleet: Fleet) -> Floats:
    km, miles = (_stated(log, fleet, column) for column in ("length_km", "length_miles"))
    lengths = np.where(np.isnan(km), KM_PER_MILE * miles, km)
    return np.where(lengths > 0, lengths, np.nan)


def shares_out(log: Log, fleet: Fleet) -> Floats | None:
    """The share of its asset's capacity that each row takes out, if the log says. A blank is the whole."""
    if np.isnan(log.mw).all():
        return None
    listed = fleet.register.numbers("capacity_mw")[fleet.of_row] if fleet.register else np.nan
    capacity = log.table.numbers("capacity_mw")
    capacity, column = np.where(capacity > 0, capacity, listed), "mw_out" if "mw_out" in log.table else "mw_available"
    if (unknown := log.counts & ~np.isnan(log.mw) & ~(capacity > 0)).any():
        warn(
            f"{log.table.raw.source}: '{log.table.headers[column]}' needs a capacity_mw, in the log or the register. "
            f"With none, these count as full outages: row {listing(log.table.rows[unknown])}."
        )
    share = log.mw / np.where(capacity > 0, capacity, np.nan)
    return np.clip(np.nan_to_num(share if column == "mw_out" else 1 - share, nan=1.0), 0, 1)


def commissioning_days(log: Log, fleet: Fleet, observed_from: float) -> tuple[Floats, Bools]:
    """Each asset's day of commissioning, and whether its age is known. If not, a day before all else stands in."""
    days = _stated(log, fleet, "commissioned", lambda table: table.days("commissioned", skips_years=True)[0])
    years = _stated(log, fleet, "commissioned", lambda table: table.years("commissioned"))
    if (is_year := np.isnan(days) & ~np.isnan(years)).any():
        note(f"A year alone is taken as its middle, for the commissioning of {listing(fleet.names[is_year])}.")
        first_event = np.full(len(days), np.inf)
        if log.is_dated:
            np.minimum.at(first_event, fleet.of_row[log.counts], log.when[log.counts])
        # An asset that failed in the spring of that year was in service by then.
        middle = np.where(first_event <= years + 182, np.maximum((years + first_event) / 2, years), years + 182)
        days = np.where(is_year, middle, days)
    if not log.is_dated or not np.isnan(days).any():
        return days, np.ones(len(days), bool)
    began = fleet.from_register("observed_from")
    began = np.where(np.isnan(began), np.floor(log.when.min()) if np.isnan(observed_from) else observed_from, began)
    days = np.where(np.isnan(days), began - DAYS_A_YEAR * _stated(log, fleet, "entry_age"), days)
    if (unknown := np.isnan(days)).any():
        warn(
            f"These have no date of commissioning: {listing(fleet.names[unknown], 4)}. They count in the failure rate, "
            "and say nothing of ageing until an overhaul. A year in a 'commissioned' column is enough."
        )
    return np.where(unknown, np.floor(min(began.min(), log.when.min())) - 1, days), ~unknown


def ages_of(log: Log, fleet: Fleet, born: Floats) -> Floats:
    if not log.is_dated:
        return log.when / UNITS_A_YEAR[log.when_column]
    ages = (log.when - born[fleet.of_row]) / DAYS_A_YEAR
    ages[(ages < 0) & (log.event == START)] = 0  # the log was open before the asset came
    if (early := (ages < 0) & log.counts).any():
        at = int(early.argmax())
        cause = f"is before '{log.table.cell('asset', at)}' was commissioned, on {_day(born[fleet.of_row[at]])}"
        raise log.table.error(at, "date", f"{log.table.cell('date', at)} {cause}")
    return ages


def observed_ages(
    log: Log, fleet: Fleet, born: Floats, has_age: Bools, ages: Floats, period: tuple[float, float]
) -> tuple[Floats, Floats]:
    """From the log's own start and end rows, else from the register, else from the `period` of the whole log."""
    bounds = []
    for event, word, column, day in (
        (START, "start", "observed_from", period[0]),
        (END, "end", "observed_to", period[1]),
    ):
        logged = _one_an_asset(log, fleet, np.where(log.event == event, ages, np.nan), log.when_column, word)
        if event == START and not log.is_dated:
            logged = np.where(
                np.isnan(logged), _stated(log, fleet, "entry_age") / UNITS_A_YEAR[log.when_column], logged
            )
        listed = fleet.from_register(column)
        days = np.where(np.isnan(listed), day, listed)
        if (unborn := np.isnan(logged) & ~np.isnan(days) & np.isnan(born)).any():
            raise fleet.error(
                log, int(unborn.argmax()), "commissioned", f"needs this date to turn {column} into an age"
            )
        is_own = ~np.isnan(logged) | ~np.isnan(listed)
        bounds.append((np.where(np.isnan(logged), (days - born) / DAYS_A_YEAR, logged), is_own))
    (start, own_start), (end, own_end) = bounds
    if (backwards := own_end & ((own_start & (end < start)) | (end < 0))).any():
        column = "observed_to" if fleet.register else log.when_column
        raise fleet.error(log, int(backwards.argmax()), column, "has an observation that ends before it starts")
    retired = (fleet.from_register("retired") - born) / DAYS_A_YEAR
    if fleet.register:
        fleet.register.refuse(retired < 0, "retired", "{asset} is retired before it is commissioned")
    if log.is_dated:
        if (unbounded := np.isnan(start) & ~has_age).any():
            first = np.floor(log.when.min())
            start = np.where(unbounded, (first - born) / DAYS_A_YEAR, start)
            warn(
                f"{unbounded.sum():,} assets count as observed from the log's first event, on {_day(first)}. If the "
                "log began later, the rates are too low: give observed_from under [records] in case.toml."
            )
        _warn_of_left_truncation(log, born[np.isnan(start)])
        end = _ending_with_the_log(log, born, end)
    end = np.fmin(end, retired)
    return np.fmax(start, 0), _ending_at_the_last_event(log, fleet, ages, end)


def _warn_of_left_truncation(log: Log, born: Floats) -> None:
    """Years before the log was kept would count as years without a failure."""
    days = log.when[log.event != START]
    if not born.size or not days.size:
        return
    if (older := born < days.min() - DAYS_A_YEAR).any():
        warn(
            f"The log's first event is on {_day(days.min())}, and {older.sum():,} assets are over a year older, from "
            f"{_day(born.min())}. They count as observed from new, with no failure until then. If the log began later, "
            "the fit is wrong: give observed_from, in the register or under [records] in case.toml."
        )
    else:
        note(f"{born.size:,} assets have no observed_from, and count as observed from new.")


def _ending_with_the_log(log: Log, born: Floats, end: Floats) -> Floats:
    # Work that is only planned for a day still to come says nothing of how long the log was kept.
    has_happened = (log.event == FAILURE) | (log.when <= (datetime.date.today() - EPOCH).days + 1)
    if not (unknown := np.isnan(end)).any():
        return end
    last = log.when[has_happened].max() if has_happened.any() else log.when.max()
    warn(
        f"{unknown.sum():,} assets have no observed_to, and count as observed until the log's last event, on "
        f"{_day(last)}. Give observed_to in the register, or under [records] in case.toml."
    )
    return np.where(unknown, (last - born) / DAYS_A_YEAR, end)


def _ending_at_the_last_event(log: Log, fleet: Fleet, ages: Floats, end: Floats) -> Floats:
    if not (unknown := np.isnan(end)).any():
        return end
    last = np.full(len(end), np.nan)
    np.fmax.at(last, fleet.of_row[log.counts], ages[log.counts])
    if fleet.register and (unseen := unknown & np.isnan(last)).any():
        cause = "has no event and no end, so the time that it ran is not known; give commissioned and observed_to"
        raise fleet.error(log, int(unseen.argmax()), "observed_to", cause)
    warn(
        f"These assets have no end row, and count as observed until their last event: {listing(fleet.names[unknown])}. "
        "If they ran on after it, the fitted hazard is too high."
    )
    return np.where(unknown, np.nan_to_num(last), end)


def _day(days: float) -> str:
    return str(np.datetime64(int(np.floor(days)), "D"))
