"""The rows of a log: what happened to which asset, when, and for how long."""

import re
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting.columns import Listing, Names
from gridrcm.cases.fitting.headers import read_listing, settings_lines
from gridrcm.cases.fitting.rules import SERVICE, classify, read_rules, warn_of_unused_causes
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
    event: Ints
    when_column: str
    when: Floats  # days from 1970, or an age in the column's unit
    days: Floats  # the same in days
    ends: Floats  # in days, or NaN
    hours: Floats
    is_momentary: Bools
    mw: Floats  # out, or else available
    ids: Ints
    is_status_ruled: Bools  # a rule on the status fits, and so has the last word on it
    counts: Bools
    reasons: np.ndarray  # why a row is left out

    @property
    def is_dated(self) -> bool:
        return self.when_column == "date"

    def leave_out(self, rows: Bools, reason: str) -> None:
        """A row keeps the first reason found."""
        self.reasons[rows & self.counts] = reason
        self.counts[rows] = False


def read_log(source: TableSource, settings: Settings) -> Log:
    rules = read_rules(settings)
    required = ("asset", "date") if rules or settings.text("records.every_event") else ("asset", "event", "date")
    table = read_listing(source, "records", settings, required, [name for rule in rules for name in rule.where])
    if not len(table):
        raise InputError(f"{table.raw.source}: has a header but no rows")
    assets, column = table.names("asset", required=True), _when_column(table, settings)
    _warn_of_shared_names(table, assets)
    when, utc = table.days("date", "time") if column == "date" else (table.numbers(column, required=True), None)
    table.refuse(np.isnan(when), column, "has no date")
    event, is_status_ruled = classify(table, rules, when if column == "date" else None, settings)
    if not rules:
        warn_of_unused_causes(table, event == SERVICE)
    days = when * (UNITS_A_YEAR["date"] / UNITS_A_YEAR[column])
    hours, is_exact, ends = _durations(table, when if column == "date" else None, utc)
    return Log(
        table,
        assets,
        event,
        column,
        when,
        days,
        np.where(np.isnan(ends), days + hours / 24, ends),
        hours,
        (hours == 0) & is_exact,
        table.numbers("mw_out" if "mw_out" in table else "mw_available"),
        table.names("event_id").codes,
        is_status_ruled,
        np.ones(len(table), bool),
        np.full(len(table), "", object),
    )


def _warn_of_shared_names(table: Listing, assets: Names) -> None:
    """Every station has its unit 1."""
    for header in (header for header in table.unused if re.search("station|plant|site|farm|厂|站", header.lower())):
        places = table.raw.frame[header].groupby(assets.codes).nunique()
        if (places > 1).any():
            lines = settings_lines("records", {"asset": [header, table.headers["asset"]]})
            warn(
                f"{table.raw.source}: the asset '{assets.shown[places.idxmax()]}' has more than one '{header}'. If it "
                f"takes both to name an asset, add this to case.toml:\n{lines}"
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
