"""Putting a calendar case together from its sources."""

import datetime
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.cases.builtin import KINDS
from gridrcm.cases.calendar.case import CalendarCase, Horizon
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.grid import Grid
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.cases.names import name_key
from gridrcm.cases.rows import TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, check_option, choose
from gridrcm.messages import warn
from gridrcm.readers.calendar.dates import day_option
from gridrcm.readers.calendar.horizon import build_horizon
from gridrcm.readers.calendar.limits import limits_of
from gridrcm.readers.calendar.placing import (
    check_not_before,
    place_jobs,
    with_deratings,
    with_shared_starts,
    within_horizon,
)
from gridrcm.readers.calendar.requests import ComponentFinder, read_requests, refuse_unknown_zone
from gridrcm.readers.calendar.rows import is_earlier_calendar, name_void_rows, read_rows
from gridrcm.readers.grid import GridSource
from gridrcm.readers.maintenance import maintenance_case
from gridrcm.readers.practice import TYPICAL_PRACTICE
from gridrcm.readers.tables import Table
from gridrcm.studies.calendar.last_jobs import missing_last_jobs
from gridrcm.studies.calendar.lateness import lateness_costs
from gridrcm.studies.calendar.planned import PastJobs, PlannedJob, planned_jobs
from gridrcm.studies.calendar.saved_plan import SavedPlan, read_plan
from gridrcm.studies.states import StateSetup

ASSUMED_LOAD = """\
its load through the year is only assumed, and the dates would follow the seasons of the IEEE RTS.
  Pass your own load with --load-profile FILE, or name the file in case.toml: load_profile = "load.csv"
  Only if the RTS's shape will do, with its peak in December: pass --load-profile rts79"""


class _CostedPlan(NamedTuple):
    """A plan's table of components, and the case that gives the costs of their jobs and failures."""

    case: MaintenanceCase
    components: pd.DataFrame


class _AskedJobs(NamedTuple):
    """`requests` are the plan's and the table's. `names` has those of cancelled jobs too, which a rule may cite."""

    requests: list[Request]
    names: list[str]
    planned: list[PlannedJob]


def read_calendar(
    grid_source: GridSource,
    components: TableSource | None,
    setup: StateSetup,
    *,
    start: Any,
    jobs: TableSource | None = None,
    plan: Any = None,
    crews: TableSource | None = None,
    exclusions: TableSource | None = None,
    days: int = 365,
    period: str | None = None,
    not_before: Any = None,
    last_jobs: str | None = None,
    lost_load_cost: float | None = None,
    labour_cost: float | None = None,
    recovery: Recovery | float | None = None,
) -> CalendarCase:
    """Whatever the sources lack is named in one refusal, so that it can all be mended at once."""
    grid = setup.read(grid_source, components, maintenance=plan is not None, ages_on=partial(_day_of_ages, start))
    period = period or grid.settings.text("calendar_period", "day")
    _check_last_jobs(last_jobs, has_plan=plan is not None)
    jobs = jobs_source(grid, jobs, has_plan=plan is not None)
    rows = None if jobs is None else read_rows(jobs, grid)
    is_settled = rows is not None and _are_all_fixed(rows)
    missing = []
    if plan is None and rows is None:
        missing.append(f"{grid.name}: has no jobs table; pass --jobs FILE, or --plan DIR from gridrcm maintain")
    if grid.load_curve.is_assumed and not is_settled:
        missing.append(f"{grid.name}: {ASSUMED_LOAD}")
    costed = None
    if plan is not None:
        saved = _at_voll(read_plan(plan, grid), grid, lost_load_cost)
        costed = _CostedPlan(_maintenance_case(grid, saved, lost_load_cost, labour_cost, recovery), saved.components)
        undated = [] if last_jobs else missing_last_jobs(costed.case.grid.components, costed.components)
        if undated and is_settled and jobs is not None and is_earlier_calendar(jobs):
            warn("With no last_service and last_overhaul, the plan adds no job and no lateness to this calendar.")
            costed = None
        else:
            missing += undated
    try:
        horizon = build_horizon(grid.load_curve, _first_day(grid.settings, start), days, period, grid.has_weather)
    except InputError as error:
        missing.insert(0, str(error))
    if missing:
        raise InputError("\n".join(missing))
    if not_before is not None:
        not_before = day_option("not_before", not_before)
    check_not_before(not_before, horizon)
    asked = _asked_jobs(grid, rows, costed, horizon, not_before)
    if not asked.requests and costed is None:
        source = rows.source if rows else grid.name
        raise InputError(f"{source}: every job is cancelled or done")
    if not asked.requests:
        raise InputError(f"no job of the plan falls due in the {days} days from {horizon.start}; raise --days")
    case = _placed(grid, asked, horizon, not_before, crews, exclusions)
    if costed is None or not asked.planned:
        return case
    return _with_lateness(case, costed, asked.planned)


def _check_last_jobs(last_jobs: str | None, *, has_plan: bool) -> None:
    if last_jobs is not None:
        choose("last_jobs", last_jobs, ["staggered"])
        if not has_plan:
            raise InputError("--last-jobs applies only to the jobs of a plan; pass --plan DIR, or drop it")


