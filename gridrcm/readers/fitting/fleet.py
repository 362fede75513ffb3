"""The assets behind a log: their groups, their ages, and the time for which each was observed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.names import name_key
from gridrcm.errors import closest, listing
from gridrcm.messages import warn
from gridrcm.readers.days import MID_YEAR_DAYS, as_date
from gridrcm.readers.fitting.columns import Listing
from gridrcm.readers.fitting.headers import guess_columns
from gridrcm.readers.fitting.log import BAD, UNITS_A_YEAR, Log
from gridrcm.readers.fitting.period import log_period
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.fitting.rules import END, FAILURE, OVERHAUL, START
from gridrcm.readers.fitting.times import closing
from gridrcm.units import DAYS_PER_YEAR, KM_PER_MILE


@dataclass(frozen=True)
class LoggedFleet:
    names: np.ndarray
    of_row: Ints  # each log row's asset; -1 only in a row that is left out
    register: Listing | None

    def from_register(self, column: str) -> Floats:
        return self.register.days(column) if self.register else np.full(len(self.names), np.nan)

    def flag(self, log: Log, assets: Bools, column: str, cause: str) -> None:
        """At each asset's row in the register, or else at its first in the log that counts."""
        if self.register:
            self.register.flag(assets, column, f"{{asset}} {cause}")
        elif assets.any():
            rows = log.matters & assets[self.of_row]
            rows[rows] = ~pd.Index(self.of_row[rows]).duplicated()
            log.table.flag(rows, column, f"{{asset}} {cause}")


def fleet_of(log: Log, register: Listing | None) -> LoggedFleet:
    if register is None:
        return LoggedFleet(np.array(log.assets.shown, object), log.assets.codes, None)
    listed = register.names("asset")
    places = pd.Index(listed.keys).get_indexer(pd.Index(log.assets.keys))
    return LoggedFleet(np.array(listed.shown, object), np.append(places, -1)[log.assets.codes], register)


def leave_out_unlisted(log: Log, fleet: LoggedFleet, questions: Questions) -> None:
    is_unlisted = fleet.of_row < 0
    if fleet.register and (missing := is_unlisted & log.matters).any():
        first, *others = (log.assets.shown[code] for code in pd.unique(log.assets.codes[missing]))
        guess = closest(first, fleet.names[:20_000], cutoff=0.85)
        cause = f"'{first}' is not in the asset register ({fleet.register.raw.source})"
        cause += (f", nor is {listing(others)}" if others else "") + (f"; did you mean '{guess}'?" if guess else "")
        questions.ask(str(log.table.error(int(missing.argmax()), "asset", cause)))
    log.leave_out(is_unlisted, BAD)


def mark_outside(log: Log, fleet: LoggedFleet, stated: tuple[float, float]) -> None:
    """Find the rows before and after the stated observation, whose faults need no mending."""
    first = _own_days(log, fleet, START, "observed_from")
    last = _own_days(log, fleet, END, "observed_to")
    # The value that is appended serves the rows of an asset that is not listed.
    first = np.append(first, np.nan)
    last = np.append(last, np.nan)
    if log.is_dated:
        first[np.isnan(first)] = stated[0]
        last[np.isnan(last)] = stated[1]
        last = closing(np.fmin(last, np.append(fleet.from_register("retired"), np.nan)))
    is_event = log.event <= OVERHAUL
    log.is_early[:] = is_event & (log.when < first[fleet.of_row])
    log.is_late[:] = is_event & (log.when > last[fleet.of_row])


def _one_an_asset(log: Log, fleet: LoggedFleet, values: Floats, column: str, what: str) -> Floats:
    """Each asset's value from the log's rows. Those that count must agree, and outvote the rest. NaN is no value."""
    given = ~np.isnan(values) & (fleet.of_row >= 0)
    weights = pd.Series(np.where(log.matters, len(values), 1)[given])
    votes = weights.groupby([fleet.of_row[given], values[given]]).sum().sort_values(kind="stable")
    result = np.full(len(fleet.names), np.nan)
    result[votes.index.get_level_values(0)] = votes.index.get_level_values(1)
    differs = given & log.matters & (values != result[fleet.of_row])
    log.table.flag(differs, column, f"{{asset}} has another {what} in another row")
    return result


