"""The jobs that a maintenance plan asks for within a horizon."""

import datetime
import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import StartTime, hours_of
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.names import name_key
from gridrcm.cases.rows import Rows
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, note, warn
from gridrcm.readers.calendar.due import Due, as_date, falling_due, last_days
from gridrcm.readers.calendar.rows import MAX_JOBS
from gridrcm.readers.calendar.working import read_start_time
from gridrcm.readers.tables import Table
from gridrcm.studies.calendar.last_jobs import histories

# When a plan's jobs begin, unless the case says otherwise.
USUAL_START = {"start_time": "08:00", "start_weekdays": "mon-fri"}


@dataclass(frozen=True)
class PlannedJob:
    """`until` is the days from its due date to that of the component's next job.

    `unmoved` is the moment at which it begins in the due-date calendar.
    """

    request: Request
    due: Due
    until: float
    unmoved: float


@dataclass(frozen=True)
class PastJobs:
    """The rows that last_service and last_overhaul already count, and by component the highest number of each kind."""

    is_past: Bools
    numbered: dict[int, Counter[str]]

    @classmethod
    def of(cls, components: Rows, rows: Table) -> "PastJobs":
        place = {name_key(label): k for k, label in enumerate(_labels(components.frame))}
        last_work = [max(service or 0, overhaul or 0) for service, overhaul in last_days(components)]
        history = cls(np.zeros(len(rows.frame), bool), defaultdict(Counter))
        for i, (key, start) in enumerate(zip(_plan_keys(rows), rows.frame["start"], strict=True)):
            match = re.fullmatch(r"(.+) (service|overhaul) (\d+)", key)
            if match is None:
                continue
            label, kind, number = match.groups()
            if label in place and _ordinal(start) <= last_work[place[label]]:
                history.is_past[i] = True
                history.numbered[place[label]] |= {kind: int(number)}
        if history.is_past.any():
            names = listing(rows.frame["job"][history.is_past])
            note(f"These jobs are history, by the components' last dates: {names}.")
        return history


def _ordinal(hours: float) -> float:
    """The day in which a moment lies, as `date.toordinal` counts days."""
    return hours // 24 + 1


def _plan_keys(rows: Table) -> list[str]:
    """For each row, the plan's job that it stands for: its plan_job, or else its own name."""
    stated = rows.frame["plan_job"].fillna("").map(name_key)
    return stated.where(~stated.isin(["", "none"]), rows.keys("job")).tolist()


def planned_jobs(
    case: MaintenanceCase,
    plan: pd.DataFrame,
    horizon: Horizon,
    not_before: datetime.date | None,
    rows: Table | None,
    numbered: Mapping[int, Counter[str]],
) -> list[PlannedJob]:
    """A job that `rows` fix before the planning begins is done, and its component's later jobs count from then."""
    table = case.grid.components
    today = horizon.start.toordinal()
    end = horizon.date(horizon.periods).toordinal()
    labels = _labels(table.frame)
    begins = _start_time(case.grid.settings)
    done = _days_done(rows, now=hours_of(max(not_before or horizon.start, horizon.start)))
    jobs: list[PlannedJob] = []
    overdue = []
    for k, (service, overhaul) in histories(table, plan, horizon).items():
        interval = plan["c_interval_days"].iloc[k]
        ratio = int(plan["cycle_ratio"].iloc[k])
        day_done = partial(_day_done, done, labels[k])
        dues = falling_due(service, overhaul, interval, ratio, today, day_done, numbered.get(k))
        after: tuple[str, ...] = ()
        is_overdue = False
        for due, following in itertools.pairwise(dues):
            if due.day >= end - 0.5:
                break
            is_overdue = is_overdue or due.is_overdue
            request = replace(_request(case, k, labels[k], due), after=after, begins=begins)
            if not request.hours:
                continue
            job = _with_window(request, due, following.day - due.day, horizon, not_before)
            if job:
                jobs.append(job)
                after = (name_key(request.name),)
        if is_overdue:
            overdue.append(labels[k])
        if len(jobs) > MAX_JOBS:
            raise InputError(f"the plan has more jobs in this horizon than the size limit, {MAX_JOBS:,}; lower --days")
    if overdue:
        warn(f"Overdue when the horizon begins, and so taken as due on its first day: {listing(overdue)}.")
    return jobs


