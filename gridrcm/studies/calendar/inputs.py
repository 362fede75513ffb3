"""Putting a calendar case together from its sources."""

from typing import Any

import numpy as np

from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.calendar.dates import day_option
from gridrcm.cases.calendar.horizon import build_horizon
from gridrcm.cases.calendar.limits import component_limits, crew_limits, exclusion_limits
from gridrcm.cases.calendar.placing import (
    check_not_before,
    place_jobs,
    with_deratings,
    with_shared_starts,
    within_horizon,
)
from gridrcm.cases.calendar.requests import ComponentFinder, read_requests, read_rows
from gridrcm.cases.grid import Grid, GridSource
from gridrcm.cases.maintenance import MaintenanceCase, Recovery, maintenance_case
from gridrcm.cases.tables import TableSource
from gridrcm.errors import InputError
from gridrcm.messages import note
from gridrcm.studies.calendar.planned import lateness_costs, planned_jobs
from gridrcm.studies.calendar.saved_plan import SavedPlan, read_plan
from gridrcm.studies.states import StateSetup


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
    period: str = "day",
    not_before: Any = None,
    lost_load_cost: float | None = None,
    labour_cost: float | None = None,
    recovery: Recovery | float | None = None,
) -> CalendarCase:
    grid = setup.read(grid_source, components, maintenance=plan is not None)
    if start is None and (start := grid.settings.values.get("calendar_start")) is None:
        raise InputError("give the horizon's first day: pass --start DATE, or set calendar_start in case.toml")
    horizon = build_horizon(grid.load_curve, day_option("start", start), days, period, grid.profiles is not None)
    not_before = None if not_before is None else day_option("not_before", not_before)
    check_not_before(not_before, horizon)
    planned, finder = [], ComponentFinder(grid.components.frame)
    if plan is None and (jobs := _table(grid, "jobs", jobs)) is None:
        raise InputError(f"{grid.name}: has no jobs table; pass --jobs FILE, or --plan DIR from gridrcm maintain")
    rows = None if jobs is None else read_rows(jobs)
    if plan is not None:
        saved = read_plan(plan, grid)
        costed = _costed(grid, saved, lost_load_cost, labour_cost, recovery)
        planned = planned_jobs(costed, saved.components, horizon, not_before, rows)
        if jobs is None and "jobs" in grid.folder.tables:
            note("The jobs come from the plan. The case's own jobs table is used beside a plan only with --jobs.")
    asked = [job.request for job in planned]
    asked = asked if rows is None else with_shared_starts(read_requests(rows, finder, asked))
    if not asked:
        raise InputError(f"no job of the plan falls due in the {days} days from {horizon.start}; raise --days")
    requests = within_horizon(asked, horizon)
    grid, deratings = with_deratings(grid, requests)
    placed = place_jobs(requests, deratings, horizon, not_before)
    limits = crew_limits(_table(grid, "crews", crews), placed, horizon)
    if (exclusions := _table(grid, "exclusions", exclusions)) is not None:
        limits += exclusion_limits(exclusions, placed, asked, finder, horizon)
    limits += component_limits(placed, grid.components.frame["name"].tolist(), horizon)
    if not planned:
        return CalendarCase(grid, horizon, placed, tuple(limits))
    names = [task.request.name for job in placed for task in job.tasks]
    by_task = lateness_costs(costed, saved.components, planned, names, horizon)
    lateness = np.add.reduceat(by_task, np.cumsum([0, *(len(job.tasks) for job in placed[:-1])]))
    return CalendarCase(grid, horizon, placed, tuple(limits), lateness, costed.lost_load_cost_per_mwh)


def _table(grid: Grid, name: str, given: TableSource | None) -> TableSource | None:
    if given is None and (given := grid.folder.optional(name)) is not None:
        note(f"The {name} table is the case's own.")
    return given


def _costed(
    grid: Grid, plan: SavedPlan, lost_load: float | None, labour: float | None, recovery: Recovery | float | None
) -> MaintenanceCase:
    """What is not given now is as it was given to `maintain`."""
    if lost_load is not None and lost_load != (plan.lost_load_cost or grid.settings.number("lost_load_cost_per_mwh")):
        note("Lateness keeps the plan's marginal outage costs, which were found with another VOLL.")
    return maintenance_case(
        grid,
        plan.lost_load_cost if lost_load is None else lost_load,
        plan.labour_cost if labour is None else labour,
        plan.recovery if recovery is None else recovery,
        plan.ageing,
    )