def groups_of(log: Log, fleet: LoggedFleet) -> np.ndarray:
    """Blank for an asset that is known only from rows that do not count, and that give it none."""
    logged = log.table.names("group")
    codes = _one_an_asset(log, fleet, np.where(logged.codes < 0, np.nan, logged.codes), "group", "group")
    groups = np.array([*logged.shown, ""], object)[np.nan_to_num(codes, nan=-1).astype(int)]
    if fleet.register and (listed := fleet.register.names("group")).keys:
        spelling = dict(zip(listed.keys, listed.shown, strict=True))
        groups = pd.Series(groups).map({g: spelling.get(name_key(g), g) for g in (*logged.shown, "")}).to_numpy()
        stated = np.array([*listed.shown, ""], object)[listed.codes]
        has_rows = np.isin(np.arange(len(groups)), fleet.of_row[log.matters & (logged.codes >= 0)])
        differs = (stated != "") & has_rows & (stated != groups)
        fleet.register.flag(differs, "group", "{asset} has another group in the log")
        groups = np.where(stated == "", groups, stated)
    if (blank := groups == "").all():
        return np.full(len(groups), "all", object)
    fleet.flag(log, blank, "group", "has no group, and other assets have")
    return groups


def _stated(log: Log, fleet: LoggedFleet, column: str, read: Callable[[Listing], Floats] | None = None) -> Floats:
    """Each asset's value from the register, or else from the log's rows."""
    read = read or (lambda table: table.numbers(column))
    logged = np.full(len(fleet.names), np.nan)
    if column in log.table:
        logged = _one_an_asset(
            log, fleet, read(log.table), column, column.replace("commissioned", "date of commissioning")
        )
    listed = read(fleet.register) if fleet.register else logged
    return np.where(np.isnan(listed), logged, listed)


def lengths_km(log: Log, fleet: LoggedFleet) -> Floats:
    km, miles = (_stated(log, fleet, column) for column in ("length_km", "length_miles"))
    lengths = np.where(np.isnan(km), KM_PER_MILE * miles, km)
    return np.where(lengths > 0, lengths, np.nan)


def shares_out(log: Log, fleet: LoggedFleet, questions: Questions) -> Floats | None:
    """The share of its asset's capacity that each row takes out, if the log says. A blank is the whole."""
    if np.isnan(log.mw).all():
        return None
    column = "mw_out" if "mw_out" in log.table else "mw_available"
    capacity = log.table.numbers("capacity_mw")
    if fleet.register:
        capacity = np.where(capacity > 0, capacity, fleet.register.numbers("capacity_mw")[fleet.of_row])
    is_unknown = log.counts & (log.event <= OVERHAUL) & (log.mw > 0) & ~(capacity > 0)
    if (is_unknown & log.matters).any():
        _ask_for_capacity(log, fleet, column, is_unknown & log.matters, questions)
    log.leave_out(is_unknown & ~log.matters, BAD)
    share = np.where(log.mw == 0, 0, log.mw / np.where(capacity > 0, capacity, np.nan))
    return np.clip(np.nan_to_num(share if column == "mw_out" else 1 - share, nan=1.0), 0, 1)