def _asked_jobs(
    grid: Grid, rows: Table | None, plan: _CostedPlan | None, horizon: Horizon, not_before: datetime.date | None
) -> _AskedJobs:
    finder = ComponentFinder(grid.components.frame)
    if rows is not None:
        name_void_rows(rows)
    planned = []
    if plan is not None:
        numbered = {}
        if rows is not None:
            history = PastJobs.of(plan.case.grid.components, rows)
            numbered = history.numbered
            rows = Table(rows.source, rows.frame.assign(is_void=rows.frame["is_void"] | history.is_past))
        planned = planned_jobs(plan.case, plan.components, horizon, not_before, rows, numbered)
    requests = [job.request for job in planned]
    names = [request.name for request in requests]
    if rows is not None:
        requests = with_shared_starts(read_requests(rows, finder, requests))
        names += rows.frame["job"].tolist()
    return _AskedJobs(requests, names, planned)


def _placed(
    grid: Grid,
    asked: _AskedJobs,
    horizon: Horizon,
    not_before: datetime.date | None,
    crews: TableSource | None,
    exclusions: TableSource | None,
) -> CalendarCase:
    """The jobs with their windows in the horizon, and the limits on them."""
    requests = within_horizon(asked.requests, horizon)
    refuse_unknown_zone(grid, requests)
    grid, deratings = with_deratings(grid, requests)
    jobs = place_jobs(requests, deratings, horizon, not_before)
    if grid.load_curve.is_assumed and not all(job.is_fixed for job in jobs):  # a plan added to a settled table
        raise InputError(f"{grid.name}: {ASSUMED_LOAD}")
    crews = case_table(grid, "crews", crews)
    exclusions = case_table(grid, "exclusions", exclusions)
    return CalendarCase(grid, horizon, jobs, limits_of(jobs, asked.names, grid, horizon, crews, exclusions))


def _with_lateness(case: CalendarCase, plan: _CostedPlan, planned: list[PlannedJob]) -> CalendarCase:
    tasks = [task for job in case.jobs for task in job.tasks]
    by_task = lateness_costs(plan.case, plan.components, planned, tasks, case.horizon)
    first_tasks = np.cumsum([0, *(len(job.tasks) for job in case.jobs[:-1])])
    by_job = np.add.reduceat(by_task, first_tasks)
    return replace(case, lateness=by_job, lost_load_cost_per_mwh=plan.case.lost_load_cost_per_mwh)


def _day_of_ages(start: Any, settings: Settings) -> datetime.date | None:
    try:
        return _first_day(settings, start)
    except InputError:  # it is raised later, with all else that is missing
        return None


def _first_day(settings: Settings, start: Any) -> datetime.date:
    if start is None:
        start = settings.values.get("calendar_start")
    if start is None:
        raise InputError("give the horizon's first day: pass --start DATE, or set calendar_start in case.toml")
    return day_option("start", start)


def _are_all_fixed(rows: Table) -> bool:
    """A job's start also fixes those that share its outage."""
    frame = rows.frame[~rows.frame["is_void"]]
    has_start = frame["start"].notna()
    outage = frame["outage"].map(name_key)
    fixed_outages = set(outage[has_start]) - {""}
    return bool((has_start | outage.isin(fixed_outages)).all())


def jobs_source(grid: Grid, given: TableSource | None, *, has_plan: bool) -> TableSource | None:
    if isinstance(given, str) and given == "none":
        return None
    if given is None and has_plan and grid.name in KINDS:
        return None  # a built-in case's jobs are its year's maintenance, which a plan replaces
    return case_table(grid, "jobs", given)


def case_table(grid: Grid, name: str, given: TableSource | None) -> TableSource | None:
    return grid.folder.optional(name) if given is None else given


def _at_voll(plan: SavedPlan, grid: Grid, voll: float | None) -> SavedPlan:
    """A marginal outage cost is the VOLL times the energy that the outage loses."""
    planned_voll = grid.settings.number("lost_load_cost_per_mwh", plan.lost_load_cost)
    if voll is None or voll == planned_voll:
        return plan
    check_option("lost_load_cost", voll, least=0)
    if not planned_voll:
        raise InputError(f"the plan put no value on lost load; run maintain again with --lost-load-cost {voll:g}")
    marginal_costs = plan.components["price"] * voll / planned_voll
    return replace(plan, components=plan.components.assign(price=marginal_costs))


def _maintenance_case(
    grid: Grid, plan: SavedPlan, voll: float | None, labour_cost: float | None, recovery: Recovery | float | None
) -> MaintenanceCase:
    """What is not given now is as it was given to `maintain`."""
    if voll is None:
        voll = plan.lost_load_cost
    if labour_cost is None:
        labour_cost = plan.labour_cost
    if recovery is None:
        recovery = plan.recovery
    # A plan can have been made without today's practice only by a release that took it to be typical.
    settings = replace(grid.settings, values={**TYPICAL_PRACTICE, **grid.settings.values})
    return maintenance_case(replace(grid, settings=settings), voll, labour_cost, recovery, plan.ageing)
