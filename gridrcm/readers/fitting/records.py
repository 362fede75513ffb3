"""Failure records, from a table of ages or from a dated log with an asset register."""

import datetime
import os
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.fitting import PARTIAL_COLUMNS, Records
from gridrcm.cases.rows import TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, closest, listing, unknown
from gridrcm.messages import note, warn
from gridrcm.readers.fitting.asset_names import name_assets
from gridrcm.readers.fitting.bad_rows import ask_about_bad_rows
from gridrcm.readers.fitting.far_ends import forget_far_ends
from gridrcm.readers.fitting.fleet import (
    LoggedFleet,
    ages_of,
    commissioning_days,
    first_days,
    fleet_of,
    groups_of,
    leave_out_unlisted,
    lengths_km,
    mark_outside,
    observed_ages,
    period_of,
    shares_out,
)
from gridrcm.readers.fitting.headers import note_columns, read_listing
from gridrcm.readers.fitting.log import BAD, END_COLUMNS, Log, read_log, read_log_table
from gridrcm.readers.fitting.outages import (
    FULL_SHARE,
    JOINED,
    PARTIAL,
    deratings,
    incidents,
    join_segments,
    leave_out_repeats,
    leave_out_revisions,
)
from gridrcm.readers.fitting.questions import Questions, asking
from gridrcm.readers.fitting.retirement import with_ended_lives
from gridrcm.readers.fitting.rules import (
    BY_SETTINGS,
    END,
    FAILURE,
    IGNORED,
    NO_SERVICE,
    OVERHAUL,
    is_no_service,
    read_rules,
)
from gridrcm.readers.fitting.times import REGISTER_DATES, closing, read_moments, stated_period
from gridrcm.readers.fitting.words import ask_about_words, is_cancelled
from gridrcm.readers.folder import CaseSource, is_case, open_case
from gridrcm.readers.record_vocabulary import SETTING_KEYS
from gridrcm.readers.settings import read_settings
from gridrcm.readers.tables import Table
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

EVENTS = ("failure", "service", "overhaul")


def read_records(
    records: TableSource | CaseSource,
    assets: TableSource | None = None,
    *,
    every_asset_in_log: bool = False,
    observed_from: str | datetime.date | None = None,
    observed_to: str | datetime.date | None = None,
) -> Records:
    """`records` is a table, or a case that holds one. The keywords come before the settings of the same names.

    `every_asset_in_log` states that no asset is missing for never having failed. `observed_from` and `observed_to` are
    the days between which the log was kept, for assets that have none of their own.
    """
    name, log_source, listed, settings = _open(records, assets)
    rules = read_rules(settings)
    with asking(settings) as questions:
        rows = read_log_table(log_source, rules, questions)
        register = None if listed is None else read_listing(listed, "assets", questions, ("asset",))
        name_assets(rows, register, questions)
        log = read_log(rows, rules, questions)
        if register:
            read_moments(register, REGISTER_DATES, log.zone)
        period = stated_period(observed_from, observed_to, settings, log.zone)
        _leave_out_non_events(log, questions)
        fleet = fleet_of(log, register)
        mark_outside(log, fleet, period)
        ask_about_words(rows, log.counts & ~log.is_late & ~(log.is_early & (log.event == FAILURE)), questions)
        leave_out_unlisted(log, fleet, questions)
        if register is None and not (every_asset_in_log or settings.flag("records.every_asset_in_log")):
            _ask_for_survivors(log, questions)
        share = shares_out(log, fleet, questions)
        commissioned = commissioning_days(log, fleet)
        period = period_of(log, fleet, commissioned, period, questions)
        born, has_age = first_days(log, fleet, commissioned, period[0])
        groups = groups_of(log, fleet)
        ages = ages_of(log, fleet, born)
        start, end = observed_ages(log, fleet, born, ages, period, questions)
        lengths = lengths_km(log, fleet)
        ask_about_bad_rows(log, register, questions)
    note_columns(rows)
    if register:
        note_columns(register)
    end[groups == ""] = -1
    first_day, last_day = _observed_days(log, fleet, ages, start, end)
    is_partial = np.zeros(len(rows), bool) if share is None else (share < FULL_SHARE) & (log.event <= OVERHAUL)
    forget_far_ends(log, ~is_partial, last_day)
    partial = pd.DataFrame(columns=PARTIAL_COLUMNS)
    if share is not None:
        partial = deratings(log, share, fleet.of_row, first_day, last_day).reindex(range(len(groups))).fillna(0)
        log.leave_out(is_partial, PARTIAL)
    first_of = np.arange(len(rows))
    if not settings.flag("records.keep_repeated_rows"):
        first_of = join_segments(log, has_mw=share is not None)
    end = _keep_observed(log, fleet, ages, start, end, last_day)
    seen = end >= start
    if not seen.any():
        raise InputError(f"{log.table.raw.source}: no asset was in service while the log was kept")
    if not seen.all():
        warn(f"Not in service while the log was kept, and so left out: {listing(fleet.names[~seen])}.")
    Table(log.table.raw.source, pd.DataFrame({"group": groups})).warn_of_lookalikes("group", by_row=False)
    table = pd.DataFrame({"asset": fleet.names, "group": groups, "start_years": start, "end_years": end})
    table = table.assign(commissioned_day=born, has_age=has_age, length_km=lengths)
    table = table.join(partial.astype(float))[seen].reset_index(drop=True)
    events = _within_time_observed(_events(log, fleet, ages, seen), table)
    log_end = (table["commissioned_day"] + DAYS_PER_YEAR * table["end_years"]).max() if log.is_dated else np.nan
    table = with_ended_lives(table, events, pd.Series((fleet.from_register("retired") - born)[seen] / DAYS_PER_YEAR))
    has_event_words = "event" in rows and not settings.text("records.every_event")
    can_show_work = has_event_words or any(rule.event in ("service", "overhaul") for rule in rules)
    is_of_failures_only = not can_show_work or bool((log.reasons == BY_SETTINGS).any())
    counts = incidents(log, first_of, groups[fleet.of_row])
    return Records(name, table, events, _left_out(log), counts, log.is_dated, is_of_failures_only, log_end)


