"""A jobs table's rows, with their times in hours. The table may be a user's, or the jobs.csv of a result."""

import datetime

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.dates import time_columns
from gridrcm.cases.calendar.working import hours_of
from gridrcm.cases.grid.components import ELEMENTS
from gridrcm.cases.record_vocabulary import verdict_of_status, word_key
from gridrcm.cases.tables import Column, Table, TableSource, choice, integer, label, number, read_table, text
from gridrcm.cases.tables.dates import read_clock_seconds
from gridrcm.cases.tables.table import has_column
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn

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


def read_rows(source: TableSource, *, may_be_empty: bool = False) -> Table:
    """`end` is when the job is over. `is_void` marks a row that is cancelled, or done with no date."""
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
    frame = _with_times(standing, is_result).reindex(table.frame.index)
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


def _with_times(table: Table, is_result: bool) -> pd.DataFrame:
    frame = table.frame
    hours = {
        name: np.array([np.nan if moment is None else hours_of(moment) for moment in moments])
        for name, moments in zip(TIMES, time_columns(table, *TIMES), strict=True)
    }
    # A spreadsheet writes whole days with 00:00 after them all.
    has_times = (np.array([hours["start"], hours["end"]]) % 24 > 0).any()
    is_day = {
        name: (hours[name] % 24 == 0) & ~(np.array([":" in cell for cell in frame[name]], bool) & has_times)
        for name in ("start", "end")
    }
    if not is_result:
        hours["end"] += 24 * is_day["end"]  # it is the last day
        return frame.assign(**hours, has_start_time=~is_day["start"], is_from_result=False)
    hours["start"] += _clock_hours(table, "start_time", "0:00") * (hours["start"] % 24 == 0)
    hours["end"] += _clock_hours(table, "end_time", "24:00") * is_day["end"]
    names_no_part = (frame["component"] == "") & (frame["element"] == "")
    written = np.reshape([_interval(cell) for cell in frame["as_written"]], (-1, 2))
    return frame.assign(
        **hours,
        component=frame["component"].mask(names_no_part, frame["name"]),
        duration_days=frame["duration_days"].fillna(frame["days"]),
        has_start_time=True,
        is_from_result=True,
        written_start=written[:, 0],
        written_end=written[:, 1],
        is_unmoved=(frame["fixed"].str.lower() == "true") & (frame["start"] == frame["obvious_start"]),
    )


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
