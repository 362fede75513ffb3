"""A jobs table's rows, with their times in hours. The table may be a user's, or the jobs.csv of a result."""

import datetime

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.working import INSTANT, hours_of
from gridrcm.cases.clocks import Zone, instants_of
from gridrcm.cases.components import ELEMENTS
from gridrcm.cases.grid import Grid
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, warn
from gridrcm.readers.calendar.clock import check_zone, zone_of_grid
from gridrcm.readers.calendar.dates import as_hours, calendar_dates
from gridrcm.readers.record_vocabulary import verdict_of_status, word_key
from gridrcm.readers.tables import Column, Table, choice, integer, label, number, read_table, text
from gridrcm.readers.tables.dates import read_clock_seconds
from gridrcm.readers.tables.table import has_column

MAX_JOBS = 5_000
MAX_JOB_DAYS = 36_500
WINDOW = ("earliest_start", "latest_start", "start")
TIMES = (*WINDOW, "end")
# Statuses that a job has before it takes place, beside those that a log knows.
TO_COME = (
    *("planned", "scheduled", "booked", "agreed", "granted", "proposed", "requested", "submitted", "received"),
    *("pending", "tentative", "provisional", "draft", "new", "study", "计划", "已批准"),
)
FINISHED = ("complete", "completed", "finished", "ended", "done", "closed", "restored", "已完成", "完成")

COLUMNS = [
    label("job"),
    choice("element", ELEMENTS, required=False),
    integer("index", required=False, least=0),
    integer("circuit", required=False, least=1),
    number("duration_days", required=False, above=0, most=MAX_JOB_DAYS),
    number("duration_hours", required=False, least=1 / 60, most=24 * MAX_JOB_DAYS),
    number("mw_out", required=False, above=0),
    number("min_gap_days", required=False, least=0, most=MAX_JOB_DAYS),
    number("cost", required=False, least=0),
    *map(text, ("component", *TIMES, "daily_hours", "weekdays", "outage", "crew", "crew_size", "after")),
    *map(text, ("status", "plan_job")),
]
RESULT_COLUMNS: list[Column] = [
    number("days", required=False, above=0, most=MAX_JOB_DAYS),
    *map(text, ("name", "start_time", "end_time", "as_written", "fixed", "obvious_start")),
]


def is_earlier_calendar(source: TableSource) -> bool:
    """Whether a jobs table is the jobs.csv of a result."""
    return has_column(source, "jobs", "obvious_start")


def read_rows(source: TableSource, grid: Grid, *, may_be_empty: bool = False) -> Table:
    """Times are by the grid's clock, but `end` lies the job's true length after its start.

    `is_void` marks a row that is cancelled, or done with no date.
    """
    is_result = is_earlier_calendar(source)
    if is_result:
        table = read_table(source, "jobs", COLUMNS + RESULT_COLUMNS, others="ignore", may_be_empty=may_be_empty)
    else:
        table = read_table(source, "jobs", COLUMNS, may_be_empty=may_be_empty)
    if len(table.frame) > MAX_JOBS:
        raise InputError(f"{table.source}: has {len(table.frame):,} jobs, past the size limit of {MAX_JOBS:,}")
    is_void = _is_void(table)
    standing = Table(table.source, table.frame[~is_void])
    standing.require_unique("job")
    frame = _with_times(standing, grid, is_result).reindex(table.frame.index)
    return Table(table.source, frame.assign(job=table.frame["job"], is_void=is_void))


def name_void_rows(rows: Table) -> None:
    if names := rows.frame["job"][rows.frame["is_void"]].tolist():
        warn(f"{rows.source}: these jobs are cancelled, or done with no date, and are left out: {listing(names, 20)}.")


def _is_void(table: Table) -> Bools:
    statuses = table.frame["status"]
    keys = statuses.map(word_key)
    verdicts = statuses.map(verdict_of_status)
    table.refuse(
        (verdicts == "") & (statuses != "") & ~keys.isin(TO_COME),
        "status",
        lambda row: f"'{row['status']}' does not say whether the job takes place; write approved, done or cancelled",
    )
    return ((verdicts == "ignore") | (keys.isin(FINISHED) & (table.frame["start"] == ""))).to_numpy(bool)


