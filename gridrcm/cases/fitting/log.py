"""The rows of a log: what happened to which asset, when, and for how long."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting.columns import Listing, Names, read_listing
from gridrcm.cases.fitting.vocabulary import CANCELLED, EVENT_WORDS, event_of_word, stated_columns, word_key
from gridrcm.cases.settings import Settings
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn

FAILURE, SERVICE, OVERHAUL, START, END, IGNORED = range(len(EVENT_WORDS))
UNITS_A_YEAR = {"date": 365.0, "age_years": 1.0, "age_days": 365.0, "age_hours": 8760.0}
HOURS_A_UNIT = {"duration_hours": 1.0, "duration_minutes": 1 / 60, "duration_days": 24.0}
# Event numbers often start again each year, while a revision seldom moves an event by a season.
SAME_EVENT_YEARS = 0.25


@dataclass(frozen=True)
class Log:
    table: Listing
    assets: Names
    event: Ints
    when_column: str
    when: Floats  # days from 1970, or an age in the column's unit
    hours: Floats
    reasons: np.ndarray  # why a row is left out; "" while it counts

    @property
    def is_dated(self) -> bool:
        return self.when_column == "date"

    @property
    def counts(self) -> Bools:
        return np.asarray(self.reasons == "")

    def leave_out(self, rows: Bools, reason: str) -> None:
        """A row keeps the first reason found."""
        self.reasons[rows & self.counts] = reason


def read_log(source: TableSource, settings: Settings) -> Log:
    table = read_listing(source, "records", settings, ("asset", "event"))
    if not len(table):
        raise InputError(f"{table.raw.source}: has a header but no rows")
    assets, event = table.names("asset", required=True), _events(table, settings)
    column = _when_column(table, settings)
    when, utc = table.days("date", "time") if column == "date" else (table.numbers(column, required=True), None)
    table.refuse(np.isnan(when), column, "has no date")
    hours, is_exact = _durations(table, when if column == "date" else None, utc)
    log = Log(table, assets, event, column, when, hours, np.full(len(table), "", object))
    ids = table.names("event_id").codes
    _leave_out_revisions(log, ids)
    if not settings.flag("records.keep_repeated_rows"):
        _leave_out_repeats(log, ids)
    status = table.names("status")
    log.leave_out(np.isin(status.codes, [i for i, key in enumerate(status.keys) if key in CANCELLED]), "cancelled")
    log.leave_out(event == IGNORED, "an event that the settings ignore")
    if not settings.flag("records.keep_zero_minute_trips"):
        log.leave_out((event == FAILURE) & (hours == 0) & is_exact, "a trip of zero minutes")
    return log


def _events(table: Listing, settings: Settings) -> Ints:
    words, event_of = table.names("event", required=True), event_of_word(settings)
    events = [event_of.get(word_key(word), "") for word in words.shown]
    if strange := [word for word, event in zip(words.shown, events, strict=True) if not event]:
        others = f" (also unknown: {listing(strange[1:])})" if strange[1:] else ""
        raise table.error(
            int((words.codes == events.index("")).argmax()),
            "event",
            f"unknown event '{strange[0]}'{others}; write failure, service, overhaul, start or end, or list the word "
            f'in case.toml under [records.events], such as failure = ["{strange[0]}"] or ignore = ["{strange[0]}"]',
        )
    if taken := [f"'{w}' as {e}" for w, e in zip(words.shown, events, strict=True) if e not in (word_key(w), "ignore")]:
        note(f"{table.raw.source}: took {listing(taken, 20)}.")
    return np.array([list(EVENT_WORDS).index(event) for event in events])[words.codes]


def _when_column(table: Listing, settings: Settings) -> str:
    present = [column for column in UNITS_A_YEAR if column in table]
    present = [column for column in present if column in stated_columns("records", settings)] or present
    if len(present) != 1:
        raise InputError(
            f"{table.raw.source}: needs exactly one of the columns {listing(UNITS_A_YEAR)}; the header has "
            f'{listing(table.raw.frame.columns, 12)}. Name yours in case.toml, under [records.columns], as date = "..."'
        )
    return present[0]


def _durations(table: Listing, start: Floats | None, start_utc: Floats | None) -> tuple[Floats, Bools]:
    """Hours, and whether each is exact enough for 0 to mean a momentary trip."""
    hours = np.full(len(table), np.nan)
    for column, scale in HOURS_A_UNIT.items():
        hours = np.where(np.isnan(hours), table.numbers(column) * scale, hours)
    is_exact = ~np.isnan(hours) & ("duration_days" not in table)
    if start is None or "end_date" not in table:
        return hours, is_exact
    end, end_utc = table.days("end_date", "end_time")
    span = end - start if start_utc is None or end_utc is None else end_utc - start_utc
    has_clock = (end % 1 > 0) | (start % 1 > 0)
    if not (end % 1 > 0).any():  # ends are days alone, so an outage may end on the day that it began
        span, has_clock = end - np.floor(start), np.zeros(len(table), bool)
        if (np.isnan(hours) & ~np.isnan(span)).any():
            warn(f"{table.raw.source}: the ends have no time of day, so durations are whole days and only rough.")
    table.refuse(span < 0, "end_date", "the outage of {asset} ends before it starts")
    return np.where(np.isnan(hours), np.round(span * 86_400) / 3600, hours), is_exact | has_clock


def _leave_out_revisions(log: Log, ids: Ints) -> None:
    """Of the rows that tell of one event, the highest revision counts; else one that has an end; else the last."""
    revisions = log.table.names("revision")
    if (ids < 0).all() and not revisions.keys:
        return
    years = log.when / UNITS_A_YEAR[log.when_column]
    order = np.lexsort((years, ids, log.assets.codes))
    reach = np.where(ids[order][1:] < 0, 0, SAME_EVENT_YEARS)
    is_new = (np.diff(log.assets.codes[order]) != 0) | (np.diff(ids[order]) != 0) | (np.diff(years[order]) > reach)
    events = np.empty(len(order), int)
    events[order] = np.append(0, np.cumsum(is_new))
    rank = pd.Series(np.nan_to_num(log.table.numbers("revision"), nan=-1))
    log.leave_out(
        (rank < rank.groupby(events).transform("max")).to_numpy() & ~np.isin(log.event, (START, END)),
        "revised by another row",
    )
    _keep_last(log, (ids >= 0) & (log.event != START) & (log.event != END), [events])


def _leave_out_repeats(log: Log, ids: Ints) -> None:
    """Rows with no event id. Two failures can share a day or an age, but not a minute."""
    keys = [log.assets.codes, log.event, log.when]
    unnamed = (ids < 0) & log.counts
    tied = unnamed & pd.DataFrame(dict(enumerate(keys))).duplicated(keep=False).to_numpy()
    if not tied.any():
        return
    copies = np.zeros(len(tied), bool)
    copies[tied] = log.table.raw.frame[tied].duplicated().to_numpy()
    if not log.is_dated:
        if (twins := copies & (log.event == FAILURE)).any():
            warn(
                f"{log.table.raw.source}: failures of one asset at the same age each count "
                f"(row {listing(log.table.rows[twins])}); delete any that repeats a row."
            )
        tied &= log.event != FAILURE
    log.leave_out(tied & copies, "repeats an earlier row")
    _keep_last(log, tied & ((log.when % 1 > 0) | (log.event != FAILURE)), keys)
    # An outage entered while open, and again once it had ended.
    closed = pd.Series(~np.isnan(log.hours[tied])).groupby([key[tied] for key in keys]).transform("any").to_numpy()
    tied[tied] = closed
    log.leave_out(tied & np.isnan(log.hours), "revised by another row")


def _keep_last(log: Log, among: Bools, keys: list[np.ndarray]) -> None:
    at = np.flatnonzero(among & log.counts)
    at = at[np.argsort(~np.isnan(log.hours[at]), kind="stable")]
    earlier = np.zeros(len(among), bool)
    earlier[at] = pd.DataFrame({i: key[at] for i, key in enumerate(keys)}).duplicated(keep="last").to_numpy()
    log.leave_out(earlier, "revised by another row")
