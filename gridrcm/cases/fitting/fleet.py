"""The assets behind a log: their groups, their ages, and the time for which each was observed."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.fitting.columns import Listing
from gridrcm.cases.fitting.log import END, FAILURE, START, UNITS_A_YEAR, Log
from gridrcm.cases.tables import name_key
from gridrcm.errors import InputError, closest, listing
from gridrcm.messages import note, warn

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


def commissioning_days(log: Log, fleet: Fleet) -> Floats:
    logged = _one_an_asset(log, fleet, log.table.days("commissioned")[0], "commissioned", "date of commissioning")
    listed = fleet.from_register("commissioned")
    days = np.where(np.isnan(listed), logged, listed)
    if log.is_dated and np.isnan(days).any():
        fix = "" if fleet.register else "; give an asset register with --assets, or add this column to the log"
        cause = f"has no date of commissioning, so its age is not known{fix}"
        raise fleet.error(log, int(np.isnan(days).argmax()), "commissioned", cause)
    return days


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
    log: Log, fleet: Fleet, born: Floats, ages: Floats, period: tuple[float, float]
) -> tuple[Floats, Floats]:
    """From the log's own start and end rows, else from the register, else from the `period` of the whole log."""
    bounds = []
    for event, word, column, day in (
        (START, "start", "observed_from", period[0]),
        (END, "end", "observed_to", period[1]),
    ):
        logged = _one_an_asset(log, fleet, np.where(log.event == event, ages, np.nan), log.when_column, word)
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
        _doubt_observation_from_new(log, born[np.isnan(start)])
        end = _ending_with_the_log(log, born, end)
    end = np.fmin(end, retired)
    return np.fmax(start, 0), _ending_at_the_last_event(log, fleet, ages, end)


def _doubt_observation_from_new(log: Log, born: Floats) -> None:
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