def _leave_out_non_events(log: Log, questions: Questions) -> None:
    settings = questions.settings
    kinds = log.kinds
    is_ignored = log.event == IGNORED
    is_off = is_cancelled(log.table, ~is_ignored & ~kinds.is_status_ruled, questions)
    log.leave_out(log.assets.codes < 0, "names no asset")
    leave_out_revisions(log, is_off)
    log.leave_out(is_off, "cancelled")
    for reason in pd.unique(kinds.why_ignored[is_ignored]):
        log.leave_out(is_ignored & (kinds.why_ignored == reason), reason)
    log.leave_out(is_no_service(log.table, log.counts & kinds.is_cause_open, questions), NO_SERVICE)
    log.leave_out(kinds.is_derating & np.isnan(log.mw), "a derating of unknown size")
    if not settings.flag("records.keep_zero_minute_trips"):
        log.leave_out((log.event == FAILURE) & log.is_momentary, "a trip of zero minutes")
    log.leave_out(np.isnan(log.when), BAD)
    if not settings.flag("records.keep_repeated_rows"):
        leave_out_repeats(log)


def _observed_days(log: Log, fleet: LoggedFleet, ages: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """For each row, the first and the last moment of its asset's observation, on the scale of `log.days`."""
    to_first, to_last = ((bound[fleet.of_row] - ages) * DAYS_PER_YEAR for bound in (start, end))
    if log.is_dated:
        to_last = closing(log.when + to_last) - log.when
    return (log.days + to_first).round(6), log.days + to_last


def _within_time_observed(events: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    is_failure = events["event"] == "failure"
    observed = HOURS_PER_YEAR * (assets["end_years"] - assets["start_years"])
    repairs = events["duration_hours"][is_failure].groupby(events["asset"]).sum()
    if len(over := repairs.index[repairs > observed[repairs.index]]):
        warn(f"The repairs of {listing(assets['asset'][over])} last longer than the time observed, and are cut to it.")
        share = events["asset"].map(observed[over] / repairs[over]).where(is_failure).fillna(1)
        return events.assign(duration_hours=events["duration_hours"] * share)
    return events


def _open(
    records: TableSource | CaseSource, assets: TableSource | None
) -> tuple[str, TableSource, TableSource | None, Settings]:
    path = Path(records) if isinstance(records, str | os.PathLike) else None
    settings = Settings()
    if is_case(records, "records", "assets") or (path and not path.suffix and not path.exists()):
        case = open_case(records, "records", "grid")  # type: ignore[arg-type]
        name, source, settings = case.name, case.required("records"), case.settings
        assets = case.optional("assets") if assets is None else assets
    else:
        name, source = str(path or "records"), records
    if path and path.is_file() and not settings.values and (beside := path.with_name("case.toml")).is_file():
        settings = read_settings(beside)
    # The other keys belong to the studies that share the case.
    for key in settings.values:
        is_ours = closest(key.partition(".")[0], ("records", "assets", "columns", "events"))
        if key not in SETTING_KEYS and (is_ours or f"records.{key}" in SETTING_KEYS):
            raise InputError(f"{settings.source}: {unknown('key', key, SETTING_KEYS)}")
    return name, source, assets, settings


def _ask_for_survivors(log: Log, questions: Questions) -> None:
    if not (log.event == END).any():
        questions.ask(
            f"{log.table.raw.source}, rows {log.table.rows[0]} to {log.table.rows[-1]}: the log says nothing of the "
            "assets that never failed, and without them the hazard comes out too high. Give an asset register with "
            "--assets, or an 'end' row for every asset. If every asset is in the log, say so with "
            "--every-asset-in-log, or in the settings."
        )
        questions.offer_choice("records.every_asset_in_log", True, "only if no asset is missing from the log")


def _keep_observed(log: Log, fleet: LoggedFleet, ages: Floats, start: Floats, end: Floats, last_day: Floats) -> Floats:
    """Leave out what was not observed. The ends returned take in the events of their last day."""
    is_event, is_failure, asset = log.event <= OVERHAUL, log.event == FAILURE, fleet.of_row
    is_late = log.days > last_day if log.is_dated else ages > end[asset]
    log.leave_out(is_event & (is_late | (end < start)[asset]), "after the asset's observation ended")
    log.leave_out(is_failure & (ages < start[asset]), "a failure before the asset's observation began")
    log.leave_out(is_failure & (ages == 0), "a failure at age 0, which is no sign of wear")
    end = end.copy()
    np.maximum.at(end, asset[is_event & log.counts], ages[is_event & log.counts])
    return end


def _events(log: Log, fleet: LoggedFleet, ages: Floats, seen: Bools) -> pd.DataFrame:
    at = np.flatnonzero((log.event <= OVERHAUL) & log.counts)
    at = at[np.lexsort((log.hours[at], log.event[at], ages[at], fleet.of_row[at]))]
    is_open = (log.event[at] == FAILURE) & np.isnan(log.hours[at])
    if is_open.any() and any(column in log.table for column in END_COLUMNS):
        rows = listing(np.sort(log.table.rows[at[is_open]]))
        note(f"Failures with no end or duration count as failures, but not towards the repair hours (row {rows}).")
    return pd.DataFrame(
        {
            "asset": (np.cumsum(seen) - 1)[fleet.of_row[at]],
            "event": pd.Categorical.from_codes(log.event[at], pd.Index(EVENTS)),
            "age_years": ages[at],
            "duration_hours": log.hours[at],
        }
    )


def _left_out(log: Log) -> pd.DataFrame:
    out = ~log.counts
    names = np.array([*log.assets.shown, ""], object)[log.assets.codes[out]]
    table = pd.DataFrame({"row": log.table.rows[out], "asset": names, "reason": log.reasons[out]})
    for reason, rows in table.groupby("reason", sort=False)["row"]:
        if reason in (JOINED, PARTIAL, BY_SETTINGS):
            note(f"{log.table.raw.source}: {len(rows):,} of {len(out):,} rows are each {reason} (row {listing(rows)}).")
        else:
            warn(
                f"{log.table.raw.source}: left out {len(rows):,} of {len(out):,} rows: {reason} (row {listing(rows)})."
            )
    return table
