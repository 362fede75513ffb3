"""A calendar's jobs as a table: their true dates and times, and their rules as a jobs table states them."""

from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Task
from gridrcm.cases.calendar.working import INSTANT, clock_of, in_words, moment_of
from gridrcm.cases.grid.labels import identities, with_own_columns
from gridrcm.cases.names import name_key
from gridrcm.readers.calendar.clock import shown_end, zone_of_grid

# These columns appear only where some job needs them.
SELDOM = (
    "start_time",
    "end_time",
    "component",
    "mw_out",
    "daily_hours",
    "weekdays",
    "min_gap_days",
    "outage",
    "counted_from",
    "plan_job",
    "cost",
)


def jobs_table(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    tasks = [(j, task) for j, job in enumerate(case.jobs) for task in job.tasks]
    tasks.sort(key=lambda each: 0 if each[1].request.kind else each[1].request.row)  # a plan's, then as they were typed
    names, due_starts = {name_key(task.request.name): task.request.name for _, task in tasks}, case.obvious
    components = case.grid.components.frame.iloc[[task.request.components[0] for _, task in tasks]]
    known = case.grid.components.frame[["name", "last_service", "last_overhaul"]].to_numpy().tolist()
    rows = pd.DataFrame([_row(case, j, task, starts[j], due_starts[j], names, known) for j, task in tasks])
    rows = rows.drop(columns=[name for name in SELDOM if (rows[name].isna() | (rows[name] == "")).all()])
    if (rows["days"] % 1 == 0).all():
        rows["days"] = rows["days"].astype(int)
    named = pd.concat([rows[["job"]], identities(components), rows.drop(columns="job")], axis=1)
    return with_own_columns(named, components)


def _row(
    case: CalendarCase,
    j: int,
    task: Task,
    start: int,
    due_start: int,
    names: dict[str, str],
    components: list[list[str]],
) -> dict[str, Any]:
    """`components` has each one's name, last service and last overhaul."""
    job, request, origin = case.jobs[j], task.request, case.horizon.origin
    spans = origin + case.placed(task.out, start)
    begin, end = spans.min().round(6), spans.max().round(6)
    is_timed = begin % 24 or end % 24
    if is_timed and not request.working.daily:
        end = shown_end(begin, end, zone_of_grid(case.grid))
    last_day = 24 * ((end - INSTANT) // 24)
    history = components[request.components[0]][1:]
    return {
        "job": request.name,
        "start": _day(begin),
        "end": _day(last_day),
        "start_time": clock_of(begin % 24) if is_timed else "",
        "end_time": clock_of(end - last_day) if is_timed else "",
        "days": request.days,
        "kind": request.kind,
        "crew": request.crew,
        "cost": request.cost,
        "fixed": job.is_fixed,
        "due": "" if request.due is None else _day(request.due),
        "obvious_start": _day(origin + case.placed(task.out, due_start).min() + INSTANT),
        "lateness_cost": np.nan if case.lateness is None else case.lateness[j, start] * (task is job.tasks[0]),
        "earliest_start": "" if request.earliest_start is None else in_words(request.earliest_start),
        "latest_start": request.latest_in_words,
        "crew_size": request.crew_size or "1" * bool(request.crew),
        "after": "; ".join(names[key] for key in request.after if key in names),
        "component": "; ".join(dict.fromkeys(components[k][0] for k in request.components))
        * (len(request.components) > 1),
        "mw_out": request.mw_out,
        **request.working.in_words,
        "min_gap_days": request.min_gap_days or np.nan,
        "outage": request.outage,
        "counted_from": "; ".join(filter(None, history)) * bool(request.kind),
        "plan_job": request.plan_job,
        "as_written": "/".join(moment_of(hours).isoformat(timespec="minutes") for hours in (begin, end)),
    }


def work_tables(jobs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By year, and by month and crew. A job counts where it starts."""
    jobs = jobs.assign(
        year=jobs["start"].str[:4].astype(int), month=jobs["start"].str[:7], cost=jobs.get("cost", np.nan)
    )
    sums = {"days": ("days", "sum"), "cost": ("cost", lambda costs: costs.sum(min_count=1))}
    years = jobs.groupby("year", as_index=False).agg(jobs=("job", "size"), jobs_with_cost=("cost", "count"), **sums)
    months = jobs.sort_values("start").groupby(["month", "crew"], as_index=False).agg(jobs=("job", list), **sums)
    return years, months


def _day(hours: float) -> str:
    return moment_of(24 * (hours // 24)).date().isoformat()
