"""The rows of a log: what happened to which asset, when, and for how long."""

from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting.columns import Listing, Names
from gridrcm.cases.fitting.headers import read_listing
from gridrcm.cases.fitting.questions import Questions
from gridrcm.cases.fitting.rules import Kinds, Rule, classify
from gridrcm.cases.record_vocabulary import stated_columns
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn

UNITS_A_YEAR = {"date": 365.0, "age_years": 1.0, "age_days": 365.0, "age_hours": 8760.0}
HOURS_A_UNIT = {"duration_hours": 1.0, "duration_minutes": 1 / 60, "duration_days": 24.0}


@dataclass(frozen=True)
class Log:
    table: Listing
    assets: Names
    kinds: Kinds
    when_column: str
    when: Floats  # days from 1970, or an age in the column's unit
    days: Floats  # the same in days
    ends: Floats  # in days, or NaN
    hours: Floats
    is_momentary: Bools
    mw: Floats  # out, or else available
    ids: Ints
    counts: Bools
    reasons: np.ndarray  # why a row is left out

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
    assets = table.names("asset", required=True)
    column = _when_column(table, questions.settings)
    when, utc = table.days("date", "time") if column == "date" else (table.numbers(column, required=True), None)
    table.refuse(np.isnan(when), column, "has no date")
    kinds = classify(table, rules, when if column == "date" else None, questions)
    days = when * (UNITS_A_YEAR["date"] / UNITS_A_YEAR[column])
    hours, is_exact, ends = _durations(table, when if column == "date" else None, utc)
    return Log(
        table,
        assets,
        kinds,
        column,
        when,
        days,
        np.where(np.isnan(ends), days + hours / 24, ends),
        hours,
        (hours == 0) & is_exact,
        table.numbers("mw_out" if "mw_out" in table else "mw_available"),
        table.names("event_id").codes,
        np.ones(len(table), bool),
        np.full(len(table), "", object),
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


def _durations(table: Listing, start: Floats | None, start_utc: Floats | None) -> tuple[Floats, Bools, Floats]:
    """Hours; whether each is exact enough for 0 to mean a momentary trip; and the end by the clock, where given."""
    hours = np.full(len(table), np.nan)
    for column, scale in HOURS_A_UNIT.items():
        hours = np.where(np.isnan(hours), table.numbers(column) * scale, hours)
    is_exact = ~np.isnan(hours) & ("duration_days" not in table)
    if start is None or "end_date" not in table:
        return hours, is_exact, np.full(len(table), np.nan)
    end, end_utc = table.days("end_date", "end_time")
    span = end - start if start_utc is None or end_utc is None else end_utc - start_utc
    has_clock = (end % 1 > 0) | (start % 1 > 0)
    if not (end % 1 > 0).any():  # ends are days alone, so an outage may end on the day that it began
        span, has_clock = end - np.floor(start), np.zeros(len(table), bool)
        if (np.isnan(hours) & ~np.isnan(span)).any():
            warn(f"{table.raw.source}: the ends have no time of day, so durations are whole days and only rough.")
    table.refuse(span < 0, "end_date", "the outage of {asset} ends before it starts")
    return (
        np.where(np.isnan(hours), np.round(span * 86_400) / 3600, hours),
        is_exact | has_clock,
        np.where(has_clock, end, np.nan),
    )