def _with_times(table: Table, grid: Grid, is_result: bool) -> pd.DataFrame:
    dates = calendar_dates(table, TIMES)
    check_zone(dates, grid)
    zone = zone_of_grid(grid)
    local = dates.local(zone)
    frame = table.frame.assign(**dict(zip(TIMES, as_hours(local), strict=True)))
    # Where a start has a time of day, an end at 00:00 has one too, and the other way round.
    has_start_time, has_end_time = dates.shows_time[-2:] & dates.has_time[-2:].any()
    frame["has_start_time"] = has_start_time
    frame["has_latest_time"] = dates.has_time[TIMES.index("latest_start")]
    frame["has_offset"] = dates.has_offset.any(axis=0)
    frame["is_from_result"] = is_result
    if is_result:
        frame["is_unmoved"] = (frame["fixed"].str.lower() == "true") & (table.frame["start"] == frame["obvious_start"])
        return _as_a_result(Table(table.source, frame), has_end_time, zone or dates.own_zone)
    if (dates.shows_time[-1] & ~has_end_time).any():
        assume("end", f"every start and end in {table.source} is at 00:00, so an end is the job's last day")
    start_offset, end_offset = (local - dates.instants(zone))[-2:] / np.timedelta64(1, "h")
    is_unbroken = has_end_time & (frame["daily_hours"] == "")
    frame["end"] += 24 * ~has_end_time - np.nan_to_num(end_offset - start_offset) * is_unbroken
    return frame


def _as_a_result(table: Table, has_end_time: Bools, zone: Zone) -> pd.DataFrame:
    frame = table.frame
    start = frame["start"] + _clock_hours(table, "start_time", "0:00") * (frame["start"] % 24 == 0)
    end = frame["end"] + _clock_hours(table, "end_time", "24:00") * ~has_end_time
    written_start, written_end = np.reshape([_interval(cell) for cell in frame["as_written"]], (-1, 2)).T
    is_unbroken = (has_end_time | (frame["end_time"] != "")) & (frame["daily_hours"] == "")
    names_no_part = (frame["component"] == "") & (frame["element"] == "")
    return frame.assign(
        start=start,
        end=end - _put_forward(start.to_numpy(), end.to_numpy(), zone) * is_unbroken,
        component=frame["component"].mask(names_no_part, frame["name"]),
        duration_days=frame["duration_days"].fillna(frame["days"]),
        has_start_time=True,
        written_start=written_start,
        written_end=written_end - _put_forward(written_start, written_end, zone) * is_unbroken,
        is_end_as_written=(end - written_end).abs() < 1 / 60 - INSTANT,
    )


def _put_forward(begin: Floats, end: Floats, zone: Zone) -> Floats:
    """The hours by which the clock was put forward between these times."""
    if zone is None:
        return np.zeros(len(begin))
    clock = np.datetime64(datetime.date.min) + np.round(np.array([begin, end]) * 3600).astype("timedelta64[s]")
    before, after = (clock - instants_of(clock, zone)) / np.timedelta64(1, "h")
    return np.asarray(np.nan_to_num(after - before))


def _clock_hours(table: Table, column: str, of_a_blank: str) -> Floats:
    cells = table.frame[column].replace("", of_a_blank).tolist()
    if not cells:
        return np.zeros(0)
    return read_clock_seconds(cells, lambda at, cause: table.error(table.frame.index[at], column, cause)) / 3600


def _interval(cell: str) -> tuple[float, float]:
    """NaN unless the cell is as a result wrote it."""
    try:
        begins, ends = (hours_of(datetime.datetime.fromisoformat(moment)) for moment in cell.split("/"))
    except ValueError:
        return np.nan, np.nan
    return begins, ends
