"""The rows of a log: what happened to which asset, when, and for how long."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.clocks import Zone
from gridrcm.cases.rows import TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.readers.fitting.columns import HOURS_A_UNIT, Listing, Moments, Names
from gridrcm.readers.fitting.headers import read_listing
from gridrcm.readers.fitting.questions import Questions
from gridrcm.readers.fitting.rules import Kinds, Rule, classify
from gridrcm.readers.fitting.times import read_moments
from gridrcm.readers.record_vocabulary import stated_columns
from gridrcm.readers.tables.dates import DAY_SECONDS
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

UNITS_A_YEAR = {"date": DAYS_PER_YEAR, "age_years": 1, "age_days": DAYS_PER_YEAR, "age_hours": HOURS_PER_YEAR}
END_COLUMNS = ("end_date", "end_time", *HOURS_A_UNIT)
BAD = "a bad row outside the observation"  # inside it, the log is refused


@dataclass(frozen=True)
class Log:
    table: Listing
    assets: Names
    kinds: Kinds
    when_column: str
    zone: Zone
    when: Floats  # days from 1970 by the zone's clocks, or an age in the column's unit
    has_time: Bools
    days: Floats  # the same in days, on a scale that summer time does not move
    ends: Floats  # on that scale, or NaN
    hours: Floats
    is_momentary: Bools
    mw: Floats  # out, or else available
    ids: Ints
    counts: Bools
    reasons: np.ndarray  # why a row is left out
    is_early: Bools  # before the stated observation
    is_late: Bools

    @property
    def matters(self) -> Bools:
        return self.counts & ~self.is_early & ~self.is_late

    @property
    def reaches(self) -> Floats:
        """The ends, such that a segment that ends at 23:59 meets one that begins at midnight."""
        if not self.is_dated:
            return self.ends
        to_midnight = (self.days - self.when - self.ends) % 1
        return np.where(to_midnight < 61 / DAY_SECONDS, self.ends + to_midnight, self.ends)

    @property
    def event(self) -> Ints:
        return self.kinds.event

    @property
    def is_dated(self) -> bool:
        return self.when_column == "date"

    def leave_out(self, rows: Bools, reason: str) -> None:
        """A row keeps the first reason found."""
        self.reasons[rows & self.counts] = reason
        self.counts[rows] = False


def read_log_table(source: TableSource, rules: list[Rule], questions: Questions) -> Listing:
    has_events = rules or questions.settings.text("records.every_event")
    required = ("asset", "date") if has_events else ("asset", "event", "date")
    table = read_listing(source, "records", questions, required, [name for rule in rules for name in rule.where])
    if not len(table):
        raise InputError(f"{table.raw.source}: has a header but no rows")
    return table


def read_log(table: Listing, rules: list[Rule], questions: Questions) -> Log:
    column = _when_column(table, questions.settings)
    is_dated = column == "date"
    dated = ("date", "end_date", "commissioned") if is_dated else ("commissioned",)
    zone = read_moments(table, dated, questions.settings.timezone)
    if is_dated:
        start = table.moments["date"]
    else:
        ages = table.numbers(column, required=True)
        start = Moments(ages, ages * (DAYS_PER_YEAR / UNITS_A_YEAR[column]), np.zeros(len(table), bool))
    table.flag(np.isnan(start.clock), column, "has no date")
    hours, is_exact, ends = _durations(table, start)
    return Log(
        table=table,
        assets=table.names("asset"),
        kinds=classify(table, rules, start.clock if is_dated else None, questions),
        when_column=column,
        zone=zone,
        when=start.clock,
        has_time=start.has_time,
        days=start.instant,
        ends=np.where(np.isnan(ends), start.instant + hours / 24, ends),
        hours=hours,
        is_momentary=(hours == 0) & is_exact,
        mw=table.numbers("mw_out" if "mw_out" in table else "mw_available"),
        ids=table.names("event_id").codes,
        counts=np.ones(len(table), bool),
        reasons=np.full(len(table), "", object),
        is_early=np.zeros(len(table), bool),
        is_late=np.zeros(len(table), bool),
    )


def _when_column(table: Listing, settings: Settings) -> str:
    present = [column for column in UNITS_A_YEAR if column in table]
    present = [column for column in present if column in stated_columns("records", settings)] or present
    if len(present) != 1:
        raise InputError(
            f"{table.raw.source}: needs exactly one of the columns {listing(UNITS_A_YEAR)}; the header has "
            f'{listing(table.raw.frame.columns, 12)}. Name yours in case.toml, under [records.columns], as date = "..."'
        )
    return present[0]


def _durations(table: Listing, start: Moments) -> tuple[Floats, Bools, Floats]:
    """Hours; whether each is exact enough for 0 to mean a momentary trip; and the end, where its time is given."""
    hours = np.full(len(table), np.nan)
    for column, scale in HOURS_A_UNIT.items():
        hours = np.where(np.isnan(hours), table.numbers(column) * scale, hours)
    is_exact = ~np.isnan(hours) & ("duration_days" not in table)
    if "end_date" not in table.moments:
        return hours, is_exact, np.full(len(table), np.nan)
    end = table.moments["end_date"]
    # An end that is a day alone may be the day on which the outage began.
    is_rough = ~end.has_time & ((end.clock < start.clock) | ~end.has_time.any())
    span = np.where(is_rough, end.clock - np.floor(start.clock), end.instant - start.instant)
    table.flag(span < 0, "end_date", "the outage of {asset} ends before it starts")
    span[table.is_bad(("end_date", "end_time"))] = np.nan
    if (is_rough & np.isnan(hours) & ~np.isnan(span)).any():
        warn(f"{table.raw.source}: where an end has no time of day, the duration is in whole days and only rough.")
    has_clock = ~is_rough & ~np.isnan(span) & (start.has_time | end.has_time)
    return (
        np.where(np.isnan(hours), np.round(span * DAY_SECONDS) / 3600, hours),
        is_exact | (start.has_time & end.has_time),
        np.where(has_clock, end.instant, np.nan),
    )