def _days_done(rows: Table | None, now: float) -> dict[str, float]:
    """The day of each job that the rows fix before the hour `now`."""
    if not rows:
        return {}
    fixed = zip(_plan_keys(rows), rows.frame["start"], strict=True)
    return {key: _ordinal(start) for key, start in fixed if start < now}


def _day_done(done: Mapping[str, float], label: str, name: str) -> float | None:
    return done.get(name_key(f"{label} {name}"))


def _start_time(settings: Settings) -> StartTime:
    for key, usual in USUAL_START.items():
        if key not in settings.values:
            assume(key, usual)
    clock, weekdays = (settings.text(key, usual) for key, usual in USUAL_START.items())
    return read_start_time(clock, weekdays, lambda key, cause: InputError(f"{settings.source}, key '{key}': {cause}"))


def _labels(components: pd.DataFrame) -> list[str]:
    """A name for each component that no other has."""
    rows = components.to_dict("records")
    labels = [_with_circuit(row["name"], row["circuit"]) for row in rows]
    count = Counter(map(name_key, labels))
    for k, row in enumerate(rows):
        if count[name_key(labels[k])] > 1:
            labels[k] += f" ({row['element']} {row['index']})"
    return labels


def _with_circuit(name: str, circuit: int) -> str:
    return f"{name} circuit {circuit}" if circuit else name


def _request(case: MaintenanceCase, k: int, label: str, due: Due) -> Request:
    table = case.grid.components
    row = table.frame.iloc[k]
    level = "a" if due.is_overhaul else "c"
    hours = row[f"{level}_hours"]
    return Request(
        f"{label} {due.name}",
        table.source,
        table.frame.index[k],
        (k,),
        hours,
        crew=row["crew"],
        crew_size=row["crew_size"],
        due=hours_of(as_date(due.day)),
        kind=due.kind,
        cost=row[f"{level}_material_cost"] + case.labour_cost_per_hour * hours,
    )


def _with_window(
    request: Request, due: Due, until: float, horizon: Horizon, not_before: datetime.date | None
) -> PlannedJob | None:
    """Half an interval each way. A job whose window has passed by `not_before` gets half an interval from then."""

    def begins(period: int) -> float:
        return request.begins.first_from(hours_of(horizon.date(period)))

    end = hours_of(horizon.date(horizon.periods))
    fitting = (period for period in reversed(range(horizon.periods)) if begins(period) + request.hours <= end)
    last_fitting = next(fitting, None)
    if last_fitting is None:
        warn(f"{request.name} is due on {as_date(due.day)}, but is longer than the horizon, and is left out.")
        return None
    # All these are in periods from the horizon's start.
    period_days = horizon.period_days
    due_at = (due.day - horizon.start.toordinal()) / period_days
    most_early = due.since / 2 / period_days
    most_late = until / 2 / period_days
    days_closed = ((not_before or horizon.start) - horizon.start).days
    opens = max(math.ceil(days_closed / period_days), 0)
    closes = due_at + most_late
    if closes < opens:
        closes = opens + most_late
    first = min(max(math.ceil(due_at - most_early), 0), last_fitting)
    last = max(math.floor(closes), first)
    nearest_to_due = horizon.nearest_period(hours_of(as_date(due.day)))
    unmoved = min(max(nearest_to_due, first), last, last_fitting)
    latest_day = 24 * (begins(last) // 24)
    request = replace(request, earliest_start=hours_of(horizon.date(first)), latest_start=latest_day)
    return PlannedJob(request, due, until, begins(unmoved))