def _ask_for_capacity(log: Log, fleet: LoggedFleet, column: str, rows: Bools, questions: Questions) -> None:
    names = listing(fleet.names[pd.unique(fleet.of_row[rows])])
    cause = (
        f"cannot tell a derating from a failure with no capacity_mw for {names}. Give it in the log or the register."
    )
    questions.ask(str(log.table.error(int(rows.argmax()), column, cause)))
    for name, table in (("records", log.table), ("assets", fleet.register)):
        if table and (guess := guess_columns(name, table.headers, table.unused).get("capacity_mw")):
            questions.offer(f"{name}.columns.capacity_mw", guess)
            return
    questions.offer_choice(f"records.columns.{column}", "", "if every row is a full outage")


def commissioning_days(log: Log, fleet: LoggedFleet) -> Floats:
    """Each asset's day of commissioning, where it is stated. A year alone stands for its middle."""
    days = _stated(log, fleet, "commissioned", lambda table: table.days("commissioned"))
    years = _stated(log, fleet, "commissioned", lambda table: table.years("commissioned"))
    if not (is_year := np.isnan(days) & ~np.isnan(years)).any():
        return days
    first_event = np.full(len(days), np.inf)
    if log.is_dated:
        rows = log.counts & (log.when >= years[fleet.of_row])
        np.minimum.at(first_event, fleet.of_row[rows], log.when[rows])
    # An asset that failed in the spring of that year was in service by then.
    middle = years + MID_YEAR_DAYS
    middle = np.where(first_event <= middle, np.maximum((years + first_event) / 2, years), middle)
    return np.where(is_year, middle, days)


def period_of(
    log: Log, fleet: LoggedFleet, born: Floats, stated: tuple[float, float], questions: Questions
) -> tuple[float, float]:
    """The first and last day of the log, for the assets that have none of their own."""
    if not log.is_dated:
        return stated
    own_first = _own_days(log, fleet, START, "observed_from")
    own_last = _own_days(log, fleet, END, "observed_to")
    # An asset that came once others were being observed was observed from new.
    is_seen_new = born >= np.fmin.reduce(own_first)
    needs_first = bool((np.isnan(own_first) & ~is_seen_new).any())
    needs_last = bool(np.isnan(own_last).any())
    return log_period(log, stated, (needs_first, needs_last), np.fmin.reduce(born), questions)


def _own_days(log: Log, fleet: LoggedFleet, event: int, column: str) -> Floats:
    days = fleet.from_register(column).copy() if log.is_dated else np.full(len(fleet.names), np.nan)
    rows = log.counts & (log.event == event) & (fleet.of_row >= 0)
    days[fleet.of_row[rows]] = log.when[rows]
    return days


def first_days(log: Log, fleet: LoggedFleet, born: Floats, observed_from: float) -> tuple[Floats, Bools]:
    """The day from which each asset's age counts, and whether it was new then. If not, that day is before all else."""
    if not log.is_dated or not np.isnan(born).any():
        return born, np.ones(len(born), bool)
    began = _own_days(log, fleet, START, "observed_from")
    began = np.where(np.isnan(began), observed_from, began)
    days = np.where(np.isnan(born), began - DAYS_PER_YEAR * _stated(log, fleet, "entry_age"), born)
    unknown = np.isnan(days)
    if unknown.any() and not unknown.all():
        warn(
            f"These have no date of commissioning: {listing(fleet.names[unknown], 4)}. They count in the failure rate, "
            "and say nothing of ageing until an overhaul. A year in a 'commissioned' column is enough."
        )
    before_all = np.floor(np.fmin(np.fmin.reduce(began), np.fmin.reduce(log.when))) - 1
    return np.where(unknown, before_all, days), ~unknown


def ages_of(log: Log, fleet: LoggedFleet, born: Floats) -> Floats:
    if not log.is_dated:
        return log.when / UNITS_A_YEAR[log.when_column]
    ages = (log.when - born[fleet.of_row]) / DAYS_PER_YEAR
    ages[(ages < 0) & (log.event == START)] = 0  # the log was open before the asset came

    def cause(at: int) -> str:
        before = f"{log.table.cell('date', at)} is before '{log.table.cell('asset', at)}' was commissioned"
        return f"{before}, on {as_date(born[fleet.of_row[at]])}"

    is_unborn = (ages < 0) & log.counts
    log.table.flag(is_unborn, "date", cause)
    log.leave_out(is_unborn, BAD)
    return ages


