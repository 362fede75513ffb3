"""The approved outages and the requests, as small calendar cases on the days that a request concerns."""

import datetime
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrcm.cases.calendar.case import CalendarCase, Horizon
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import INSTANT, StartTime, hours_of, moment_of
from gridrcm.cases.grid import Grid
from gridrcm.cases.names import name_key
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, choose, listing
from gridrcm.messages import collect, warn
from gridrcm.readers.calendar.dates import day_option
from gridrcm.readers.calendar.horizon import PERIOD_DAYS, build_horizon
from gridrcm.readers.calendar.limits import limits_of
from gridrcm.readers.calendar.placing import place_jobs, with_deratings, with_shared_starts
from gridrcm.readers.calendar.requests import ComponentFinder, read_requests, refuse_unknown_zone
from gridrcm.readers.calendar.rows import MAX_JOBS, name_void_rows, read_rows

Outage = tuple[Request, ...]  # jobs that start together, and are granted or refused together


@dataclass(frozen=True)
class Bookings:
    """Periods are counted from the hour `origin`. A request with an approved job's name asks to move that job."""

    grid: Grid
    approved: list[Request]
    requests: list[Outage]
    approved_deratings: dict[str, int]
    asked_deratings: dict[str, int]
    names: list[str]
    crews: TableSource | None
    exclusions: TableSource | None
    period: str
    origin: float

    def replaced_by(self, asked: Sequence[Request]) -> list[Request]:
        names = {job.name for job in asked}
        return [job for job in self.approved if job.name in names]

    def days_of(self, jobs: Sequence[Request]) -> tuple[datetime.date, int]:
        """The first day and the length of the whole periods that hold these jobs."""
        period_days = PERIOD_DAYS[self.period]
        period_hours = 24 * period_days
        begins = min(span(job).begins for job in jobs)
        ends = max(span(job).ends for job in jobs)
        first_period = math.floor((begins - self.origin) / period_hours + INSTANT)
        end_period = math.ceil((ends - self.origin) / period_hours - INSTANT)
        first_day = moment_of(self.origin + first_period * period_hours).date()
        return first_day, (end_period - first_period) * period_days

    def horizon_of(self, jobs: Sequence[Request]) -> Horizon:
        return build_horizon(self.grid.load_curve, *self.days_of(jobs), self.period, self.grid.has_weather)

    def case(self, asked: Sequence[Request], horizon: Horizon) -> CalendarCase:
        """A case with no rules, of the approved and the asked jobs that lie in the horizon."""
        end = hours_of(horizon.date(horizon.periods))
        names = {job.name for job in asked}
        jobs = [*(job for job in self.approved if job.name not in names), *asked]
        jobs = [job for job in jobs if horizon.origin < span(job).ends and span(job).begins < end]
        deratings = {name: event for name, event in self.approved_deratings.items() if name not in names}
        deratings |= {name: event for name, event in self.asked_deratings.items() if name in names}
        return CalendarCase(self.grid, horizon, place_jobs(jobs, deratings, horizon, None), ())

    def with_rules(self, asked: Sequence[Request]) -> CalendarCase:
        """On days that also hold the jobs which must come before or after these. The rules need no load."""
        keys = {name_key(job.name) for job in asked}
        before = {key for job in asked for key in job.after}
        linked = [job for job in self.approved if name_key(job.name) in before or keys.intersection(job.after)]
        start, days = self.days_of([*asked, *linked])
        period_days = PERIOD_DAYS[self.period]
        periods = days // period_days
        any_load = np.zeros((1, periods), int)
        horizon = Horizon(start, period_days, periods, steps=any_load, step_hours=24.0 * period_days)
        case = self.case(asked, horizon)
        with collect(is_muted=True):  # what is said of a rule that is idle would hold only for these few days
            limits = limits_of(case.jobs, self.names, self.grid, case.horizon, self.crews, self.exclusions)
        return replace(case, limits=limits)


class Span(NamedTuple):
    """The hours at which a job begins and ends."""

    begins: float
    ends: float


@lru_cache(maxsize=2 * MAX_JOBS)
def span(job: Request) -> Span:
    spans = job.working.spans(job.start or 0, job.hours)
    return Span(float(spans.min()), float(spans.max()))


def read_bookings(
    grid: Grid,
    requests: TableSource,
    jobs: TableSource | None,
    crews: TableSource | None,
    exclusions: TableSource | None,
    period: str | None,
) -> Bookings:
    finder = ComponentFinder(grid.components.frame)
    listed: list[Request] = []
    names: list[str] = []
    if jobs is not None:
        rows = read_rows(jobs, grid, may_be_empty=True)
        name_void_rows(rows)
        listed = with_shared_starts(read_requests(rows, finder))
        names = rows.frame["job"].tolist()
    asked = _read_asked(requests, grid, finder, listed)
    undated = {job.name for job in listed if job.start is None} - {job.name for job in asked}
    if undated:
        warn(f"These jobs have no start, so they are not taken as approved: {listing(sorted(undated))}.")
    approved = [job for job in listed if job.start is not None]
    refuse_unknown_zone(grid, [*approved, *asked])
    grid, approved_deratings = with_deratings(grid, approved)
    grid, asked_deratings = with_deratings(grid, asked)
    outages = defaultdict(list)
    for job in asked:
        outages[name_key(job.outage) or job.row].append(job)
    bookings = Bookings(
        grid=grid,
        approved=approved,
        requests=[tuple(each) for each in outages.values()],
        approved_deratings=approved_deratings,
        asked_deratings=asked_deratings,
        names=[*names, *(job.name for job in asked)],
        crews=crews,
        exclusions=exclusions,
        period=choose("period", period or grid.settings.text("calendar_period", "day"), PERIOD_DAYS),
        origin=_origin(grid, approved or asked),
    )
    named_crews = sorted({job.crew for job in asked} - {""})
    if crews is None and named_crews:
        warn(f"There is no crews table, so these crews have no limit: {listing(named_crews)}.")
    return bookings


def _origin(grid: Grid, jobs: list[Request]) -> float:
    """The case's calendar_start, or else the day on which the first of these jobs starts."""
    stated_start = grid.settings.values.get("calendar_start")
    if stated_start:
        return hours_of(day_option("calendar_start", stated_start))
    return 24 * (min(job.start or 0 for job in jobs) // 24)


def _read_asked(source: TableSource, grid: Grid, finder: ComponentFinder, listed: list[Request]) -> list[Request]:
    rows = read_rows(source, grid)
    name_void_rows(rows)
    standing = rows.frame[~rows.frame["is_void"]]
    if standing.empty:
        raise InputError(f"{rows.source}: every request is cancelled or done")
    keys = set(standing["job"].map(name_key))
    by_key = {name_key(job.name): job for job in listed}
    # A job that is moved to another day keeps its time of day.
    earlier = [replace(job, start=None, begins=StartTime((job.start or 0) % 24)) for job in listed]
    asked = [job for job in read_requests(rows, finder, earlier) if name_key(job.name) in keys]
    asked = with_shared_starts(sorted(asked, key=lambda job: job.row))
    for job in asked:
        if job.start is None:
            raise job.error("start", "is blank; a request needs the start that it asks for")
    return [_as_a_move(job, by_key.get(name_key(job.name), job)) for job in asked]


def _as_a_move(job: Request, approved: Request) -> Request:
    """A job that is moved keeps its window, unless the request gives another."""
    if job.earliest_start is None and job.latest_start is None:
        job = replace(job, earliest_start=approved.earliest_start, latest_start=approved.latest_start)
        job = replace(job, has_latest_time=approved.has_latest_time)
    return job
