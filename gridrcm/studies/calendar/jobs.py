"""A calendar's jobs as a table: their true dates and times, and their rules as a jobs table states them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase, Task
from gridrcm.cases.calendar.request import Request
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


class _Component(NamedTuple):
    name: str
    last_service: str
    last_overhaul: str


def jobs_table(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    """A row for each task. A plan's come first, and then the others as they were typed."""
    tasks = [(j, task) for j, job in enumerate(case.jobs) for task in job.tasks]
    tasks.sort(key=lambda pair: _typed_row(pair[1].request))
    requests = [task.request for _, task in tasks]
    names = {name_key(request.name): request.name for request in requests}
    due_starts = case.due_date_starts
    frame = case.grid.components.frame
    components = [_Component(*row) for row in frame[list(_Component._fields)].to_numpy().tolist()]
    rows = pd.DataFrame([_row(case, j, task, starts[j], due_starts[j], names, components) for j, task in tasks])
    is_blank = rows.isna() | (rows == "")
    rows = rows.drop(columns=[name for name in SELDOM if is_blank[name].all()])
    if (rows["days"] % 1 == 0).all():
        rows["days"] = rows["days"].astype(int)
    first_components = frame.iloc[[request.components[0] for request in requests]]
    named = pd.concat([rows[["job"]], identities(first_components), rows.drop(columns="job")], axis=1)
    return with_own_columns(named, first_components)


def _typed_row(request: Request) -> int:
    """Only a plan's jobs have a kind, and they have no row of their own."""
    return 0 if request.kind else request.row


def _row(
    case: CalendarCase,
    j: int,
    task: Task,
    start: int,
    due_start: int,
    names: dict[str, str],
    components: list[_Component],
) -> dict[str, Any]:
    request = task.request
    spans = case.horizon.origin + case.placed(task.out, start)
    begin = spans.min().round(6)
    end = spans.max().round(6)
    is_timed = bool(begin % 24 or end % 24)
    if is_timed and not request.working.daily:
        end = shown_end(begin, end, zone_of_grid(case.grid))
    due_day = "" if request.due is None else _day(request.due)
    due_date_begin = case.horizon.origin + case.placed(task.out, due_start).min()
    earliest_start = "" if request.earliest_start is None else in_words(request.earliest_start)
    usual_crew_size = "1" if request.crew else ""
    return {
        "job": request.name,
        **_days_and_times(begin, end, is_timed=is_timed),
        "days": request.days,
        "kind": request.kind,
        "crew": request.crew,
        "cost": request.cost,
        "fixed": case.jobs[j].is_fixed,
        "due": due_day,
        "obvious_start": _day(due_date_begin + INSTANT),
        "lateness_cost": _lateness_cost(case, j, task, start),
        "earliest_start": earliest_start,
        "latest_start": request.latest_in_words,
        "crew_size": request.crew_size or usual_crew_size,
        "after": "; ".join(names[key] for key in request.after if key in names),
        "component": _several_components(request, components),
        "mw_out": request.mw_out,
        **request.working.in_words,
        "min_gap_days": request.min_gap_days or np.nan,
        "outage": request.outage,
        "counted_from": _counted_from(request, components),
        "plan_job": request.plan_job,
        "as_written": "/".join(moment_of(hours).isoformat(timespec="minutes") for hours in (begin, end)),
    }


def _days_and_times(begin: float, end: float, *, is_timed: bool) -> dict[str, str]:
    last_day = 24 * ((end - INSTANT) // 24)
    days = {"start": _day(begin), "end": _day(last_day)}
    if not is_timed:
        return days | {"start_time": "", "end_time": ""}
    return days | {"start_time": clock_of(begin % 24), "end_time": clock_of(end - last_day)}


def _lateness_cost(case: CalendarCase, j: int, task: Task, start: int) -> float:
    """Tasks that share an outage have one cost, which the first of them shows."""
    if case.lateness is None:
        return np.nan
    is_first = task is case.jobs[j].tasks[0]
    return float(case.lateness[j, start]) if is_first else 0.0


def _several_components(request: Request, components: list[_Component]) -> str:
    """Blank for a job on one component, which the table's other columns name."""
    if len(request.components) == 1:
        return ""
    return "; ".join(dict.fromkeys(components[k].name for k in request.components))


def _counted_from(request: Request, components: list[_Component]) -> str:
    """For a plan's job: the last dates from which it fell due."""
    if not request.kind:
        return ""
    component = components[request.components[0]]
    return "; ".join(day for day in (component.last_service, component.last_overhaul) if day)


def work_tables(jobs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By year, and by month and crew. A job counts where it starts."""
    year = jobs["start"].str[:4].astype(int)
    month = jobs["start"].str[:7]
    jobs = jobs.assign(year=year, month=month, cost=jobs.get("cost", np.nan))
    sums = {"days": ("days", "sum"), "cost": ("cost", lambda costs: costs.sum(min_count=1))}
    by_year = jobs.groupby("year", as_index=False)
    by_month_and_crew = jobs.sort_values("start").groupby(["month", "crew"], as_index=False)
    years = by_year.agg(jobs=("job", "size"), jobs_with_cost=("cost", "count"), **sums)
    months = by_month_and_crew.agg(jobs=("job", list), **sums)
    return years, months


def _day(hours: float) -> str:
    return moment_of(24 * (hours // 24)).date().isoformat()