def observed_ages(
    log: Log, fleet: LoggedFleet, born: Floats, ages: Floats, period: tuple[float, float], questions: Questions
) -> tuple[Floats, Floats]:
    """From the log's own start and end rows, else from the register, else from the `period` of the whole log."""
    bounds = []
    for event, word, column, day in (
        (START, "start", "observed_from", period[0]),
        (END, "end", "observed_to", period[1]),
    ):
        is_bound = log.counts & (log.event == event)
        logged = _one_an_asset(log, fleet, np.where(is_bound, ages, np.nan), log.when_column, word)
        if event == START and not log.is_dated:
            logged = np.where(
                np.isnan(logged), _stated(log, fleet, "entry_age") / UNITS_A_YEAR[log.when_column], logged
            )
        listed = fleet.from_register(column)
        days = np.where(np.isnan(listed), day, listed)
        is_ageless = np.isnan(logged) & ~np.isnan(days) & np.isnan(born)
        fleet.flag(log, is_ageless, "commissioned", f"needs this date to turn {column} into an age")
        is_own = ~np.isnan(logged) | ~np.isnan(listed)
        bounds.append((np.where(np.isnan(logged), (days - born) / DAYS_PER_YEAR, logged), is_own))
    (start, own_start), (end, own_end) = bounds
    backwards = own_end & ((own_start & (end < start)) | (end < 0))
    column = "observed_to" if fleet.register else log.when_column
    fleet.flag(log, backwards, column, "has an observation that ends before it starts")
    retired = (fleet.from_register("retired") - born) / DAYS_PER_YEAR
    if fleet.register:
        fleet.register.flag(retired < 0, "retired", "{asset} is retired before it is commissioned")
    end = np.fmin(end, retired)
    return np.fmax(start, 0), _ending_at_the_last_event(log, fleet, ages, end, questions)


def _ending_at_the_last_event(log: Log, fleet: LoggedFleet, ages: Floats, end: Floats, questions: Questions) -> Floats:
    """A table of ages does not show how long an asset ran on after its last row."""
    if not (unknown := np.isnan(end)).any():
        return end
    last = np.full(len(end), np.nan)
    np.fmax.at(last, fleet.of_row[log.counts], ages[log.counts])
    if fleet.register and (unseen := unknown & np.isnan(last)).any():
        cause = "has no event and no end, so the time that it ran is not known; give commissioned and observed_to"
        fleet.flag(log, unseen, "observed_to", cause)
    is_open = unknown & ~np.isnan(last) & ~_ends_with_its_life(log, fleet, ages, last)
    if is_open.any() and not questions.settings.flag("records.ends_at_last_event"):
        questions.ask(
            f"{log.table.raw.source}: does not say for how long these ran after their last event: "
            f"{listing(fleet.names[is_open])}. Give each an 'end' row, with its age when observation ended."
        )
        questions.offer_choice("records.ends_at_last_event", True, "only if none of them was observed any longer")
    return np.where(unknown, np.nan_to_num(last), end)


def _ends_with_its_life(log: Log, fleet: LoggedFleet, ages: Floats, last: Floats) -> Bools:
    """In a table of lifetimes, each asset either fails once or survives to its 'end' row."""
    is_failure = log.counts & (log.event == FAILURE)
    is_survivor = log.counts & (log.event == END)
    failed_at = np.full(len(last), np.nan)
    failed_at[fleet.of_row[is_failure]] = ages[is_failure]
    closing_rows = np.bincount(fleet.of_row[is_failure | is_survivor], minlength=len(last))
    is_life_table = is_survivor.any() and closing_rows.max() == 1
    return np.asarray((failed_at == last) & is_life_table)
